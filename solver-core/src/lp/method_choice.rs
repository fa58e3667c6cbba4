//! Chooses the method for a continuous model: before the solve, for concurrent optimisation (racing), and during the
//! solve, where the dual simplex method may give way to the barrier.

use super::{ContinuousSolve, ModelWithPostsolve};
use crate::model::Model;
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::solution::ContinuousAnswer;
use crate::verify;

/// The primal simplex method is considered only for a model with more than this many columns for each row.
const PRIMAL_MIN_COLS_PER_ROW: usize = 5;

/// The factors of a model with fewer nonzeros are too small to share among threads.
const MIN_NONZEROS_FOR_THREADS: usize = 20_000;

/// With fewer rows, the simplex method is usually done before the barrier could make up for the cost of its setup.
const MIN_ROWS_FOR_BARRIER: usize = 1000;

/// Before the barrier is planned, the simplex method gets this much work for each nonzero, row and column.
const SIMPLEX_FIRST_WORK_PER_ENTRY: u64 = 300;

/// On a model with few rows, the simplex method first gets this much work for each nonzero, row and column. It is about
/// what the barrier and crossover take on such a model.
const SMALL_MODEL_SIMPLEX_FIRST_WORK_PER_ENTRY: u64 = 2000;

/// Once the barrier is planned, the simplex method may go on up to this share of the barrier's expected work.
const SIMPLEX_SHARE_OF_BARRIER_WORK: f64 = 0.3;

/// How an LP solve without a start basis ends.
pub(crate) enum LpColdStartOutcome {
    /// The simplex method ran last, and holds the result.
    Simplex(LpStatus),
    /// The barrier gave the answer without the simplex method.
    Barrier(Box<ContinuousAnswer>),
}

/// The methods that are worth racing, best first.
pub fn racing_methods(problem: &Problem) -> Vec<SolveMethod> {
    match problem.options.method {
        SolveMethod::Auto if problem.start_basis.is_some() => vec![SolveMethod::Auto],
        SolveMethod::Auto if !problem.model.quadratic.is_empty() => vec![SolveMethod::Barrier, SolveMethod::ActiveSet],
        SolveMethod::Auto if suits_primal(&problem.model) => vec![SolveMethod::Primal, SolveMethod::Dual],
        SolveMethod::Auto if may_suit_barrier(&problem.model) => {
            vec![SolveMethod::Auto, SolveMethod::Dual, SolveMethod::Primal]
        }
        SolveMethod::Auto => vec![SolveMethod::Auto, SolveMethod::Primal],
        method => vec![method],
    }
}

/// Replaces a method that does not apply: the simplex method cannot solve a QP, and the barrier cannot use a basis.
pub(super) fn applicable_method(problem: &Problem, requested: SolveMethod) -> SolveMethod {
    let (has_basis, is_quadratic) = (problem.start_basis.is_some(), !problem.model.quadratic.is_empty());
    match requested {
        SolveMethod::Auto | SolveMethod::Barrier if is_quadratic && !has_basis => SolveMethod::Barrier,
        _ if is_quadratic => SolveMethod::ActiveSet,
        SolveMethod::Barrier if has_basis => SolveMethod::Dual,
        method => method,
    }
}

/// The primal simplex method is faster on wide models that start feasible, unless many columns are boxed, so that bound
/// flips let the dual method take long steps.
fn suits_primal(model: &Model) -> bool {
    let boxed = model.cols().filter(|&col| (model.col_upper[col] - model.col_lower[col]).is_finite()).count();
    let starts_feasible = || {
        let start = model.cols().map(|col| 0_f64.min(model.col_upper[col]).max(model.col_lower[col])).collect();
        verify::check_feasibility(model, &start).is_ok()
    };
    let is_mostly_unboxed = boxed < model.num_cols() - boxed;
    model.num_cols() > PRIMAL_MIN_COLS_PER_ROW * model.num_rows() && is_mostly_unboxed && starts_feasible()
}

/// Whether an LP is large enough that the barrier is often the faster method.
pub(crate) fn may_suit_barrier(model: &Model) -> bool {
    model.num_rows() >= MIN_ROWS_FOR_BARRIER
}

/// The simplex algorithm for a method, which is the dual one unless the primal is asked for.
pub fn simplex_algorithm(method: SolveMethod) -> SimplexAlgorithm {
    if method == SolveMethod::Primal { SimplexAlgorithm::Primal } else { SimplexAlgorithm::Dual }
}

/// Whether the barrier will run, on a model large enough for its factorisation to gain from more threads.
pub fn uses_threads(problem: &Problem, method: SolveMethod) -> bool {
    let model = &problem.model;
    method == SolveMethod::Barrier && model.matrix.nonzeros() + model.quadratic.len() >= MIN_NONZEROS_FOR_THREADS
}

impl ContinuousSolve<'_> {
    /// Solves an LP without a start basis. If the method is not prescribed, the dual simplex method runs first, for a
    /// share of what the barrier would cost. So an easy model never needs the barrier, and a hard one loses little.
    pub(crate) fn solve_lp_from_scratch(
        &mut self,
        target: ModelWithPostsolve,
        simplex: &mut Simplex,
    ) -> LpColdStartOutcome {
        let (model, work_before) = (target.model, self.budget.spent());
        let simplex_first = self.method != SolveMethod::Barrier;
        if simplex_first && !self.may_switch_to_barrier {
            return LpColdStartOutcome::Simplex(self.run_simplex(simplex, simplex_algorithm(self.method)));
        }
        let size = (model.matrix.nonzeros() + model.num_rows() + model.num_cols()) as u64;
        let work_per_entry = match may_suit_barrier(model) {
            true => SIMPLEX_FIRST_WORK_PER_ENTRY,
            false => SMALL_MODEL_SIMPLEX_FIRST_WORK_PER_ENTRY,
        };
        if simplex_first && let Some(status) = self.try_dual_simplex(simplex, work_per_entry * size) {
            return LpColdStartOutcome::Simplex(status);
        }
        let (simplex_work, plan) = (self.budget.spent() - work_before, self.plan_barrier(target));
        let allowed =
            plan.as_ref().map_or(0, |plan| (SIMPLEX_SHARE_OF_BARRIER_WORK * plan.expected_work() as f64) as u64);
        if simplex_first
            && allowed > simplex_work
            && let Some(status) = self.try_dual_simplex(simplex, allowed - simplex_work)
        {
            return LpColdStartOutcome::Simplex(status);
        }
        match plan.and_then(|plan| self.start_barrier(target, plan)) {
            Ok(barrier) => self.barrier_and_crossover(target, barrier, simplex),
            Err(_) => LpColdStartOutcome::Simplex(self.run_simplex(simplex, SimplexAlgorithm::Dual)),
        }
    }

    /// Returns `None` if `work` runs out before the simplex method ends, and the solve's own budget has not.
    fn try_dual_simplex(&mut self, simplex: &mut Simplex, work: u64) -> Option<LpStatus> {
        let limit = self.budget.tighten_limit(work);
        let status = self.run_simplex(simplex, SimplexAlgorithm::Dual);
        self.budget.restore_limit(limit);
        (status != LpStatus::Stopped || self.budget.exhausted()).then_some(status)
    }
}
