//! Network detection: finds out whether an LP is a pure network, possibly after some of its rows are negated.
//!
//! It is one if every column has at most two entries, each 1 or -1, and the rows can be given signs under which the
//! two entries of a column differ. A column with equal entries requires that exactly one of its rows be negated, and
//! one with opposite entries that both or neither be. These conditions can be met unless a cycle holds an odd number of
//! columns of the first kind.

use crate::index::{Col, RowVec};
use crate::model::{ColKind, Model};
use crate::union_find::UnionFind;

/// The most arcs. An arc's number has to leave a bit for its orientation, and two values for the artificial arcs.
const MAX_ARCS: usize = (1 << 31) - 2;

/// Why a model is not a pure network. The message names the first column at fault.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the model is not a network: {0}")]
pub struct NotNetworkError(pub(crate) String);

/// Returns for each row whether it has to be negated to make the model a network.
pub fn recognise(model: &Model) -> Result<RowVec<bool>, NotNetworkError> {
    let error_at = |col: Col, reason: &str| NotNetworkError(format!("column {} {reason}", model.col_name(col)));
    if model.num_cols() + model.num_rows() > MAX_ARCS {
        return Err(NotNetworkError(format!("it has more than {MAX_ARCS} rows and columns")));
    }
    if let Some((col, reason)) = nonlinear_column(model) {
        return Err(error_at(col, reason));
    }
    let mut needs_signs = false;
    for (col, (_, values)) in model.cols().zip(model.matrix.lines()) {
        match *values {
            [first, second] if first.abs() == 1.0 && second.abs() == 1.0 => needs_signs |= first == second,
            [] | [1.0 | -1.0] => {}
            _ => return Err(error_at(col, &why_not_an_arc(values))),
        }
    }
    if !needs_signs {
        return Ok(RowVec::filled(model.num_rows(), false));
    }
    row_signs(model)
        .map_err(|col| error_at(col, "closes a cycle in which no negation of rows gives each column a 1 and a -1"))
}

#[cold]
fn why_not_an_arc(values: &[f64]) -> String {
    match values.iter().find(|value| value.abs() != 1.0) {
        Some(value) if values.len() <= 2 => format!("has the coefficient {value}, and an arc has only 1 and -1"),
        _ => format!("has {} entries, and an arc has at most 2", values.len()),
    }
}

/// A column that keeps the model from being an LP, with the reason.
fn nonlinear_column(model: &Model) -> Option<(Col, &'static str)> {
    let discrete = model.kind.indexed().find(|(_, kind)| **kind != ColKind::Continuous);
    let discrete =
        discrete.map(|(col, kind)| (col, if kind.is_integer() { "is integer" } else { "is semi-continuous" }));
    let member = || model.sos.iter().find_map(|set| set.members.first());
    discrete
        .or_else(|| model.quadratic.first().map(|term| (term.first, "has a quadratic cost")))
        .or_else(|| member().map(|&(col, _)| (col, "is in a special ordered set")))
        .or_else(|| model.indicators.first().map(|indicator| (indicator.col, "is an indicator")))
}

/// Item `2 * row` stands for the row as it is and `2 * row + 1` for its negation. Choices that imply each other share
/// a set. Fails with the first column that puts a row in one set with its own negation.
fn row_signs(model: &Model) -> Result<RowVec<bool>, Col> {
    let mut choices = UnionFind::new(2 * model.num_rows());
    for (col, line) in model.cols().zip(model.matrix.lines()) {
        if let (&[first, second], [first_value, second_value]) = line {
            let (first, second) = (2 * first, 2 * second + u32::from(first_value == second_value));
            if choices.find(first) == choices.find(second ^ 1) {
                return Err(col);
            }
            choices.union(first, second);
            choices.union(first ^ 1, second ^ 1);
        }
    }
    // Of each pair of opposite sets, this chooses the one in which the first row is not negated.
    let mut chosen = vec![false; 2 * model.num_rows()];
    let mut is_negated = |row: u32| {
        let negated = chosen[choices.find(2 * row + 1) as usize];
        chosen[choices.find(2 * row + u32::from(negated)) as usize] = true;
        negated
    };
    Ok(model.rows().map(|row| is_negated(row.0)).collect())
}
