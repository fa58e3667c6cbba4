//! Holds an answer against one from exact arithmetic.
//!
//! The data may themselves be rounded, as a third is. So the exact answer wins only if it still makes its case once it
//! is rounded to doubles, and infeasibility never overrules a point that meets the tolerances.

use crate::basis::Basis;
use crate::budget::Budget;
use crate::dense::largest;
use crate::exact::{self, ExactOutcome, Rational, exact_value, rounded};
use crate::index::{ColVec, Idx, IndexVec, RowVec};
use crate::model::Model;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_OPTIMALITY};
use crate::verify::{self, Accuracy};

/// Two objectives agree if they differ by less than this share.
const AGREEMENT: f64 = 1e-9;

/// What exact arithmetic says of an answer.
pub(super) enum Ruling {
    /// It agrees, says nothing that rounded data could not explain, or has run out of work.
    NoObjection,
    Replaced(Box<ContinuousAnswer>),
    /// The answer is false, and doubles cannot hold the true one.
    Refuted,
}

/// `accuracy` is what the final check has made of `answer`.
pub(super) fn examine(model: &Model, answer: &ContinuousAnswer, accuracy: Accuracy, budget: &mut Budget) -> Ruling {
    let mut solve = |model: &Model| exact::solve(model, answer.basis(), exact_value, budget);
    let Some(outcome) = solve(model) else { return Ruling::NoObjection };
    if accuracy > Accuracy::Rejected && !contradicts(model, &outcome, answer, AGREEMENT) {
        return Ruling::NoObjection;
    }
    let exact = rounded_answer(model, &outcome, answer).or_else(|| match &outcome {
        ExactOutcome::Infeasible { values, .. } => {
            rounded_answer(model, &solve(&widened(model, &all_rounded(values)))?, answer)
        }
        _ => None,
    });
    // A ray that holds but for rounding is right for data within rounding of the model's.
    let is_excused = accuracy == Accuracy::WithinRounding && answer.status != Status::Optimal;
    match exact {
        Some(exact) => Ruling::Replaced(exact.into()),
        None if !is_excused
            && matches!(outcome, ExactOutcome::Optimal { .. })
            && contradicts(model, &outcome, answer, ANSWER_OPTIMALITY) =>
        {
            Ruling::Refuted
        }
        None => Ruling::NoObjection,
    }
}

/// The model with its rows wider by half of their tolerance near a point, for one that is infeasible only by rounding.
fn widened(model: &Model, values: &ColVec<f64>) -> Model {
    let mut wider = model.without_names();
    for (row, activity) in model.row_sums(values).indexed() {
        let margin = verify::side_margin(activity.size, activity.value()).max(0.5 * ANSWER_FEASIBILITY);
        wider.row_lower[row] -= margin;
        wider.row_upper[row] += margin;
    }
    wider
}

/// Whether the statuses differ, or the objectives by more than this `share` and the rounding of their terms.
fn contradicts(model: &Model, outcome: &ExactOutcome, answer: &ContinuousAnswer, share: f64) -> bool {
    match (outcome, answer.status, &answer.solution) {
        (ExactOutcome::Optimal { objective, values, .. }, Status::Optimal, Some(claimed)) => {
            let (optimum, values) = (model.sense.sign() * rounded(objective), all_rounded(values));
            let rounding = verify::objective_rounding(model.gradient(&values).iter().copied(), &values);
            let margin =
                share * optimum.abs().max(1.0) + rounding + 2.0 * verify::objective_reading_error(model, &values);
            (optimum - model.objective(&claimed.values)).abs() > margin
        }
        (ExactOutcome::Infeasible { .. }, ..) | (ExactOutcome::Unbounded { .. }, Status::Unbounded, _) => false,
        _ => true,
    }
}

fn all_rounded<I: Idx>(values: &IndexVec<I, Rational>) -> IndexVec<I, f64> {
    values.iter().map(rounded).collect()
}

fn unit_ray<I: Idx>(ray: &IndexVec<I, Rational>) -> IndexVec<I, f64> {
    let ray = all_rounded(ray);
    let scale = crate::linalg::power_of_two(largest(&ray));
    ray.iter().map(|entry| entry / scale).collect()
}

/// The outcome in doubles, unless rounding spoils it.
fn rounded_answer(model: &Model, outcome: &ExactOutcome, replaced: &ContinuousAnswer) -> Option<ContinuousAnswer> {
    let bare = |status| ContinuousAnswer::bare(status, replaced.method);
    let answer = match outcome {
        ExactOutcome::Optimal { objective, values, duals, basis } => {
            let (values, sign) = (all_rounded(values), model.sense.sign());
            let (attained, objective) = (verify::check(model, &values).ok()?, sign * rounded(objective));
            let duals = duals.iter().map(|dual| sign * rounded(dual) + 0.0).collect();
            let rounding = verify::objective_rounding(model.gradient(&values).iter().copied(), &values);
            let is_attained = (attained - objective).abs() <= ANSWER_OPTIMALITY * objective.abs().max(1.0) + rounding;
            let solution = Some(BasicSolution::new(model, values, duals, basis.clone()));
            return is_attained.then(|| ContinuousAnswer { solution, bound: Some(attained), ..bare(Status::Optimal) });
        }
        ExactOutcome::Infeasible { farkas_ray, .. } => {
            ContinuousAnswer { farkas_ray: Some(unit_ray(farkas_ray)), ..bare(Status::Infeasible) }
        }
        ExactOutcome::Unbounded { values, ray } => {
            let duals = RowVec::filled(model.num_rows(), 0.0);
            let solution = Some(BasicSolution::new(model, all_rounded(values), duals, Basis::default()));
            ContinuousAnswer { solution, improving_ray: Some(unit_ray(ray)), ..bare(Status::Unbounded) }
        }
    };
    (verify::accuracy(model, &answer) > Accuracy::Rejected).then_some(answer)
}
