//! Bound tightening: a column can use no more of a row than the others leave at best.
//!
//! An integer column with two values left is then shifted to be binary, which is what the other rules look for.

use serde::{Deserialize, Serialize};

use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::{Entry, pairs};
use crate::presolve::postsolve::{Trail, Undo};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::ANSWER_INTEGRALITY;

/// A larger bound does more harm to the arithmetic than good.
const LARGEST_BOUND: f64 = 1e8;

/// A continuous column's bound moves by at least this much, and leaves nothing or at least this much.
const SMALLEST_STEP: f64 = 1e-3;

/// A column's first few bounds are taken however small a share of its range they gain, since big Ms shrink with them.
const LENIENT_TIGHTENINGS: u8 = 6;

/// Dividing by a smaller coefficient gives no reliable bound for a continuous column.
pub const SMALLEST_COEFFICIENT: f64 = 1e-4;

/// Whether a new bound gains enough to take. Demanding a share of the range ends the endless creeping of bounds that
/// feed each other.
#[inline]
pub fn is_worthwhile(bounds: Range, integral: bool, side: BoundSide, value: f64) -> bool {
    gains(bounds, integral, side, value, 1.0)
}

#[inline]
fn gains(bounds: Range, integral: bool, side: BoundSide, value: f64, strictness: f64) -> bool {
    let (gain, width) = (bounds.room(side, value), bounds.width());
    if gain <= 0.0 || value.abs() > LARGEST_BOUND {
        return false;
    }
    let least = strictness * if width.is_finite() { 0.05 * width } else { 0.3 * bounds.magnitude() };
    if integral {
        return gain > ANSWER_INTEGRALITY && (width <= 100.0 || gain + 1.0 >= least);
    }
    let left = bounds.room(side.opposite(), value);
    left <= 0.0 || (gain >= least.max(SMALLEST_STEP) && left >= SMALLEST_STEP)
}

/// Takes a bound, which may be off by `error`, if it is worthwhile.
pub fn offer(problem: &mut Problem, col: Col, side: BoundSide, value: f64, error: f64) -> Outcome<bool> {
    let column = &problem.cols[col];
    let strictness = if column.tightenings < LENIENT_TIGHTENINGS { 0.0 } else { 1.0 };
    let taken = (column.is_integral() || problem.tightens_continuous)
        && gains(column.bounds, column.is_integral(), side, value, strictness)
        && problem.tighten(col, side, value, error.max(ANSWER_INTEGRALITY))?;
    problem.cols[col].tightenings = problem.cols[col].tightenings.saturating_add(u8::from(taken));
    Ok(taken)
}

pub fn tighten_from_row(problem: &mut Problem, row: Row) -> Outcome {
    for row_side in SIDES {
        let constraint = problem.rows[row];
        let slack = constraint.slack(row_side);
        if !constraint.can_bound(row_side) || slack < -constraint.tolerance() {
            continue;
        }
        let exceeds = |entry: &&Entry<Col>| {
            let (column, size) = (&problem.cols[entry.at], entry.value.abs());
            size * column.bounds.width() >= slack
                && (column.is_integral() || (problem.tightens_continuous && size >= SMALLEST_COEFFICIENT))
        };
        let candidates: Vec<_> = problem.matrix.row(row).iter().filter(exceeds).copied().collect();
        for (col, value) in pairs(&candidates) {
            let side = row_side.times(value);
            let bound = constraint.implied_bound(value, problem.cols[col].bounds, side);
            if offer(problem, col, side, bound, constraint.tolerance() / value.abs())? {
                problem.statistics.count(Rule::Bound);
            }
        }
    }
    Ok(())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shifted {
    col: Col,
    by: f64,
}

pub fn shift_to_binary(problem: &mut Problem, col: Col) {
    let column = problem.cols[col];
    if column.is_integral() && column.is_plain() && column.bounds.width() == 1.0 && !column.is_binary() {
        problem.shift_col(col, column.bounds.lower());
        problem.trail.push(Shifted { col, by: column.bounds.lower() });
        problem.statistics.count(Rule::ShiftedColumn);
    }
}

impl Undo for Shifted {
    fn primal(&self, _: &Trail, values: &mut ColVec<f64>) {
        values[self.col] += self.by;
    }

    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        self.primal(trail, &mut solution.values);
    }

    fn redo(&self, values: &mut ColVec<f64>) {
        values[self.col] -= self.by;
    }
}
