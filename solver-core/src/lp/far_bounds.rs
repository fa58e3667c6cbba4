//! Handles far bounds: those such as 1e9, which modellers write for "no bound".
//!
//! A method that makes a column nonbasic at such a bound, or centres it between two of them, loses the digits that
//! matter. So a model is solved without them first. If they turn out not to be needed, and there are many optima, this
//! also gives one of modest size.

use super::ContinuousSolve;
use crate::basis::Basis;
use crate::model::Model;
use crate::options::LogDetail;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::{ANSWER_FEASIBILITY, FAR_BOUND, FAR_QUADRATIC_BOUND};
use crate::verify::{self, CertificateAccuracy};

/// The model without its far bounds, if it has any.
fn without_far_bounds(model: &Model) -> Option<Model> {
    // A QP has a lower threshold. But if it also has bounds just below that, those above are most likely real too.
    let is_nearly_far = |bound: &f64| (0.1 * FAR_QUADRATIC_BOUND..FAR_QUADRATIC_BOUND - 1.0).contains(&bound.abs());
    let uses_lp_threshold =
        model.quadratic.is_empty() || model.col_lower.iter().chain(model.col_upper.iter()).any(is_nearly_far);
    let far = if uses_lp_threshold { FAR_BOUND } else { FAR_QUADRATIC_BOUND };
    // If the other bound is far too and has the same sign, the column's values are simply large.
    let is_far = |bound: f64, other: f64| bound.is_finite() && bound >= far && other < far;
    let lower_is_far = |col| is_far(-model.col_lower[col], -model.col_upper[col]);
    let upper_is_far = |col| is_far(model.col_upper[col], model.col_lower[col]);
    if !model.cols().any(|col| lower_is_far(col) || upper_is_far(col)) {
        return None;
    }
    let mut relaxed = model.without_names();
    model.cols().filter(|&col| lower_is_far(col)).for_each(|col| relaxed.col_lower[col] = f64::NEG_INFINITY);
    model.cols().filter(|&col| upper_is_far(col)).for_each(|col| relaxed.col_upper[col] = f64::INFINITY);
    Some(relaxed)
}

impl ContinuousSolve<'_> {
    /// Returns `None` if the model has no far bounds, or needs them. A start basis and sensitivity ranges refer to the
    /// bounds as they are, so with either of those the bounds are kept.
    pub(super) fn solve_without_far_bounds(&mut self, basis: Option<&Basis>) -> Option<ContinuousAnswer> {
        if basis.is_some() || self.options.ranging {
            return None;
        }
        let relaxed = without_far_bounds(self.model)?;
        let orderer = self.orderer.clone();
        let mut run = ContinuousSolve {
            model: &relaxed,
            link: self.link,
            budget: self.budget,
            used_ordering: None,
            orderer,
            ..*self
        };
        let mut answer = run.presolve_solve_postsolve(None);
        (self.iterations, self.used_ordering) = (run.iterations, run.used_ordering);
        answer.solution.take_if(|solution| !self.is_within_bounds(solution));
        let is_valid = match answer.status {
            Status::Optimal => answer.solution.is_some(),
            Status::Unbounded => verify::accuracy(self.model, &answer) == CertificateAccuracy::WithinRounding,
            status => status != Status::NumericalFailure,
        };
        if !is_valid {
            self.link.log(LogDetail::Normal, "Solving again with the far bounds, which were left out at first");
        }
        is_valid.then_some(answer)
    }

    fn is_within_bounds(&self, solution: &BasicSolution) -> bool {
        let (lower, upper) = (&self.model.col_lower, &self.model.col_upper);
        solution.values.indexed().all(|(col, value)| (lower[col] - value).max(value - upper[col]) <= ANSWER_FEASIBILITY)
    }
}
