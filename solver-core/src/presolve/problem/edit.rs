//! The one place that changes the matrix, the bounds and the sides.

use super::{Activity, Kind, Outcome, Problem, Verdict};
use crate::index::{Col, Row};
use crate::presolve::numerics::{FEASIBILITY, ROUNDING, cancelling_sum};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::solution::BoundSide;
use crate::tolerance::EPSILON;

impl Problem {
    pub fn touch_row(&mut self, row: Row) {
        self.row_agenda.touch(row, self.matrix.rows.len(row));
    }

    pub fn touch_col(&mut self, col: Col) {
        self.col_agenda.touch(col, self.matrix.cols.len(col));
    }

    pub fn touch_cols_of(&mut self, row: Row) {
        for entry in self.matrix.row(row) {
            self.col_agenda.touch(entry.at, self.matrix.cols.len(entry.at));
        }
    }

    pub fn set_bound(&mut self, col: Col, side: BoundSide, value: f64) {
        let old = std::mem::replace(&mut self.cols[col].bounds[side], value);
        for entry in self.matrix.col(col) {
            let (activity, end) = (&mut self.rows[entry.at].activity, side.times(entry.value));
            activity.count_term(end, entry.value * old, -1);
            activity.count_term(end, entry.value * value, 1);
            self.row_agenda.touch(entry.at, self.matrix.rows.len(entry.at));
        }
        self.touch_col(col);
    }

    /// Moves a bound inwards to `value`, which may be off by `error`, and says whether it moved. A continuous column's
    /// bound stops at the opposite one: whether that is feasible is for the caller to know.
    pub fn tighten(&mut self, col: Col, side: BoundSide, value: f64, error: f64) -> Outcome<bool> {
        let column = self.cols[col];

        let value = if column.is_integral() { side.round_inwards(value, error.min(0.5)) } else { value };
        if value.is_infinite() || column.bounds.room(side, value) <= 0.0 {
            return Ok(false);
        }
        let width = column.bounds.room(side.opposite(), value);
        if width < 0.0 && column.is_integral() {
            return Err(Verdict::Infeasible);
        }
        let meets = width <= 10.0 * ROUNDING * value.abs().min(1e3);
        let value = if meets { column.bounds[side.opposite()] } else { value };
        // To a set, a bound that rounding has left just beyond zero would mean that its member is not zero.
        let is_noise =
            self.discrete && column.pins > 0 && value.abs() < EPSILON && self.protected_entries(col).next().is_none();
        let value = if is_noise { column.bounds.nearest(0.0) } else { value };
        if value != column.bounds[side] {
            self.set_bound(col, side, value);
        }
        Ok(value != column.bounds[side])
    }

    pub fn set_kind(&mut self, col: Col, kind: Kind) {
        self.cols[col].kind = kind;
        for entry in self.matrix.col(col) {
            self.row_agenda.touch(entry.at, self.matrix.rows.len(entry.at));
        }
        self.touch_col(col);
    }

    pub fn set_sides(&mut self, row: Row, sides: Range) {
        let old = std::mem::replace(&mut self.rows[row].sides, sides);
        self.touch_row(row);
        if SIDES.into_iter().any(|side| old[side].is_finite() && sides[side].is_infinite()) {
            self.touch_cols_of(row);
        }
    }

    /// Adds a constant to both sides.
    pub fn shift_sides(&mut self, row: Row, shift: f64) {
        self.rows[row].shift(shift);
        self.touch_row(row);
    }

    /// Measures a column from `origin`.
    pub fn shift_col(&mut self, col: Col, origin: f64) {
        let column = self.cols[col];
        SIDES.into_iter().for_each(|side| self.set_bound(col, side, column.bounds[side] - origin));
        self.matrix.col(col).iter().for_each(|entry| self.rows[entry.at].shift(-entry.value * origin));
        self.offset += column.cost * origin;
        self.cols[col].redefined = true;
    }

    /// Returns the old coefficient.
    pub fn set_coefficient(&mut self, row: Row, col: Col, value: f64) -> f64 {
        let (old, _) = self.matrix.update(row, col, |_| value);
        self.rows[row].activity.count_entry(old, self.cols[col].bounds, -1);
        self.rows[row].activity.count_entry(value, self.cols[col].bounds, 1);
        self.touch_row(row);
        self.touch_col(col);
        old
    }

    /// Notes that a row has taken on `factor` times the error of another.
    pub fn inherit_noise(&mut self, row: Row, factor: f64, source: Row) {
        self.rows[row].magnitude = self.rows[row].magnitude.max(factor.abs() * self.rows[source].magnitude);
    }

    /// Adds `factor` times the equation `entries = side` to a row.
    pub fn add_equation(&mut self, row: Row, factor: f64, entries: &[(Col, f64)], side: f64) {
        self.shift_sides(row, factor * side);
        // A coefficient made from a side or a bound carries their error, which is all that is left when it cancels.
        let (noise, mut remnants) =
            (if self.discrete { self.rows[row].noise().clamp(EPSILON, FEASIBILITY) } else { 0.0 }, Vec::new());
        let activity = &mut self.rows[row].activity;
        self.matrix.add_row(row, factor, entries, |col, old, new| {
            if old != 0.0 && new != 0.0 && new.abs() * self.cols[col].bounds.width().max(1.0) < noise {
                remnants.push((col, new));
            }
            activity.count_entry(old, self.cols[col].bounds, -1);
            activity.count_entry(new, self.cols[col].bounds, 1);
        });
        entries.iter().for_each(|&(col, _)| self.touch_col(col));
        for (col, value) in remnants {
            self.set_coefficient(row, col, 0.0);
            self.shift_sides(row, -value * self.cols[col].bounds.lower());
        }
    }

    /// Adds `factor * (entries - side)`, which is zero, to the objective.
    pub fn add_equation_to_cost(&mut self, factor: f64, entries: &[(Col, f64)], side: f64) {
        if factor != 0.0 {
            self.offset -= factor * side;
            for &(col, value) in entries {
                self.cols[col].cost = cancelling_sum(self.cols[col].cost, factor * value);
                self.touch_col(col);
            }
        }
    }

    pub fn remove_row(&mut self, row: Row) {
        self.touch_cols_of(row);
        self.matrix.clear_row(row);
        self.rows[row].activity = Activity::default();
        self.rows[row].alive = false;
        self.size -= 1;
    }

    /// Takes a column out of its rows and the linear objective as the constant `value`.
    pub fn empty_col(&mut self, col: Col, value: f64) {
        let column = &mut self.cols[col];
        for entry in self.matrix.col(col) {
            let constraint = &mut self.rows[entry.at];
            constraint.activity.count_entry(entry.value, column.bounds, -1);
            constraint.shift(-entry.value * value);
            self.row_agenda.touch(entry.at, self.matrix.rows.len(entry.at));
        }
        self.matrix.clear_col(col);
        self.offset += std::mem::take(&mut column.cost) * value;
        column.bounds = Range::point(value);
    }

    /// Removes a column as the constant `value`.
    pub fn remove_col(&mut self, col: Col, value: f64) {
        self.empty_col(col, value);
        self.cols[col].alive = false;
        self.size -= 1;
    }
}

impl super::Constraint {
    #[inline]
    pub(super) fn shift(&mut self, shift: f64) {
        let moved =
            |side: f64| if (side + shift).abs() < 4.0 * f64::EPSILON * shift.abs() { 0.0 } else { side + shift };
        self.sides = Range::new(moved(self.sides.lower()), moved(self.sides.upper()));
        self.magnitude = self.magnitude.max(shift.abs());
    }
}
