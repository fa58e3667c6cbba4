//! The main loop of the barrier (interior-point) method, with its tests for convergence, stalling and divergence.

use super::BarrierStatus;
use super::newton_system::NewtonSystem;
use super::plan::BarrierPlan;
use super::point::PrimalDualPoint;
use super::predictor_corrector::PredictorCorrector;
use super::regularisation::BarrierRegularisation;
use super::residuals::KktResiduals;
use super::standard_form::BarrierStandardForm;
use crate::budget::Budget;
use crate::simplex::IterationSummary;

/// An iteration makes progress if some error falls below this share of its least value so far.
const PROGRESS_RATIO: f64 = 0.9;

/// The method has stalled after more than this many iterations without progress, while it is far from the optimum.
const STALL_ITERATIONS_FAR: u32 = 20;

/// The method has stalled after more than this many iterations without progress, once it has been near the optimum.
const STALL_ITERATIONS_NEAR: u32 = 5;

/// Once the complementarity is within this share of the tolerance, the remaining error is due to rounding, and a single
/// iteration without progress is a stall.
const NEGLIGIBLE_COMPLEMENTARITY: f64 = 0.1;

/// The method counts as stalled after this many iterations.
const MAX_ITERATIONS: u64 = 500;

/// A point with a relative error below this is near the optimum, and shows which bounds are active there.
pub(super) const NEAR_OPTIMUM_ERROR: f64 = 1e-5;

/// A new snapshot is taken once `mu` has fallen below this share of its value at the last one.
const SNAPSHOT_MU_RATIO: f64 = 0.1;

/// The method has diverged once a ray shows that any feasible point is this many times larger than the current point.
const DIVERGENCE_RATIO: f64 = 1e12;

/// After a stall, divergence is reported as the cause at this ratio instead of `DIVERGENCE_RATIO`.
const DIVERGENCE_RATIO_AFTER_STALL: f64 = 10.0;

/// An earlier iterate of the barrier. Comparing it with the current one shows which bounds are becoming active.
pub(super) struct BarrierSnapshot {
    pub mu: f64,
    /// Empty until the snapshot has been taken.
    pub point: PrimalDualPoint,
}

impl Default for BarrierSnapshot {
    fn default() -> Self {
        Self { mu: f64::INFINITY, point: PrimalDualPoint::default() }
    }
}

/// The primal-dual interior-point method on one model, with its current iterate.
pub struct BarrierSolver {
    pub(super) form: BarrierStandardForm,
    pub(super) system: NewtonSystem,
    pub(super) predictor_corrector_scheme: PredictorCorrector,
    pub(super) point: PrimalDualPoint,
    pub(super) residuals: KktResiduals,
    /// The least error so far and its point, once that is near the optimum. Until then the error is infinite.
    pub(super) best_error: f64,
    best_point: PrimalDualPoint,
    /// The last two snapshots. The older one has a much larger `mu` than the current point.
    pub(super) older_snapshot: BarrierSnapshot,
    pub(super) newer_snapshot: BarrierSnapshot,
    /// The size of the duals relative to that of the variables, at the starting point.
    pub(super) dual_primal_ratio: f64,
    /// The regularisation, before it is scaled by `dual_primal_ratio`.
    pub(super) relative_regularisation: BarrierRegularisation,
    pub(super) iterations: u64,
    /// The least primal error, dual error and gap so far.
    pub(super) least_errors: [f64; 3],
    iterations_without_progress: u32,
    /// The number of short steps in a row.
    pub(super) short_steps: u32,
    /// How often short steps have led to a restart further inside the bounds.
    pub(super) restarts: u32,
}

impl BarrierSolver {
    /// Allocates the factors and computes the starting point.
    pub fn new(
        BarrierPlan { form, analysis, threads }: BarrierPlan,
        budget: &mut Budget,
    ) -> Result<Self, BarrierStatus> {
        let mut barrier = Self {
            system: NewtonSystem::new(&form, analysis, threads, budget)?,
            predictor_corrector_scheme: PredictorCorrector::new(&form),
            point: PrimalDualPoint::zero(&form),
            residuals: KktResiduals::default(),
            best_error: f64::INFINITY,
            best_point: PrimalDualPoint::default(),
            older_snapshot: BarrierSnapshot::default(),
            newer_snapshot: BarrierSnapshot::default(),
            dual_primal_ratio: 1.0,
            relative_regularisation: BarrierRegularisation::INITIAL,
            iterations: 0,
            least_errors: [f64::INFINITY; 3],
            iterations_without_progress: 0,
            short_steps: 0,
            restarts: 0,
            form,
        };
        barrier.dual_primal_ratio = barrier.set_starting_point(budget)?;
        barrier.update_residuals(budget);
        Ok(barrier)
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Whether the current point is accurate enough to show which bounds are active at the optimum.
    pub fn is_near_optimum(&self) -> bool {
        self.residuals.error() <= NEAR_OPTIMUM_ERROR
    }

    /// Iterates until the relative errors are within `tolerance`, at most `iterations` more times. A later call may
    /// continue to a smaller tolerance. `observer` is called after every iteration.
    pub fn run(
        &mut self,
        tolerance: f64,
        iterations: u64,
        budget: &mut Budget,
        observer: &mut dyn FnMut(IterationSummary, &Self, &Budget),
    ) -> BarrierStatus {
        let last = self.iterations.saturating_add(iterations);
        self.least_errors = [f64::INFINITY; 3];
        loop {
            let (error, stalled) = (self.residuals.error(), self.has_stalled(tolerance));
            if error <= tolerance {
                return BarrierStatus::Optimal;
            } else if stalled
                || error.is_infinite()
                || self.residuals.farkas_ray_ratio.max(self.residuals.improving_ray_ratio) > DIVERGENCE_RATIO
            {
                return self.end_without_convergence(budget);
            } else if self.iterations >= last {
                return BarrierStatus::IterationLimit;
            }
            match self.iterate(tolerance, budget) {
                Ok(()) => {
                    let iterate = self.progress();
                    observer(iterate, self, budget);
                    budget.report_iteration(
                        "barrier",
                        iterate.iterations,
                        Some((iterate.objective, iterate.infeasibility)),
                    );
                }
                Err(BarrierStatus::Stalled) => return self.end_without_convergence(budget),
                Err(status) => return status,
            }
        }
    }

    /// Records whether the last iteration made progress, and returns whether too many in a row have not.
    fn has_stalled(&mut self, tolerance: f64) -> bool {
        let KktResiduals { primal, dual, gap, mu, objective_size, .. } = self.residuals;
        // Each error is given in relative terms, for the tolerance, and in the terms in which progress is measured.
        let errors = [(primal.error, primal.error), (dual.error, dual.error), (self.residuals.relative_gap(), gap)];
        self.iterations_without_progress += 1;
        for (least, (relative, error)) in self.least_errors.iter_mut().zip(errors) {
            if relative > tolerance && error < PROGRESS_RATIO * *least {
                (*least, self.iterations_without_progress) = (error, 0);
            }
        }
        let complementarity = mu * self.point.t.len() as f64;
        let is_negligible =
            complementarity > 0.0 && complementarity <= NEGLIGIBLE_COMPLEMENTARITY * tolerance * objective_size;
        let limit = match self.best_error <= NEAR_OPTIMUM_ERROR {
            false => STALL_ITERATIONS_FAR,
            true if is_negligible => 0,
            true => STALL_ITERATIONS_NEAR,
        };
        self.iterations_without_progress > limit || self.iterations >= MAX_ITERATIONS
    }

    /// Returns to the best point if one was near the optimum. Otherwise diagnoses the cause from the last point.
    fn end_without_convergence(&mut self, budget: &mut Budget) -> BarrierStatus {
        if self.best_error <= NEAR_OPTIMUM_ERROR {
            self.point.copy_from(&self.best_point);
            self.update_residuals(budget);
            return BarrierStatus::Stalled;
        }
        let KktResiduals { farkas_ray_ratio: infeasibility, improving_ray_ratio: unboundedness, .. } = self.residuals;
        match infeasibility.max(unboundedness) > DIVERGENCE_RATIO_AFTER_STALL {
            true if infeasibility >= unboundedness => BarrierStatus::Infeasible,
            true => BarrierStatus::Unbounded,
            false => BarrierStatus::Stalled,
        }
    }

    /// Computes the residuals of a new point, and keeps it as the best point or as a snapshot if it qualifies.
    pub(super) fn update_residuals(&mut self, budget: &mut Budget) {
        self.residuals.compute(&self.form, &self.point);
        budget.spend(3 * self.form.pass_work);
        let (error, mu) = (self.residuals.error(), self.residuals.mu);
        if error <= NEAR_OPTIMUM_ERROR && error < self.best_error {
            self.best_error = error;
            self.best_point.copy_from(&self.point);
        }
        let is_improving = error <= self.best_error || self.best_error > NEAR_OPTIMUM_ERROR;
        if mu < SNAPSHOT_MU_RATIO * self.newer_snapshot.mu && is_improving {
            std::mem::swap(&mut self.older_snapshot, &mut self.newer_snapshot);
            self.newer_snapshot.mu = mu;
            self.newer_snapshot.point.copy_from(&self.point);
        }
    }
}
