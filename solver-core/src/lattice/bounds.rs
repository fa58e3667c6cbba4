//! The bounds that rows imply for the columns. They judge how far an integer column can range, and never enter a model.

use crate::index::{Col, ColVec, Row};
use crate::model::{Model, RowMatrix};
use crate::presolve::problem::Activity;
use crate::presolve::range::{Direction, Range, SIDES};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY, SUM_NOISE};

const PROPAGATION_ROUNDS: usize = 4;

/// An integer column with at least this much between its bounds is *wide*.
pub const WIDE: f64 = 10.0;

pub struct Bounds {
    ranges: ColVec<Range>,
}

/// A column's own bounds, which are rounded if it is an integer.
pub fn declared(model: &Model, col: Col) -> Range {
    let mut range = Range::new(model.col_lower[col], model.col_upper[col]);
    if model.kind[col].is_integer() {
        SIDES.into_iter().for_each(|side| range[side] = side.round_inwards(range[side], ANSWER_INTEGRALITY));
    }
    range
}

impl Bounds {
    pub fn implied(model: &Model, rows: &RowMatrix) -> Self {
        let mut bounds = Self { ranges: model.cols().map(|col| declared(model, col)).collect() };
        for _ in 0..PROPAGATION_ROUNDS {
            let tightened = model.rows().filter(|&row| bounds.propagate(model, rows, row)).count();
            if tightened == 0 {
                break;
            }
        }
        bounds
    }

    pub fn of(&self, col: Col) -> Range {
        self.ranges[col]
    }

    pub fn width(&self, col: Col) -> f64 {
        self.ranges[col].width()
    }

    /// Says whether a bound has moved. Bounds never cross, since infeasibility is for presolve to find.
    fn propagate(&mut self, model: &Model, rows: &RowMatrix, row: Row) -> bool {
        let sides = Range::new(model.row_lower[row], model.row_upper[row]);
        let (mut activity, mut magnitude, mut moved) = (Activity::default(), sides.magnitude(), false);
        for (col, value) in rows.entries(row) {
            activity.count_entry(value, self.ranges[col], 1);
            magnitude += value.abs() * self.ranges[col].magnitude();
        }
        for (col, value) in rows.entries(row) {
            let (old, error) = (self.ranges[col], (ANSWER_FEASIBILITY + SUM_NOISE * magnitude) / value.abs());
            for side in SIDES {
                let mut bound = activity.implied_bound(sides, value, old, side) + side.sign() * error;
                if model.kind[col].is_integer() {
                    bound = side.round_inwards(bound, ANSWER_INTEGRALITY);
                }
                if bound.is_finite() && old.room(side, bound) > 0.0 {
                    self.ranges[col][side] = self.ranges[col].nearest(bound);
                    moved = true;
                }
            }
        }
        moved
    }
}
