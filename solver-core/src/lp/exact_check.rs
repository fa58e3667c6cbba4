//! Compares a floating-point answer with the one from exact rational arithmetic.
//!
//! The model's data may themselves be rounded, as 0.333333 is. So the exact answer replaces the other only if it still
//! passes verification after rounding to doubles, and exact infeasibility never overrules a point that meets the
//! tolerances.

use crate::basis::Basis;
use crate::budget::Budget;
use crate::dense::largest;
use crate::exact::{self, ExactSolveOutcome, Rational, exact_value, nearest_double};
use crate::index::{ColVec, Idx, IndexVec, RowVec};
use crate::model::Model;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_OPTIMALITY};
use crate::verify::{self, CertificateAccuracy};

/// Two objective values agree if their relative difference is below this.
const OBJECTIVE_AGREEMENT_TOLERANCE: f64 = 1e-9;

/// The result of checking a floating-point answer in exact arithmetic.
pub(super) enum ExactCheckResult {
    /// The answers agree, or differ by no more than rounded data could explain, or the work has run out.
    NotContradicted,
    /// The answer is wrong or inaccurate, and this one takes its place.
    Replaced(Box<ContinuousAnswer>),
    /// The answer is wrong, and the right one cannot be represented in doubles.
    Refuted,
}

/// Solves the model exactly from the answer's basis, and compares. `accuracy` is what verification has found for
/// `answer`.
pub(super) fn compare(
    model: &Model,
    answer: &ContinuousAnswer,
    accuracy: CertificateAccuracy,
    budget: &mut Budget,
) -> ExactCheckResult {
    let mut solve = |model: &Model| exact::solve(model, answer.basis(), exact_value, budget);
    let Some(outcome) = solve(model) else { return ExactCheckResult::NotContradicted };
    if accuracy > CertificateAccuracy::Rejected && !contradicts(model, &outcome, answer, OBJECTIVE_AGREEMENT_TOLERANCE)
    {
        return ExactCheckResult::NotContradicted;
    }
    let exact = rounded_answer(model, &outcome, answer).or_else(|| match &outcome {
        ExactSolveOutcome::Infeasible { values, .. } => {
            rounded_answer(model, &solve(&with_widened_rows(model, &all_rounded(values)))?, answer)
        }
        _ => None,
    });
    // A ray that is valid up to rounding errors is exact for data that differ from the model's only by rounding.
    let is_valid_ray = accuracy == CertificateAccuracy::WithinRounding && answer.status != Status::Optimal;
    match exact {
        Some(exact) => ExactCheckResult::Replaced(exact.into()),
        None if !is_valid_ray
            && matches!(outcome, ExactSolveOutcome::Optimal { .. })
            && contradicts(model, &outcome, answer, ANSWER_OPTIMALITY) =>
        {
            ExactCheckResult::Refuted
        }
        None => ExactCheckResult::NotContradicted,
    }
}

/// For a model that is infeasible only through rounding: a copy whose row bounds are relaxed by half of their tolerance
/// at the point `values`.
fn with_widened_rows(model: &Model, values: &ColVec<f64>) -> Model {
    let mut wider = model.without_names();
    for (row, activity) in model.row_sums(values).indexed() {
        let margin = verify::row_bound_margin(activity.magnitude, activity.value()).max(0.5 * ANSWER_FEASIBILITY);
        wider.row_lower[row] -= margin;
        wider.row_upper[row] += margin;
    }
    wider
}

/// Whether the statuses differ, or the objectives differ by more than the tolerance and the rounding of their terms.
/// Exact infeasibility contradicts no answer.
fn contradicts(model: &Model, outcome: &ExactSolveOutcome, answer: &ContinuousAnswer, relative_tolerance: f64) -> bool {
    match (outcome, answer.status, &answer.solution) {
        (ExactSolveOutcome::Optimal { objective, values, .. }, Status::Optimal, Some(claimed)) => {
            let (optimum, values) = (model.sense.sign() * nearest_double(objective), all_rounded(values));
            let rounding = verify::objective_rounding(model.gradient(&values).iter().copied(), &values);
            let margin = relative_tolerance * optimum.abs().max(1.0)
                + rounding
                + 2.0 * verify::objective_reading_error(model, &values);
            (optimum - model.objective(&claimed.values)).abs() > margin
        }
        (ExactSolveOutcome::Infeasible { .. }, ..) | (ExactSolveOutcome::Unbounded { .. }, Status::Unbounded, _) => {
            false
        }
        _ => true,
    }
}

fn all_rounded<I: Idx>(values: &IndexVec<I, Rational>) -> IndexVec<I, f64> {
    values.iter().map(nearest_double).collect()
}

/// Rounds a ray to doubles, and scales it by a power of two so that its largest entry is about one.
fn unit_ray<I: Idx>(ray: &IndexVec<I, Rational>) -> IndexVec<I, f64> {
    let ray = all_rounded(ray);
    let scale = crate::linalg::nearest_power_of_two(largest(&ray));
    ray.iter().map(|entry| entry / scale).collect()
}

/// The exact outcome in doubles, unless it fails verification after rounding.
fn rounded_answer(model: &Model, outcome: &ExactSolveOutcome, replaced: &ContinuousAnswer) -> Option<ContinuousAnswer> {
    let bare = |status| ContinuousAnswer::with_status_only(status, replaced.method);
    let answer = match outcome {
        ExactSolveOutcome::Optimal { objective, values, duals, basis } => {
            let (values, sign) = (all_rounded(values), model.sense.sign());
            let (attained, objective) =
                (verify::check_feasibility(model, &values).ok()?, sign * nearest_double(objective));
            // Adding zero turns -0.0 into 0.0.
            let duals = duals.iter().map(|dual| sign * nearest_double(dual) + 0.0).collect();
            let rounding = verify::objective_rounding(model.gradient(&values).iter().copied(), &values);
            let is_attained = (attained - objective).abs() <= ANSWER_OPTIMALITY * objective.abs().max(1.0) + rounding;
            let solution = Some(BasicSolution::new(model, values, duals, basis.clone()));
            return is_attained.then(|| ContinuousAnswer { solution, bound: Some(attained), ..bare(Status::Optimal) });
        }
        ExactSolveOutcome::Infeasible { farkas_ray, .. } => {
            ContinuousAnswer { farkas_ray: Some(unit_ray(farkas_ray)), ..bare(Status::Infeasible) }
        }
        ExactSolveOutcome::Unbounded { values, ray } => {
            let duals = RowVec::filled(model.num_rows(), 0.0);
            let solution = Some(BasicSolution::new(model, all_rounded(values), duals, Basis::default()));
            ContinuousAnswer { solution, improving_ray: Some(unit_ray(ray)), ..bare(Status::Unbounded) }
        }
    };
    (verify::accuracy(model, &answer) > CertificateAccuracy::Rejected).then_some(answer)
}
