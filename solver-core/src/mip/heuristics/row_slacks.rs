//! Moves of single columns that keep every row feasible, for rounding and 1-opt.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;

/// How far a move may violate a row.
const MOVE_VIOLATION_TOLERANCE: f64 = 1e-7;

/// A point with its row activities, which stay in step as columns move.
pub struct PointWithActivities<'a> {
    model: &'a Model,
    values: ColVec<f64>,
    activities: RowVec<f64>,
}

impl<'a> PointWithActivities<'a> {
    pub fn new(model: &'a Model, values: ColVec<f64>, activities: RowVec<f64>) -> Self {
        Self { model, values, activities }
    }

    pub fn value(&self, col: Col) -> f64 {
        self.values[col]
    }

    /// How far a column can move in a direction, which is 1 or -1, before a row stops it.
    pub fn max_move(&self, col: Col, direction: f64) -> f64 {
        let of_row = |(row, value): (Row, f64)| {
            let slack = if value * direction > 0.0 {
                self.model.row_upper[row] - self.activities[row]
            } else {
                self.activities[row] - self.model.row_lower[row]
            };
            (slack.max(0.0) + MOVE_VIOLATION_TOLERANCE) / value.abs()
        };
        self.model.matrix.entries(col).map(of_row).fold(f64::INFINITY, f64::min)
    }

    pub fn shift(&mut self, col: Col, distance: f64) {
        self.values[col] += distance;
        self.model.matrix.entries(col).for_each(|(row, value)| self.activities[row] += value * distance);
    }

    pub fn into_values(self) -> ColVec<f64> {
        self.values
    }
}
