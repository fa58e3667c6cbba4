//! Checks of a network method's result against the model's own matrix: the Lagrangian bound that its duals give, and
//! whether its flows or its objective are too large to be exact.
//!
//! For any row multipliers `y`, the objective equals `(c - A'y)'x + y'Ax`. The least value of that within the bounds of
//! the columns and rows is a bound on the optimum.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;
use crate::tolerance::{HUGE_NONBASIC_BOUND, MAX_EXACT_INTEGER};

/// The Lagrangian bound of any duals, in the model's sense, if it is finite. A multiplier within the tolerance counts
/// as zero if the bound that it would multiply is huge or infinite.
pub fn lagrangian_bound(model: &Model, duals: &RowVec<f64>, dual_tolerance: f64) -> Option<f64> {
    let sign = model.sense.sign();
    let least_term = |multiplier: f64, lower: f64, upper: f64| {
        let bound = if multiplier > 0.0 { lower } else { upper };
        if bound.abs() >= HUGE_NONBASIC_BOUND && multiplier.abs() <= dual_tolerance { 0.0 } else { multiplier * bound }
    };
    let of_col = |col: Col| {
        let priced_activity: f64 = model.matrix.entries(col).map(|(row, value)| value * duals[row]).sum();
        least_term(sign * (model.cost[col] - priced_activity), model.col_lower[col], model.col_upper[col])
    };
    let of_row = |row: Row| least_term(sign * duals[row], model.row_lower[row], model.row_upper[row]);
    let least: f64 = model.cols().map(of_col).chain(model.rows().map(of_row)).sum();
    Some(model.offset + sign * least).filter(|bound| bound.is_finite())
}

/// The first row that integer flows violate when they are added up exactly. Such flows have been rounded.
pub fn overflowed_row(model: &Model, values: &ColVec<f64>) -> Option<Row> {
    if values.iter().map(|value| value.abs()).sum::<f64>() < MAX_EXACT_INTEGER / 2.0 {
        return None;
    }
    let mut activity = RowVec::filled(model.num_rows(), 0_i128);
    for (col, row, sign) in model.matrix.triplets() {
        activity[row] = activity[row].saturating_add((sign * values[col]) as i128);
    }
    model.rows().find(|&row| !(model.row_lower[row] as i128..=model.row_upper[row] as i128).contains(&activity[row]))
}

/// The exact objective without the model's constant, if costs and flows are integers and an `f64` may not hold it.
pub fn exact_objective(model: &Model, values: &ColVec<f64>) -> Option<i128> {
    let mut terms = model.cost.iter().zip(values.iter());
    if terms.clone().map(|(cost, value)| (cost * value).abs()).sum::<f64>() < MAX_EXACT_INTEGER {
        return None;
    }
    let integer =
        |number: f64| Some(number as i128).filter(|&integer| integer != i128::MAX && integer as f64 == number);
    terms.try_fold(0_i128, |sum, (&cost, &value)| sum.checked_add(integer(cost)?.checked_mul(integer(value)?)?))
}
