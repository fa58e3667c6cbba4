//! Changes to a validated model that are checked immediately, for the solvers that keep a model between solves.

use std::ops::RangeBounds;

use branchwork_core::hooks::interval;
use branchwork_core::index::Idx;
use branchwork_core::model::Model;

use crate::{Col, Error, Row};

fn require(is_known: bool, is_number: bool, what: &str, number: u32) -> Result<(), Error> {
    match (is_known, is_number) {
        (false, _) => Err(Error::Refused(format!("the model has no {what} {number}"))),
        (_, false) => Err(Error::Refused(format!("{what} {number} is given a number that is not finite"))),
        _ => Ok(()),
    }
}

pub fn set_cost(model: &mut Model, col: Col, cost: f64) -> Result<(), Error> {
    require(col.index() < model.num_cols(), cost.is_finite(), "column", col.0).map(|()| model.cost[col] = cost)
}

pub fn set_bounds(model: &mut Model, col: Col, bounds: impl RangeBounds<f64>) -> Result<(f64, f64), Error> {
    let (lower, upper) = interval(bounds);
    require(col.index() < model.num_cols(), !lower.is_nan() && !upper.is_nan(), "column", col.0)?;
    (model.col_lower[col], model.col_upper[col]) = (lower, upper);
    Ok((lower, upper))
}

pub fn set_row_bounds(model: &mut Model, row: Row, bounds: impl RangeBounds<f64>) -> Result<(f64, f64), Error> {
    let (lower, upper) = interval(bounds);
    require(row.index() < model.num_rows(), !lower.is_nan() && !upper.is_nan(), "row", row.0)?;
    (model.row_lower[row], model.row_upper[row]) = (lower, upper);
    Ok((lower, upper))
}
