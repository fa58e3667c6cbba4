//! Coefficient strengthening. If an inequality can be exceeded by at most `e`, then one step of an integer column with
//! a coefficient above `e` already makes it redundant. Cutting that coefficient to `e` keeps the integer points and
//! loses fractional ones.

use crate::index::{Col, Row};
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::is_whole;
use crate::presolve::problem::Problem;
use crate::presolve::range::Direction;
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;

/// No coefficient is cut to less than this, where the solver's tolerances would swallow it.
pub const SMALLEST_RESULT: f64 = 1e-4;

/// A coefficient changes by at least this share.
pub const SMALLEST_CHANGE: f64 = 1e-4;

pub fn strengthen_row(problem: &mut Problem, row: Row) {
    let constraint = &problem.rows[row];
    let Some(side) = constraint.only_side() else { return };
    let excess = -constraint.sides.room(side, constraint.activity.end(side));
    if excess.is_infinite() || excess <= 0.0 {
        return;
    }
    let excess = if is_whole(excess) { excess.round() } else { excess };
    let size = excess.max(SMALLEST_RESULT).max(1e5 * constraint.noise());
    let is_loose =
        |&(col, value): &(Col, f64)| value.abs() * (1.0 - SMALLEST_CHANGE) > size && problem.cols[col].is_integral();
    let loose: Vec<_> = pairs(problem.matrix.row(row)).filter(is_loose).collect();
    for (col, value) in loose {
        replace_coefficient(problem, row, col, size.copysign(value), side.times(value));
        problem.statistics.count(Rule::Coefficient);
    }
}

/// Changes a coefficient, and the sides with it so that the row is the same where the column is at its bound `anchor`.
pub fn replace_coefficient(problem: &mut Problem, row: Row, col: Col, value: f64, anchor: BoundSide) {
    let old = problem.set_coefficient(row, col, value);
    problem.shift_sides(row, (value - old) * problem.cols[col].bounds[anchor]);
}
