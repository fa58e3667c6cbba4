//! The steps of an LP solve: presolve, solve the presolved model by the simplex method or the barrier, and postsolve.
//!
//! Postsolve restores only solutions. Whenever a ray or sensitivity ranges are needed, the solve therefore ends on the
//! original model.

use super::method_choice::LpColdStartOutcome;
use super::{ContinuousSolve, ModelWithPostsolve, simplex_algorithm};
use crate::basis::Basis;
use crate::presolve::{PresolveOutcome, PresolvedModel, presolve};
use crate::simplex::{LpStatus, Simplex};
use crate::solution::{ContinuousAnswer, Status};

impl ContinuousSolve<'_> {
    /// Returns an answer for the original model that has not been verified yet.
    pub(super) fn solve_linear(&mut self, basis: Option<&Basis>) -> ContinuousAnswer {
        if basis.is_some() || !self.options.presolve {
            return self.solve_original_lp(basis);
        }
        let answer = match presolve(self.model, self.options, self.budget) {
            PresolveOutcome::Reduced(reduction) => self.solve_presolved_lp(&reduction),
            // Presolve gives no ray to prove either status, so the original model is solved.
            PresolveOutcome::Infeasible | PresolveOutcome::UnboundedOrInfeasible => None,
        };
        answer.unwrap_or_else(|| self.solve_original_lp(None))
    }

    /// Returns the postsolved answer, also at a limit, or `None` if the original model has to be solved instead.
    fn solve_presolved_lp(&mut self, reduction: &PresolvedModel) -> Option<ContinuousAnswer> {
        self.log_presolve(reduction);
        let mut simplex = Simplex::new(&reduction.model, self.options);
        match self.solve_lp_from_scratch(ModelWithPostsolve::presolved(reduction), &mut simplex) {
            LpColdStartOutcome::Simplex(status) => self.postsolve_simplex_result(reduction, &mut simplex, status),
            LpColdStartOutcome::Barrier(answer) => (answer.status != Status::Infeasible).then_some(*answer),
        }
    }

    fn postsolve_simplex_result(
        &mut self,
        reduction: &PresolvedModel,
        simplex: &mut Simplex,
        status: LpStatus,
    ) -> Option<ContinuousAnswer> {
        let postsolve = |simplex: &mut Simplex| reduction.postsolve.basic(self.model, &simplex.basic_solution());
        match status {
            LpStatus::Optimal if self.options.ranging => Some(self.solve_original_lp(Some(&postsolve(simplex).basis))),
            LpStatus::Optimal => Some(self.optimal_answer(postsolve(simplex))),
            LpStatus::Stopped | LpStatus::IterationLimit => {
                let solution = simplex.is_primal_feasible().then(|| postsolve(simplex));
                Some(self.answer_at_limit(status, simplex, solution))
            }
            _ => None,
        }
    }

    fn solve_original_lp(&mut self, start: Option<&Basis>) -> ContinuousAnswer {
        let mut simplex = Simplex::new(self.model, self.options);
        let status = if let Some(basis) = start {
            simplex.set_basis(basis);
            self.run_simplex(&mut simplex, simplex_algorithm(self.method))
        } else {
            match self.solve_lp_from_scratch(ModelWithPostsolve::original(self.model), &mut simplex) {
                LpColdStartOutcome::Simplex(status) => status,
                LpColdStartOutcome::Barrier(answer) => return *answer,
            }
        };
        self.simplex_answer(simplex, status)
    }
}
