//! Coefficient tightening, also called coefficient strengthening. It is the rule that shrinks big-M coefficients.
//!
//! Suppose that an inequality can be violated by at most `e`. If an integer column has a coefficient larger than `e` in
//! size, one step of that column from its bound already makes the row redundant. Reducing the coefficient to `e`, and
//! adjusting the right-hand side, keeps all integer points and cuts off fractional ones.

use crate::index::{Col, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::is_near_integer;
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;

/// No coefficient is reduced to less than this, since it would vanish in the solver's tolerances.
pub const MIN_TIGHTENED_COEFFICIENT: f64 = 1e-4;

/// A coefficient is changed only if it changes by at least this share.
pub const MIN_COEFFICIENT_CHANGE: f64 = 1e-4;

pub fn tighten_coefficients(state: &mut PresolveState, row: Row) {
    let constraint = &state.rows[row];
    let Some(side) = constraint.only_finite_side() else { return };
    let excess = -constraint.bounds.distance_inside(side, constraint.activity.bound(side));
    if excess.is_infinite() || excess <= 0.0 {
        return;
    }
    let excess = if is_near_integer(excess) { excess.round() } else { excess };
    let size = excess.max(MIN_TIGHTENED_COEFFICIENT).max(1e5 * constraint.rounding_error());
    let is_loose = |&(col, value): &(Col, f64)| {
        value.abs() * (1.0 - MIN_COEFFICIENT_CHANGE) > size && state.cols[col].is_integral()
    };
    let loose: Vec<_> = pairs(state.matrix.row(row)).filter(is_loose).collect();
    for (col, value) in loose {
        replace_coefficient(state, row, col, size.copysign(value), side.times(value));
        state.statistics.count(PresolveRule::CoefficientTightening);
    }
}

/// Changes a coefficient, and shifts the row bounds so that the row is unchanged where the column is at its bound
/// `anchor`.
pub fn replace_coefficient(state: &mut PresolveState, row: Row, col: Col, value: f64, anchor: BoundSide) {
    let old = state.set_coefficient(row, col, value);
    state.shift_row_bounds(row, (value - old) * state.cols[col].bounds[anchor]);
}
