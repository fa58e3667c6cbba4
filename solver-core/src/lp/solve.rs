//! The entry points that solve a continuous model, or verify an answer that was found elsewhere.

use std::sync::Arc;

use super::ContinuousSolve;
use super::method_choice::applicable_method;
use crate::barrier::BarrierOrderer;
use crate::basis::Basis;
use crate::budget::Budget;
use crate::link::CoordinatorLink;
use crate::model::Model;
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::ContinuousAnswer;

/// Solves an LP or convex QP, and returns the verified answer and the number of iterations.
pub fn solve(
    problem: &Problem,
    method: SolveMethod,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    solve_with_orderer(problem, method, None, link, budget)
}

/// As `solve`, with a user's hook that computes the fill-reducing ordering for the barrier's factorisation.
pub(crate) fn solve_with_orderer(
    problem: &Problem,
    method: SolveMethod,
    orderer: Option<Arc<dyn BarrierOrderer>>,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let method = applicable_method(problem, method);
    let mut run = ContinuousSolve::new(&problem.model, &problem.options, method, link, budget);
    (run.user_ordering, run.orderer) = (problem.ordering.as_ref(), orderer);
    let basis = problem.start_basis.as_ref();
    let answer = run.solve_without_far_bounds(basis).unwrap_or_else(|| run.presolve_solve_postsolve(basis));
    let answer = run.certify(answer);
    (ContinuousAnswer { ordering: run.used_ordering, ..answer }, run.iterations)
}

/// Verifies an answer that does not come from `solve`, and solves the model again if the answer is in doubt. Returns
/// the verified answer and the number of further iterations.
pub fn certify(
    model: &Model,
    options: &Options,
    answer: ContinuousAnswer,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let mut run = ContinuousSolve::new(model, options, SolveMethod::Dual, link, budget);
    (run.certify(answer), run.iterations)
}

impl ContinuousSolve<'_> {
    /// Returns an answer for the original model that has not been verified yet. A start basis switches presolve off.
    pub(super) fn presolve_solve_postsolve(&mut self, basis: Option<&Basis>) -> ContinuousAnswer {
        if !self.model.quadratic.is_empty() || self.method == SolveMethod::ActiveSet {
            self.solve_quadratic(basis)
        } else {
            self.solve_linear(basis)
        }
    }
}
