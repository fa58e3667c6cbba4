//! Activity-based bound tightening, also called bound strengthening or domain propagation.
//!
//! In a row `ax + rest <= b` with `a > 0`, the minimum activity of the rest gives `x <= (b - min rest) / a`. The other
//! signs are alike. The bounds of integer columns are rounded.

use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::{PresolveNonzero, pairs};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_INTEGRALITY;

/// No bound of a larger size is derived, since it does more harm to the numerics than good.
const MAX_TIGHTENED_BOUND: f64 = 1e8;

/// A continuous column's bound must move by at least this much, and either fix the column or leave it at least this
/// much range.
const MIN_CONTINUOUS_TIGHTENING: f64 = 1e-3;

/// This many tightenings of a column are accepted however small a share of its range they remove, since big-M
/// coefficients shrink with them.
const LENIENT_TIGHTENINGS: u8 = 6;

/// Dividing by a smaller coefficient gives no reliable bound for a continuous column.
pub const MIN_BOUNDING_COEFFICIENT: f64 = 1e-4;

/// Whether a new bound is tight enough to accept. It must remove a share of the range, which stops bounds that imply
/// each other from tightening in endless small steps.
#[inline]
pub fn is_worthwhile(bounds: ClosedInterval, integral: bool, side: BoundSide, value: f64) -> bool {
    tightens_enough(bounds, integral, side, value, 1.0)
}

/// As `is_worthwhile`, with the required share of the range multiplied by `strictness`.
#[inline]
fn tightens_enough(bounds: ClosedInterval, integral: bool, side: BoundSide, value: f64, strictness: f64) -> bool {
    let (gain, width) = (bounds.distance_inside(side, value), bounds.width());
    if gain <= 0.0 || value.abs() > MAX_TIGHTENED_BOUND {
        return false;
    }
    let least = strictness * if width.is_finite() { 0.05 * width } else { 0.3 * bounds.magnitude() };
    if integral {
        return gain > ANSWER_INTEGRALITY && (width <= 100.0 || gain + 1.0 >= least);
    }
    let left = bounds.distance_inside(side.opposite(), value);
    left <= 0.0 || (gain >= least.max(MIN_CONTINUOUS_TIGHTENING) && left >= MIN_CONTINUOUS_TIGHTENING)
}

/// Tightens a bound to `value`, which may be off by `error`, if that is worthwhile. Returns whether it did.
pub fn tighten_if_worthwhile(
    state: &mut PresolveState,
    col: Col,
    side: BoundSide,
    value: f64,
    error: f64,
) -> PresolveRuleResult<bool> {
    let column = &state.cols[col];
    let strictness = if column.tightenings < LENIENT_TIGHTENINGS { 0.0 } else { 1.0 };
    let taken = (column.is_integral() || state.tightens_continuous)
        && tightens_enough(column.bounds, column.is_integral(), side, value, strictness)
        && state.tighten(col, side, value, error.max(ANSWER_INTEGRALITY))?;
    state.cols[col].tightenings = state.cols[col].tightenings.saturating_add(u8::from(taken));
    Ok(taken)
}

/// Tightens the bounds of a row's columns.
pub fn tighten_from_row(state: &mut PresolveState, row: Row) -> PresolveRuleResult {
    for row_side in BOTH_SIDES {
        let constraint = state.rows[row];
        let slack = constraint.max_slack(row_side);
        if !constraint.can_imply_bounds(row_side) || slack < -constraint.tolerance() {
            continue;
        }
        let exceeds = |entry: &&PresolveNonzero<Col>| {
            let (column, size) = (&state.cols[entry.index], entry.value.abs());
            size * column.bounds.width() >= slack
                && (column.is_integral() || (state.tightens_continuous && size >= MIN_BOUNDING_COEFFICIENT))
        };
        let candidates: Vec<_> = state.matrix.row(row).iter().filter(exceeds).copied().collect();
        for (col, value) in pairs(&candidates) {
            let side = row_side.times(value);
            let bound = constraint.implied_bound(value, state.cols[col].bounds, side);
            if tighten_if_worthwhile(state, col, side, bound, constraint.tolerance() / value.abs())? {
                state.statistics.count(PresolveRule::BoundTightening);
            }
        }
    }
    Ok(())
}
