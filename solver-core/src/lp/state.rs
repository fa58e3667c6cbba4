//! The state that the steps of one LP or QP solve share.

use std::sync::Arc;

use crate::barrier::BarrierOrderer;
use crate::budget::Budget;
use crate::link::CoordinatorLink;
use crate::model::Model;
use crate::options::{LogDetail, Options, SolveMethod};
use crate::ordering::BarrierOrdering;
use crate::presolve::{Postsolve, PresolvedModel};
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify::{self, CertificateAccuracy};

/// The model that a method runs on: a presolved model with its postsolve, or the original model with none.
#[derive(Clone, Copy)]
pub(crate) struct ModelWithPostsolve<'a> {
    pub model: &'a Model,
    pub postsolve: Option<&'a Postsolve>,
}

impl<'a> ModelWithPostsolve<'a> {
    pub(super) fn original(model: &'a Model) -> Self {
        Self { model, postsolve: None }
    }

    pub(super) fn presolved(reduction: &'a PresolvedModel) -> Self {
        Self { model: &reduction.model, postsolve: Some(&reduction.postsolve) }
    }
}

/// One solve of an LP or QP, over all the methods that it runs.
pub(crate) struct ContinuousSolve<'a> {
    /// The original model, in which the answer is given.
    pub(super) model: &'a Model,
    pub(super) options: &'a Options,
    /// The method that is running.
    pub(super) method: SolveMethod,
    /// Whether the simplex method may give way to the barrier.
    pub(super) may_switch_to_barrier: bool,
    pub(super) link: &'a mut dyn CoordinatorLink,
    pub(super) budget: &'a mut Budget,
    /// The iterations of all methods so far.
    pub iterations: u64,
    /// The work that the budget had spent when the solve began.
    pub(super) work_at_start: u64,
    /// The fill-reducing ordering that the user has given for the barrier.
    pub(super) user_ordering: Option<&'a BarrierOrdering>,
    /// The ordering that the barrier has used, if the user asked to keep it.
    pub(super) used_ordering: Option<BarrierOrdering>,
    /// The user's hook that computes an ordering.
    pub orderer: Option<Arc<dyn BarrierOrderer>>,
}

impl<'a> ContinuousSolve<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        method: SolveMethod,
        link: &'a mut dyn CoordinatorLink,
        budget: &'a mut Budget,
    ) -> Self {
        Self {
            model,
            options,
            method: match method {
                SolveMethod::Primal | SolveMethod::Barrier | SolveMethod::ActiveSet => method,
                _ => SolveMethod::Dual,
            },
            may_switch_to_barrier: method == SolveMethod::Auto,
            link,
            work_at_start: budget.spent(),
            budget,
            iterations: 0,
            user_ordering: None,
            used_ordering: None,
            orderer: None,
        }
    }

    pub(super) fn log_presolve(&mut self, reduction: &PresolvedModel) {
        let (rows, cols) = (reduction.model.num_rows(), reduction.model.num_cols());
        let nonzeros = reduction.model.matrix.nonzeros();
        self.link.log(LogDetail::Normal, &format!("Presolved: {rows} rows, {cols} columns, {nonzeros} nonzeros"));
        self.link.log(LogDetail::Verbose, &reduction.statistics.to_string());
    }

    pub(super) fn iterations_left(&self) -> u64 {
        self.options.iteration_limit.saturating_sub(self.iterations)
    }

    /// The status for a method that the budget has stopped.
    pub(super) fn stop_status(&mut self) -> Status {
        self.budget.stop().map_or(Status::WorkLimit, Status::from)
    }

    /// The answer that claims `solution`, which is one of the original model, to be optimal.
    pub(super) fn optimal_answer(&self, solution: BasicSolution) -> ContinuousAnswer {
        let bound = Some(self.model.objective(&solution.values));
        ContinuousAnswer {
            solution: Some(solution),
            bound,
            ..ContinuousAnswer::with_status_only(Status::Optimal, self.method)
        }
    }

    /// Decides whether the barrier or the active-set method can stop. It does not replace `certify`, which relies on
    /// no earlier check, since this one may have been made in a model without its far bounds.
    pub(super) fn meets_optimality_conditions(&self, solution: &BasicSolution) -> bool {
        verify::optimum_accuracy(self.model, &solution.values, &solution.duals) > CertificateAccuracy::Rejected
    }
}
