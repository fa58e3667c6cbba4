//! Checks primal feasibility: bounds, integrality, rows and special ordered sets (SOS).
//!
//! A row has an absolute tolerance, whatever the size of its terms. Beyond that, only errors that doubles cannot avoid
//! are allowed: the last bits of a continuous value, and of a decimal fraction in the row's data.

use super::{
    CertificateAccuracy, MAX_CANCELLATION_ALLOWANCE, ROUNDING_RESIDUAL_SHARE, VALUE_ROUNDING_ERROR, Violations,
};
use crate::compensated::SumWithMagnitude;
use crate::dense::largest;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::{Model, Sos, SosKind};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY};

/// The first bound, row or other requirement that a point violates, and by how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FeasibilityViolation {
    /// The point has another number of columns than the model.
    Size,
    NotFinite(Col),
    Bound(Col, f64),
    Integrality(Col, f64),
    Row(Row, f64),
    /// The special ordered set at this position in `Model::sos`.
    Set(usize),
}

impl FeasibilityViolation {
    pub fn describe(&self, model: &Model) -> String {
        match *self {
            FeasibilityViolation::Size => "the solution has another number of columns than the model".into(),
            FeasibilityViolation::NotFinite(col) => format!("column {} is not a finite number", model.col_name(col)),
            FeasibilityViolation::Bound(col, by) => {
                format!("column {} is outside its bounds by {by:.3e}", model.col_name(col))
            }
            FeasibilityViolation::Integrality(col, by) => {
                format!("column {} is {by:.3e} from an integer", model.col_name(col))
            }
            FeasibilityViolation::Row(row, by) => format!("row {} is violated by {by:.3e}", model.row_name(row)),
            FeasibilityViolation::Set(set) => format!("special ordered set {} is violated", model.sos[set].name),
        }
    }
}

/// Checks that `x` is feasible, and returns its objective in the model's own sense.
pub fn check_feasibility(model: &Model, x: &ColVec<f64>) -> Result<f64, FeasibilityViolation> {
    if x.len() != model.num_cols() {
        return Err(FeasibilityViolation::Size);
    }
    check_columns(model, x)?;
    check_rows(model, x, &model.row_sums(x))?;
    match model.sos.iter().position(|set| !is_sos_satisfied(set, x)) {
        Some(set) => Err(FeasibilityViolation::Set(set)),
        None => Ok(model.objective(x)),
    }
}

/// How well a point meets the bounds and rows of a continuous model.
pub(super) fn accuracy(model: &Model, x: &ColVec<f64>, activities: &RowVec<SumWithMagnitude>) -> CertificateAccuracy {
    if check_columns(model, x).and_then(|()| check_rows(model, x, activities)).is_err() {
        return CertificateAccuracy::Rejected;
    }
    let col_holds = |col: Col| {
        // A big M magnifies the violation of its column's bound.
        let (excess, weight) = (bound_excess(model, col, x[col]), || largest(model.matrix.slices(col).1).max(1.0));
        excess <= 0.0 || excess * weight() <= ROUNDING_RESIDUAL_SHARE * x[col].abs().max(1.0)
    };
    let row_holds = |row: Row| {
        row_bound_excess(model, row, activities[row]) <= ROUNDING_RESIDUAL_SHARE * activities[row].magnitude.max(1.0)
    };
    if model.cols().all(col_holds) && model.rows().all(row_holds) {
        CertificateAccuracy::WithinRounding
    } else {
        CertificateAccuracy::WithinTolerance
    }
}

pub(super) fn largest_violations(model: &Model, x: &ColVec<f64>, activities: &RowVec<SumWithMagnitude>) -> Violations {
    let switched_off = switched_off_rows(model, x);
    let rows = model.rows().filter(|&row| !switched_off[row]);
    Violations {
        bound: model.cols().map(|col| bound_excess(model, col, x[col])).fold(0.0, f64::max) + 0.0,
        row: rows.map(|row| row_bound_excess(model, row, activities[row])).fold(0.0, f64::max) + 0.0,
        integrality: model.cols().map(|col| integer_distance(model, col, x[col])).fold(0.0, f64::max),
        ..Violations::default()
    }
}

/// How far a value lies outside its column's bounds. It is negative inside them. A semi-continuous column may be zero.
fn bound_excess(model: &Model, col: Col, value: f64) -> f64 {
    let excess = (model.col_lower[col] - value).max(value - model.col_upper[col]);
    if model.kind[col].is_semi() { excess.min(value.abs()) } else { excess }
}

fn integer_distance(model: &Model, col: Col, value: f64) -> f64 {
    if model.kind[col].is_integer() { (value - value.round()).abs() } else { 0.0 }
}

fn row_bound_excess(model: &Model, row: Row, activity: SumWithMagnitude) -> f64 {
    (-activity.sum.minus(model.row_lower[row])).max(activity.sum.minus(model.row_upper[row]))
}

fn check_columns(model: &Model, x: &ColVec<f64>) -> Result<(), FeasibilityViolation> {
    for (col, &value) in x.indexed() {
        let (excess, distance) = (bound_excess(model, col, value), integer_distance(model, col, value));
        if !value.is_finite() {
            return Err(FeasibilityViolation::NotFinite(col));
        } else if excess > ANSWER_FEASIBILITY {
            return Err(FeasibilityViolation::Bound(col, excess));
        } else if distance > ANSWER_INTEGRALITY {
            return Err(FeasibilityViolation::Integrality(col, distance));
        }
    }
    Ok(())
}

/// Marks the rows that need not hold at `x`, since their indicators switch them off.
fn switched_off_rows(model: &Model, x: &ColVec<f64>) -> RowVec<bool> {
    let mut switched_off = RowVec::filled(model.num_rows(), false);
    model.indicators.iter().for_each(|indicator| switched_off[indicator.row] = true);
    for indicator in model.indicators.iter().filter(|indicator| (x[indicator.col] > 0.5) == indicator.active) {
        switched_off[indicator.row] = false;
    }
    switched_off
}

fn check_rows(
    model: &Model,
    x: &ColVec<f64>,
    activities: &RowVec<SumWithMagnitude>,
) -> Result<(), FeasibilityViolation> {
    let (switched_off, mut term_errors) = (switched_off_rows(model, x), None);
    for (row, &activity) in activities.indexed().filter(|&(row, _)| !switched_off[row]) {
        let (value, excess) = (activity.value(), row_bound_excess(model, row, activity));
        if value.is_finite() && excess <= ANSWER_FEASIBILITY {
            continue;
        }
        let row_bound = value.max(model.row_lower[row]).min(model.row_upper[row]);
        let is_rounding_error = excess <= 2.0 * VALUE_ROUNDING_ERROR * activity.magnitude
            && excess <= row_tolerance(term_errors.get_or_insert_with(|| all_term_errors(model, x))[row], row_bound);
        if !value.is_finite() || !is_rounding_error {
            return Err(FeasibilityViolation::Row(row, excess));
        }
    }
    Ok(())
}

/// How far a double may be from the decimal number that it was read from. Integers, halves and quarters are exact.
pub(super) fn reading_error(number: f64) -> f64 {
    if (4.0 * number).fract() == 0.0 { 0.0 } else { 0.5 * f64::EPSILON * number.abs() }
}

/// The error in a term that no choice of doubles could avoid.
fn term_error(model: &Model, col: Col, coefficient: f64, value: f64) -> f64 {
    match model.kind[col].is_integer() {
        true => reading_error(coefficient) * value.abs(),
        false => VALUE_ROUNDING_ERROR * (coefficient * value).abs(),
    }
}

fn all_term_errors(model: &Model, x: &ColVec<f64>) -> RowVec<f64> {
    let mut errors = RowVec::filled(model.num_rows(), 0.0);
    model.matrix.triplets().for_each(|(col, row, value)| errors[row] += term_error(model, col, value, x[col]));
    errors
}

/// The feasibility tolerance of a row, given the sum of the unavoidable errors in its terms.
fn row_tolerance(term_errors: f64, row_bound: f64) -> f64 {
    let unavoidable = (term_errors + reading_error(row_bound))
        .min(MAX_CANCELLATION_ALLOWANCE + 2.0 * VALUE_ROUNDING_ERROR * row_bound.abs());
    ANSWER_FEASIBILITY.max(unavoidable)
}

/// How far a solver may relax a bound of a row of continuous columns, whose terms have this total size. It is half of
/// the tolerance, and the other half is left for rounding the values.
pub(crate) fn row_bound_margin(size: f64, row_bound: f64) -> f64 {
    0.5 * (VALUE_ROUNDING_ERROR * size).min(MAX_CANCELLATION_ALLOWANCE + VALUE_ROUNDING_ERROR * row_bound.abs())
}

/// How far `terms <= rhs`, which is not one of the model's rows, is violated beyond the tolerance on a row.
pub(crate) fn row_excess(model: &Model, terms: &[(Col, f64)], rhs: f64, x: &ColVec<f64>) -> f64 {
    let activity: SumWithMagnitude = terms.iter().map(|&(col, value)| (value, x[col])).collect();
    let errors = terms.iter().map(|&(col, value)| term_error(model, col, value, x[col])).sum();
    activity.sum.minus(rhs) - row_tolerance(errors, rhs)
}

/// Whether `x` satisfies a special ordered set.
pub fn is_sos_satisfied(set: &Sos, x: &ColVec<f64>) -> bool {
    let nonzero = |&(col, _): &(Col, f64)| x[col].abs() > ANSWER_FEASIBILITY;
    let nonzero_span = set.members.iter().position(nonzero).zip(set.members.iter().rposition(nonzero));
    match set.kind {
        SosKind::One => nonzero_span.is_none_or(|(first, last)| first == last),
        SosKind::Two => nonzero_span.is_none_or(|(first, last)| last - first <= 1),
        SosKind::Three => nonzero_span
            .is_some_and(|(first, last)| first == last && (x[set.members[first].0] - 1.0).abs() <= ANSWER_INTEGRALITY),
    }
}
