//! Checks what a relaxation's solver claims, before the search prunes on it.
//!
//! An objective counts only as far as the safe dual bound confirms it. Where that bound leaves doubt, the relaxation
//! is solved as a model of its own, with the final check, iterative refinement and exact arithmetic that every
//! continuous solve has.

use crate::basis::Basis;
use crate::budget::WORK_PER_SECOND;
use crate::index::RowVec;
use crate::link::NoCoordinator;
use crate::lp;
use crate::mip::context::Context;
use crate::mip::solver::Solver;
use crate::model::{ColKind, Model};
use crate::options::{Method, Options};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{ContinuousAnswer, Status};
use crate::verify::{self, Accuracy};

/// A bound within this share of an objective confirms it.
const AGREEMENT: f64 = 1e-9;

/// A bound that is lower by more than this share is not worth going on with, unless the doubt cannot be cleared.
const LARGEST_LOSS: f64 = 1e-7;

/// Clearing doubts that lie within the tolerances may take this share of the work, after a first allowance.
const SHARE: f64 = 0.01;
const ALLOWANCE: u64 = WORK_PER_SECOND / 50;

/// About the work of a careful solve from an optimal basis, for each nonzero, row and column.
const WORK_PER_ENTRY: u64 = 200;

/// Where a careful solve starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CarefulStart {
    CurrentBasis,
    /// With presolve, which takes the fixed columns out.
    Afresh,
}

impl Solver {
    /// The lower bound that the last solve has proven, which is infinite if the relaxation is infeasible. Gives nothing
    /// if the solve's claim does not hold up.
    pub(crate) fn proven_bound(&mut self, context: &mut Context, status: LpStatus) -> Option<f64> {
        if status == LpStatus::Infeasible {
            let is_doubtful =
                self.instance.has_wide_numbers && self.may_solve_carefully(context) && !self.is_ray_exact();
            return (!is_doubtful || self.careful_bound(context)? == f64::INFINITY).then_some(f64::INFINITY);
        }
        let (claimed, bound) = (self.lp.simplex.objective(), self.lp.simplex.dual_bound());
        let size = claimed.abs().max(1.0);
        let confirms = |bound: f64, share: f64| bound >= claimed - share * size;
        let settled = |bound: f64| if confirms(bound, AGREEMENT) { claimed } else { bound };
        self.proven_by_duals = settled(bound.within_tolerance);
        let suffices = |bound: f64| confirms(bound, LARGEST_LOSS) || bound > self.cutoff.improving;
        if suffices(bound.within_rounding) {
            return Some(settled(bound.within_rounding));
        }
        let is_affordable = self.may_solve_carefully(context);
        if !is_affordable && bound.within_tolerance.is_finite() {
            return Some(settled(bound.within_tolerance));
        }
        // Without a bound, a sub-MIP may as well give the node up.
        let careful = context.thorough.then(|| self.careful_bound(context))??;
        confirms(careful, LARGEST_LOSS).then(|| settled(careful))
    }

    fn may_solve_carefully(&self, context: &Context) -> bool {
        let allowed = ALLOWANCE + (SHARE * self.total_work(context) as f64) as u64;
        context.thorough && self.careful_solves.work + WORK_PER_ENTRY * self.instance.size() as u64 <= allowed
    }

    fn is_ray_exact(&mut self) -> bool {
        let model = self.relaxed_model();
        let mut ray = RowVec::filled(model.num_rows(), 0.0);
        self.lp.simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier);
        self.careful_solves.work += 20 * model.size() as u64;
        verify::farkas_accuracy(&model, &ray) == Accuracy::WithinRounding
    }

    fn careful_bound(&mut self, context: &mut Context) -> Option<f64> {
        let answer = (!context.stopped()).then(|| self.solve_carefully(context, CarefulStart::CurrentBasis))?;
        match answer.status {
            Status::Optimal => answer.bound,
            Status::Infeasible => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// The relaxation at the current node, with its cuts.
    fn relaxed_model(&self) -> Model {
        let mut draft = self.instance.within(&self.domain.local);
        for cut in self.lp.cuts().map(|entry| self.lp.pool.cut(entry)) {
            draft.add_row(cut.terms.iter().copied(), f64::NEG_INFINITY, cut.rhs);
        }
        draft.model.kind.fill(ColKind::Continuous);
        draft.model.sos.clear();
        draft.finish()
    }

    /// Solves the relaxation at the current node as a model of its own, and leaves the LP as it is.
    pub fn solve_carefully(&mut self, context: &mut Context, start: CarefulStart) -> ContinuousAnswer {
        let (before, model) = (context.work(), self.relaxed_model());
        let start_basis = (start == CarefulStart::CurrentBasis).then(|| {
            let mut statuses = self.lp.simplex.statuses();
            Basis { cols: statuses.by_ref().take(model.num_cols()).collect(), rows: statuses.collect() }
        });
        context.budget.spend(20 * model.size());
        let options = Options { iteration_limit: context.iterations_left(), ..Options::default() };
        let problem = Problem { model, options, start_basis, ..Problem::default() };
        let (answer, iterations) = lp::solve(&problem, Method::Dual, &mut NoCoordinator, context.budget);
        context.iterations += iterations;
        self.careful_solves.charge(context.work() - before, answer.status.is_proven());
        answer
    }
}
