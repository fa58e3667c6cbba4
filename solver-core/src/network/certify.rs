//! Holds the network methods' answers against the model's own matrix, with no help from the network.
//!
//! For any row multipliers `y`, the objective equals `(c - A'y)'x + y'Ax`, and the least value of that within the
//! bounds and sides is a bound on the optimum. With `c = 0`, a positive bound shows that no `x` is feasible.

use super::graph::EXACT_RANGE;
use crate::index::{ColVec, Row, RowVec};
use crate::model::Model;
use crate::solution::BasicSolution;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON, REMOTE};

/// Rounding may explain a contradiction of this share of the largest term in a proof.
const PROOF_NOISE: f64 = 1e-14;

/// Each column's and then each row's multiplier in the minimisation of `weight * c'x`, with its bounds.
fn multipliers<'a>(
    model: &'a Model,
    weight: f64,
    y: &'a RowVec<f64>,
    y_sign: f64,
) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
    let cols = model.cols().zip(model.matrix.lines()).map(move |(col, (rows, values))| {
        let product: f64 = rows.iter().zip(values).map(|(&row, value)| value * y[Row(row)]).sum();
        (weight * model.cost[col] - y_sign * product, model.col_lower[col], model.col_upper[col])
    });
    cols.chain(model.rows().map(move |row| (y_sign * y[row], model.row_lower[row], model.row_upper[row])))
}

/// Whether every multiplier of a feasible solution has the sign that its variable's place demands: to the dual
/// tolerance, or to within rounding of the mean cost of a unit of flow.
pub fn is_optimal(model: &Model, solution: &BasicSolution, dual_tolerance: f64) -> bool {
    let (cost, flow) = model
        .cost
        .iter()
        .zip(solution.values.iter())
        .fold((0.0, 1.0), |(cost, flow), (unit, value)| (cost + (unit * value).abs(), flow + value.abs()));
    let (tolerance, sign) = ((2.0 * dual_tolerance).max(EPSILON * cost / flow), model.sense.sign());
    let activities = model.activities(&solution.values);
    let values = solution.values.iter().chain(activities.iter());
    multipliers(model, sign, &solution.duals, sign).zip(values).all(|((multiplier, lower, upper), &value)| {
        let distance = if multiplier > 0.0 { value - lower } else { upper - value };
        multiplier.abs() <= tolerance || lower == upper || distance <= ANSWER_FEASIBILITY + EPSILON * value.abs()
    })
}

/// The bound on the objective that any duals give, if it is finite.
pub fn bound(model: &Model, duals: &RowVec<f64>, dual_tolerance: f64) -> Option<f64> {
    let sign = model.sense.sign();
    let least = multipliers(model, sign, duals, sign).map(|(multiplier, lower, upper)| {
        let bound = if multiplier > 0.0 { lower } else { upper };
        if bound.abs() >= REMOTE && multiplier.abs() <= dual_tolerance { 0.0 } else { multiplier * bound }
    });
    Some(model.offset + sign * least.sum::<f64>()).filter(|bound| bound.is_finite())
}

pub fn proves_infeasibility(model: &Model, ray: &RowVec<f64>, whole_bounds: bool) -> bool {
    let terms = multipliers(model, 0.0, ray, 1.0).filter(|entry| entry.0 != 0.0);
    let terms = terms.map(|(multiplier, lower, upper)| multiplier * if multiplier > 0.0 { lower } else { upper });
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    sum > if whole_bounds && size < EXACT_RANGE { 0.0 } else { PROOF_NOISE * size }
}

pub fn is_improving(model: &Model, ray: &ColVec<f64>) -> bool {
    let is_open = |rate: f64, lower: f64, upper: f64| {
        (rate <= 0.0 || upper == f64::INFINITY) && (rate >= 0.0 || lower == f64::NEG_INFINITY)
    };
    let terms = ray.iter().zip(model.cost.iter()).map(|(rate, cost)| model.sense.sign() * rate * cost);
    let (slope, size) = terms.fold((0.0, 0.0), |(slope, size), term| (slope + term, size + term.abs()));
    slope < -PROOF_NOISE * size
        && ray.indexed().all(|(col, &rate)| is_open(rate, model.col_lower[col], model.col_upper[col]))
        && model.activities(ray).indexed().all(|(row, &rate)| is_open(rate, model.row_lower[row], model.row_upper[row]))
}

/// The first row that whole flows, added in integers, do not meet exactly. Flows that large have been rounded.
pub fn overflowed_row(model: &Model, values: &ColVec<f64>) -> Option<Row> {
    if values.iter().map(|value| value.abs()).sum::<f64>() < EXACT_RANGE / 2.0 {
        return None;
    }
    let mut activity = RowVec::filled(model.num_rows(), 0_i128);
    for (col, row, sign) in model.matrix.triplets() {
        activity[row] = activity[row].saturating_add((sign * values[col]) as i128);
    }
    model.rows().find(|&row| !(model.row_lower[row] as i128..=model.row_upper[row] as i128).contains(&activity[row]))
}

/// For whole costs and flows whose objective an `f64` may not hold, that objective without the model's constant.
pub fn exact_objective(model: &Model, values: &ColVec<f64>) -> Option<i128> {
    let mut terms = model.cost.iter().zip(values.iter());
    if terms.clone().map(|(cost, value)| (cost * value).abs()).sum::<f64>() < EXACT_RANGE {
        return None;
    }
    let whole = |number: f64| Some(number as i128).filter(|&whole| whole != i128::MAX && whole as f64 == number);
    terms.try_fold(0_i128, |sum, (&cost, &value)| sum.checked_add(whole(cost)?.checked_mul(whole(value)?)?))
}
