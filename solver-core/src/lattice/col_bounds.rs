//! Column bounds tightened by a few rounds of propagation. They tell how far an integer column can range, and are never
//! written to a model.

use crate::index::{Col, ColVec, Row};
use crate::model::{Model, RowMatrix};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::state::RowActivityBounds;
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY, SUM_ROUNDING_ERROR};

/// The most rounds of propagation over all rows.
const PROPAGATION_ROUNDS: usize = 4;

/// An integer column is *wide* if its bounds are at least this far apart.
pub const WIDE_DOMAIN: f64 = 10.0;

/// Branching on two columns whose bounds are this far apart can go on almost without end.
pub const VERY_WIDE_DOMAIN: f64 = 1000.0;

/// The bounds of all columns after a few rounds of propagation over the rows.
pub struct PropagatedColBounds {
    intervals: ColVec<ClosedInterval>,
}

/// A column's bounds in the model, rounded if it is an integer.
pub fn declared_bounds(model: &Model, col: Col) -> ClosedInterval {
    let mut interval = ClosedInterval::new(model.col_lower[col], model.col_upper[col]);
    if model.kind[col].is_integer() {
        BOTH_SIDES.into_iter().for_each(|side| interval[side] = side.round_inwards(interval[side], ANSWER_INTEGRALITY));
    }
    interval
}

impl PropagatedColBounds {
    pub fn new(model: &Model, rows: &RowMatrix) -> Self {
        let mut bounds = Self { intervals: model.cols().map(|col| declared_bounds(model, col)).collect() };
        for _ in 0..PROPAGATION_ROUNDS {
            let tightened = model.rows().filter(|&row| bounds.propagate(model, rows, row)).count();
            if tightened == 0 {
                break;
            }
        }
        bounds
    }

    pub fn of(&self, col: Col) -> ClosedInterval {
        self.intervals[col]
    }

    pub fn width(&self, col: Col) -> f64 {
        self.intervals[col].width()
    }

    /// Propagates one row, and returns whether a bound has changed. Bounds never cross, since it is left to presolve to
    /// find infeasibility.
    fn propagate(&mut self, model: &Model, rows: &RowMatrix, row: Row) -> bool {
        let row_bounds = ClosedInterval::new(model.row_lower[row], model.row_upper[row]);
        let (mut activity, mut magnitude, mut moved) = (RowActivityBounds::default(), row_bounds.magnitude(), false);
        for (col, value) in rows.entries(row) {
            activity.add_entry(value, self.intervals[col]);
            magnitude += value.abs() * self.intervals[col].magnitude();
        }
        for (col, value) in rows.entries(row) {
            let (old, error) =
                (self.intervals[col], (ANSWER_FEASIBILITY + SUM_ROUNDING_ERROR * magnitude) / value.abs());
            for side in BOTH_SIDES {
                let mut bound = activity.implied_bound(row_bounds, value, old, side) + side.sign() * error;
                if model.kind[col].is_integer() {
                    bound = side.round_inwards(bound, ANSWER_INTEGRALITY);
                }
                if bound.is_finite() && old.distance_inside(side, bound) > 0.0 {
                    self.intervals[col][side] = self.intervals[col].clamp(bound);
                    moved = true;
                }
            }
        }
        moved
    }
}
