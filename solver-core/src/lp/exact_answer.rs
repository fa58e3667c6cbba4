//! Holds an answer against one from exact arithmetic.
//!
//! The data may themselves be rounded, as a third is. So the exact answer wins only if it still makes its case once it
//! is rounded to doubles, and infeasibility never overrules a point that meets the tolerances.

use crate::basis::Basis;
use crate::budget::Budget;
use crate::exact::{self, ExactOutcome, Rational, exact_value, rounded};
use crate::index::{ColVec, Idx, IndexVec, RowVec};
use crate::linalg::dense::largest;
use crate::model::Model;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_OPTIMALITY};
use crate::verify::{self, Accuracy};

/// Two objectives agree if they differ by less than this share.
const AGREEMENT: f64 = 1e-9;

/// The exact answer, if it is to take the place of `answer`. That one `stands` if it has passed the final check.
pub(super) fn overturn(
    model: &Model,
    answer: &ContinuousAnswer,
    stands: bool,
    budget: &mut Budget,
) -> Option<ContinuousAnswer> {
    let start = answer.basis();
    let outcome = exact::solve(model, start, exact_value, budget)?;
    match (rounded_answer(model, &outcome, answer), &outcome) {
        (_, ExactOutcome::Infeasible { .. }) if stands => None,
        (None, ExactOutcome::Infeasible { values, .. }) => rounded_answer(
            model,
            &exact::solve(&widened(model, &all_rounded(values)), start, exact_value, budget)?,
            answer,
        ),
        (exact, _) => exact.filter(|exact| !stands || !agree(model, exact, answer)),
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

fn agree(model: &Model, exact: &ContinuousAnswer, answer: &ContinuousAnswer) -> bool {
    match (exact.status, &exact.solution, &answer.solution) {
        (status, ..) if status != answer.status => false,
        (Status::Optimal, Some(optimum), Some(other)) => {
            let (objective, other) = (model.objective_sum(&optimum.values), model.objective(&other.values));
            let margin = AGREEMENT * objective.value().abs().max(1.0);
            (objective.value() - other).abs() <= margin + f64::EPSILON * objective.size
        }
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
