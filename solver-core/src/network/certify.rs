//! What the model's own matrix says of a network method's result: the bound that its duals give, and whether its
//! flows are too large to be exact.
//!
//! For any row multipliers `y`, the objective equals `(c - A'y)'x + y'Ax`, and the least value of that within the
//! bounds and sides is a bound on the optimum.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;
use crate::tolerance::{EXACT_RANGE, REMOTE};

/// The bound on the objective that any duals give, if it is finite.
pub fn bound(model: &Model, duals: &RowVec<f64>, dual_tolerance: f64) -> Option<f64> {
    let sign = model.sense.sign();
    let least_term = |multiplier: f64, lower: f64, upper: f64| {
        let bound = if multiplier > 0.0 { lower } else { upper };
        if bound.abs() >= REMOTE && multiplier.abs() <= dual_tolerance { 0.0 } else { multiplier * bound }
    };
    let of_col = |col: Col| {
        let price: f64 = model.matrix.entries(col).map(|(row, value)| value * duals[row]).sum();
        least_term(sign * (model.cost[col] - price), model.col_lower[col], model.col_upper[col])
    };
    let of_row = |row: Row| least_term(sign * duals[row], model.row_lower[row], model.row_upper[row]);
    let least: f64 = model.cols().map(of_col).chain(model.rows().map(of_row)).sum();
    Some(model.offset + sign * least).filter(|bound| bound.is_finite())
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
