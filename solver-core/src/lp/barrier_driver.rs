//! Runs the barrier (interior-point) method within a solve, and turns its point into a basis or an answer.

use super::method_choice::LpColdStartOutcome;
use super::{ContinuousSolve, ModelWithPostsolve, progress_and_duals_observer};
use crate::barrier::{BarrierPlan, BarrierSetup, BarrierSolver, BarrierStatus};
use crate::basis::Basis;
use crate::link::CurrentDuals;
use crate::options::{CrossoverMode, LogDetail, SolveMethod};
use crate::ordering::{BarrierOrdering, BarrierPivot};
use crate::simplex::{PrimalPushDirection, Simplex, SimplexAlgorithm};
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify;

/// Before a crossover, the barrier goes on to this share of its tolerance, which shows the active bounds more clearly.
const CROSSOVER_TOLERANCE_FACTOR: f64 = 0.1;

/// If the barrier's optimum fails the check in the original model, its tolerance is tightened up to this many times.
const MAX_TOLERANCE_TIGHTENINGS: i32 = 3;

/// Each tightening of the barrier's tolerance multiplies it by this factor.
const TOLERANCE_TIGHTENING_FACTOR: f64 = 0.03;

/// The kind of optimum that a solve has to end with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RequiredOptimum {
    /// One with a basis, so that a crossover has to follow the barrier.
    Basic,
    /// Any, so that the barrier's interior point will do.
    Any,
}

impl ModelWithPostsolve<'_> {
    /// The row or column of the original model that corresponds to one of this model.
    fn original_pivot(&self, pivot: BarrierPivot) -> BarrierPivot {
        match (pivot, self.postsolve) {
            (BarrierPivot::Row(row), Some(postsolve)) => BarrierPivot::Row(postsolve.original_row(row)),
            (BarrierPivot::Col(col), Some(postsolve)) => BarrierPivot::Col(postsolve.original_col(col)),
            (_, None) => pivot,
        }
    }

    /// Translates an ordering of the original model to this model, without what presolve has removed.
    fn translate_ordering(&self, ordering: &BarrierOrdering) -> BarrierOrdering {
        let pivots = self.model.rows().map(BarrierPivot::Row).chain(self.model.cols().map(BarrierPivot::Col));
        let images: rustc_hash::FxHashMap<BarrierPivot, BarrierPivot> =
            pivots.map(|pivot| (self.original_pivot(pivot), pivot)).collect();
        BarrierOrdering(ordering.0.iter().filter_map(|pivot| images.get(pivot).copied()).collect())
    }
}

impl ContinuousSolve<'_> {
    /// Solves an LP by the barrier, followed by crossover unless that is switched off. If the barrier fails, the dual
    /// simplex method takes over.
    pub(super) fn barrier_and_crossover(
        &mut self,
        target: ModelWithPostsolve,
        mut barrier: BarrierSolver,
        simplex: &mut Simplex,
    ) -> LpColdStartOutcome {
        let (required, tolerance_factor) = match self.options.crossover != CrossoverMode::Off || self.options.ranging {
            true => (RequiredOptimum::Basic, CROSSOVER_TOLERANCE_FACTOR),
            false => (RequiredOptimum::Any, 1.0),
        };
        let end = self.run_barrier(target, &mut barrier, tolerance_factor);
        if let Some(answer) = self.barrier_answer(target, &mut barrier, end, required) {
            return LpColdStartOutcome::Barrier(answer.into());
        }
        if barrier.is_near_optimum() {
            let point = barrier.solution(target.model);
            drop(barrier);
            self.cross_over(simplex, &point, PrimalPushDirection::Nearest);
        } else {
            self.method = SolveMethod::Dual;
        }
        LpColdStartOutcome::Simplex(self.run_simplex(simplex, SimplexAlgorithm::Dual))
    }

    /// Orders and analyses the barrier's factorisation, which also estimates the work of the solve.
    pub(super) fn plan_barrier(&mut self, target: ModelWithPostsolve) -> Result<BarrierPlan, BarrierStatus> {
        if target.model.has_crossed_bounds() {
            return Err(BarrierStatus::Infeasible);
        }
        let ordering = self.user_ordering.map(|ordering| target.translate_ordering(ordering));
        let (orderer, original) = (self.orderer.clone(), &|pivot| target.original_pivot(pivot));
        let setup = BarrierSetup {
            options: self.options,
            ordering,
            orderer,
            to_original_pivot: original,
            threads: self.link.threads(),
        };
        BarrierPlan::new(target.model, &setup, self.budget).inspect_err(|&end| self.log_barrier_failure(end))
    }

    pub(super) fn start_barrier(
        &mut self,
        target: ModelWithPostsolve,
        plan: BarrierPlan,
    ) -> Result<BarrierSolver, BarrierStatus> {
        self.link.log(LogDetail::Normal, &format!("Barrier: {}", plan.describe()));
        if self.options.keep_ordering {
            self.used_ordering = Some(BarrierOrdering(
                plan.ordering().0.into_iter().map(|pivot| target.original_pivot(pivot)).collect(),
            ));
        }
        let barrier = BarrierSolver::new(plan, self.budget).inspect_err(|&end| self.log_barrier_failure(end))?;
        self.method = SolveMethod::Barrier;
        Ok(barrier)
    }

    /// Runs the barrier until it meets its tolerance times `tolerance_factor`.
    pub(super) fn run_barrier(
        &mut self,
        target: ModelWithPostsolve,
        barrier: &mut BarrierSolver,
        tolerance_factor: f64,
    ) -> BarrierStatus {
        let (before, left) = (barrier.iterations(), self.iterations_left());
        let mut observer = progress_and_duals_observer(self.link, self.iterations - before);
        let end = barrier.run(
            tolerance_factor * self.options.barrier_tolerance,
            left,
            self.budget,
            &mut |at, barrier, budget| {
                observer(at, CurrentDuals { spent: budget.spent(), read: &|| barrier.duals(target.model) })
            },
        );
        drop(observer);
        self.iterations += barrier.iterations() - before;
        self.link.log(LogDetail::Verbose, &format!("Barrier: {} iterations", barrier.iterations()));
        if !barrier.is_near_optimum() {
            self.log_barrier_failure(end);
        }
        end
    }

    fn log_barrier_failure(&mut self, end: BarrierStatus) {
        let cause = match end {
            BarrierStatus::Infeasible => "the duals diverge, as they do if the model is infeasible",
            BarrierStatus::Unbounded => "the variables diverge, as they do if the model is unbounded",
            BarrierStatus::Stalled => "no more progress",
            BarrierStatus::TooLarge => "there is no order in which the factors fit in memory",
            BarrierStatus::Optimal | BarrierStatus::IterationLimit | BarrierStatus::Stopped => return,
        };
        self.link.log(LogDetail::Normal, &format!("Barrier: {cause}"));
    }

    /// The answer that the barrier gives by itself, if any: a limit, proven infeasibility, or an interior optimum where
    /// that is acceptable.
    pub(super) fn barrier_answer(
        &mut self,
        target: ModelWithPostsolve,
        barrier: &mut BarrierSolver,
        mut end: BarrierStatus,
        required: RequiredOptimum,
    ) -> Option<ContinuousAnswer> {
        for tightening in 1.. {
            match end {
                BarrierStatus::Stopped | BarrierStatus::IterationLimit => {
                    let solution = self.postsolve_interior_point(target, barrier);
                    let solution = verify::check_feasibility(self.model, &solution.values).is_ok().then_some(solution);
                    let status =
                        if end == BarrierStatus::Stopped { self.stop_status() } else { Status::IterationLimit };
                    return Some(ContinuousAnswer {
                        solution,
                        ..ContinuousAnswer::with_status_only(status, self.method)
                    });
                }
                BarrierStatus::Infeasible if !self.options.iis => {
                    let mut ray = barrier.duals(target.model);
                    let size = crate::dense::largest(&ray);
                    ray.iter_mut().for_each(|multiplier| *multiplier /= size);
                    let proven = verify::proves_infeasibility(target.model, &ray);
                    let farkas_ray = target.postsolve.is_none().then_some(ray);
                    return proven.then(|| ContinuousAnswer {
                        farkas_ray,
                        ..ContinuousAnswer::with_status_only(Status::Infeasible, self.method)
                    });
                }
                _ if required == RequiredOptimum::Basic || !barrier.is_near_optimum() => break,
                _ => {}
            }
            let solution = self.postsolve_interior_point(target, barrier);
            if self.meets_optimality_conditions(&solution) {
                return Some(self.optimal_answer(solution));
            }
            if end != BarrierStatus::Optimal || tightening > MAX_TOLERANCE_TIGHTENINGS {
                break;
            }
            end = self.run_barrier(target, barrier, TOLERANCE_TIGHTENING_FACTOR.powi(tightening));
        }
        None
    }

    /// The barrier's point in the original model, without a basis.
    fn postsolve_interior_point(&mut self, target: ModelWithPostsolve, barrier: &BarrierSolver) -> BasicSolution {
        self.budget.spend(10 * self.model.matrix.nonzeros());
        let solution = barrier.solution(target.model);
        match target.postsolve {
            Some(postsolve) => postsolve.interior(self.model, target.model, solution),
            None => BasicSolution { basis: Basis::default(), ..solution.in_sense(self.model.sense) },
        }
    }
}
