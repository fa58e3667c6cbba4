//! Checks what the relaxation's solver claims, before the search prunes on it.
//!
//! An objective counts only as far as the safe dual bound (Neumaier and Shcherbina) confirms it. Where that bound
//! leaves doubt, a *careful solve* follows: the relaxation is solved as a model of its own, with the final check,
//! iterative refinement and exact arithmetic that every continuous solve has.

use super::lp::NodeRelaxation;
use crate::basis::Basis;
use crate::budget::WORK_PER_SECOND;
use crate::index::RowVec;
use crate::link::NoCoordinator;
use crate::mip::context::level::SolveLevel;
use crate::mip::context::meter::EffortMeter;
use crate::mip::cutoff::Cutoff;
use crate::mip::domain::DomainBounds;
use crate::mip::statistics::TechniqueStatistics;
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{ContinuousAnswer, Status};
use crate::verify::CertificateAccuracy;
use crate::{lp, verify};

/// A bound within this relative distance of the claimed objective confirms it.
const BOUND_AGREEMENT: f64 = 1e-9;
/// If the safe bound falls short of the claimed objective by more than this share, a careful solve follows, provided
/// that one is affordable.
const MAX_BOUND_LOSS: f64 = 1e-7;
/// Careful solves for doubts that lie within the tolerances may take this share of the work.
const CAREFUL_WORK_SHARE: f64 = 0.01;
/// The work that careful solves may take beyond `CAREFUL_WORK_SHARE`.
const CAREFUL_BASE_WORK: u64 = WORK_PER_SECOND / 50;
/// About the work of a careful solve from an optimal basis, for each nonzero, row and column.
const CAREFUL_WORK_PER_ENTRY: u64 = 200;

/// Where a careful solve of a node's relaxation starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CarefulSolveStart {
    CurrentBasis,
    /// From scratch and with presolve, which takes the fixed columns out.
    Scratch,
}

/// The lower bound that an LP solve is proven to give.
#[derive(Clone, Copy)]
pub struct ProvenLpBound {
    /// Infinite if the relaxation is infeasible.
    pub bound: f64,
    /// The bound from the duals of that solve alone, without a careful solve.
    pub by_duals: f64,
}

/// Verifies the bounds and infeasibility claims of node LPs, by careful solves where needed.
pub struct LpBoundVerifier {
    /// False in a heuristic's sub-MIP, where `prove` makes no careful solve, and rejects a claim that has no finite
    /// safe bound.
    is_thorough: bool,
    /// A success is a careful solve with a proven status.
    careful_solves: TechniqueStatistics,
}

impl LpBoundVerifier {
    pub fn new(level: SolveLevel) -> Self {
        Self { is_thorough: level.is_thorough(), careful_solves: TechniqueStatistics::default() }
    }

    pub fn statistics(&self) -> TechniqueStatistics {
        self.careful_solves
    }

    /// The bound that the last solve, which ended with `status`, has proven. Returns `None` if its claim does not hold
    /// up.
    pub fn prove(
        &mut self,
        status: LpStatus,
        lp: &mut NodeRelaxation,
        local: &DomainBounds,
        cutoff: Cutoff,
        meter: &mut EffortMeter,
    ) -> Option<ProvenLpBound> {
        if status == LpStatus::Infeasible {
            let is_doubtful = lp.instance().has_wide_numeric_range
                && self.can_afford_careful_solve(lp, meter)
                && !self.is_ray_exact(lp, local);
            let is_proven = !is_doubtful || self.careful_bound(lp, local, meter)? == f64::INFINITY;
            return is_proven.then_some(ProvenLpBound { bound: f64::INFINITY, by_duals: f64::INFINITY });
        }
        let (claimed, safe) = (lp.relaxation_solver.objective(), lp.relaxation_solver.dual_bound());
        let size = claimed.abs().max(1.0);
        let confirms = |bound: f64, share: f64| bound >= claimed - share * size;
        let snap_to_claim = |bound: f64| if confirms(bound, BOUND_AGREEMENT) { claimed } else { bound };
        let proven =
            |bound: f64| ProvenLpBound { bound: snap_to_claim(bound), by_duals: snap_to_claim(safe.within_tolerance) };
        if confirms(safe.within_rounding, MAX_BOUND_LOSS) || safe.within_rounding > cutoff.improving {
            return Some(proven(safe.within_rounding));
        }
        if !self.can_afford_careful_solve(lp, meter) && safe.within_tolerance.is_finite() {
            return Some(proven(safe.within_tolerance));
        }
        if !self.is_thorough {
            return None;
        }
        let careful = self.careful_bound(lp, local, meter)?;
        confirms(careful, MAX_BOUND_LOSS).then(|| proven(careful))
    }

    fn can_afford_careful_solve(&self, lp: &NodeRelaxation, meter: &EffortMeter) -> bool {
        let allowed = CAREFUL_BASE_WORK + (CAREFUL_WORK_SHARE * meter.total_work() as f64) as u64;
        self.is_thorough && self.careful_solves.work() + CAREFUL_WORK_PER_ENTRY * lp.instance().size() as u64 <= allowed
    }

    /// Whether the Farkas ray of the last solve proves infeasibility without relying on tolerances.
    fn is_ray_exact(&mut self, lp: &NodeRelaxation, local: &DomainBounds) -> bool {
        let model = lp.to_model(local);
        let mut ray = RowVec::filled(model.num_rows(), 0.0);
        lp.relaxation_solver.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier);
        self.careful_solves.record_work(20 * model.size() as u64);
        verify::farkas_ray_accuracy(&model, &ray) == CertificateAccuracy::WithinRounding
    }

    fn careful_bound(&mut self, lp: &NodeRelaxation, local: &DomainBounds, meter: &mut EffortMeter) -> Option<f64> {
        if meter.must_stop() {
            return None;
        }
        let answer = self.solve_carefully(lp, local, CarefulSolveStart::CurrentBasis, meter);
        match answer.status {
            Status::Optimal => answer.bound,
            Status::Infeasible => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// Solves the relaxation within the `local` bounds as a model of its own.
    pub fn solve_carefully(
        &mut self,
        relaxation: &NodeRelaxation,
        local: &DomainBounds,
        start: CarefulSolveStart,
        meter: &mut EffortMeter,
    ) -> ContinuousAnswer {
        let (before, model) = (meter.work(), relaxation.to_model(local));
        let start_basis = (start == CarefulSolveStart::CurrentBasis).then(|| {
            let mut statuses = relaxation.relaxation_solver.statuses();
            Basis { cols: statuses.by_ref().take(model.num_cols()).collect(), rows: statuses.collect() }
        });
        meter.spend(20 * model.size());
        let options = Options { iteration_limit: meter.iterations_left(), ..Options::default() };
        let problem = Problem { model, options, start_basis, ..Problem::default() };
        let (answer, iterations) = lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, meter.budget());
        meter.count_iterations(iterations);
        self.careful_solves.record_call(meter.work() - before, answer.status.is_proven());
        answer
    }
}
