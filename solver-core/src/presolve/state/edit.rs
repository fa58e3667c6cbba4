//! The only methods that change the matrix and the row and column bounds. They update the activity bounds, and queue
//! the affected rows and columns for the local rules.

use super::{ColIntegrality, NoFiniteOptimum, PresolveRuleResult, PresolveState, RowActivityBounds};
use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::{PRESOLVE_FEASIBILITY, RELATIVE_ROUNDING_ERROR, cancelling_sum};
use crate::solution::BoundSide;
use crate::tolerance::EPSILON;

impl PresolveState {
    /// Queues a row for the local rules.
    pub fn touch_row(&mut self, row: Row) {
        self.row_queue.push_changed(row, self.matrix.rows.len(row));
    }

    /// Queues a column for the local rules.
    pub fn touch_col(&mut self, col: Col) {
        self.col_queue.push_changed(col, self.matrix.cols.len(col));
    }

    /// Queues all columns of a row.
    pub fn touch_cols_of(&mut self, row: Row) {
        for entry in self.matrix.row(row) {
            self.col_queue.push_changed(entry.index, self.matrix.cols.len(entry.index));
        }
    }

    /// Sets a column's bound without any check or rounding.
    pub fn set_col_bound(&mut self, col: Col, side: BoundSide, value: f64) {
        let old = std::mem::replace(&mut self.cols[col].bounds[side], value);
        for entry in self.matrix.col(col) {
            let (activity, end) = (&mut self.rows[entry.index].activity, side.times(entry.value));
            activity.remove_term(end, entry.value * old);
            activity.add_term(end, entry.value * value);
            self.row_queue.push_changed(entry.index, self.matrix.rows.len(entry.index));
        }
        self.touch_col(col);
    }

    /// Tightens a column's bound to `value`, which may be off by `error`, and returns whether the bound changed.
    ///
    /// A continuous column's bound stops at the opposite bound. The caller must know whether that is feasible.
    pub fn tighten(&mut self, col: Col, side: BoundSide, value: f64, error: f64) -> PresolveRuleResult<bool> {
        let column = self.cols[col];

        let value = if column.is_integral() { side.round_inwards(value, error.min(0.5)) } else { value };
        if value.is_infinite() || column.bounds.distance_inside(side, value) <= 0.0 {
            return Ok(false);
        }
        let width = column.bounds.distance_inside(side.opposite(), value);
        if width < 0.0 && column.is_integral() {
            return Err(NoFiniteOptimum::Infeasible);
        }
        let meets_opposite_bound = width <= 10.0 * RELATIVE_ROUNDING_ERROR * value.abs().min(1e3);
        let value = if meets_opposite_bound { column.bounds[side.opposite()] } else { value };
        // In a special ordered set, a bound that rounding has left just beyond zero would force the member to be
        // nonzero.
        let is_rounded_zero = self.is_mip
            && column.external_uses > 0
            && value.abs() < EPSILON
            && self.protected_entries(col).next().is_none();
        let value = if is_rounded_zero { column.bounds.clamp(0.0) } else { value };
        if value != column.bounds[side] {
            self.set_col_bound(col, side, value);
        }
        Ok(value != column.bounds[side])
    }

    pub fn set_integrality(&mut self, col: Col, integrality: ColIntegrality) {
        self.cols[col].integrality = integrality;
        for entry in self.matrix.col(col) {
            self.row_queue.push_changed(entry.index, self.matrix.rows.len(entry.index));
        }
        self.touch_col(col);
    }

    pub fn set_row_bounds(&mut self, row: Row, row_bounds: ClosedInterval) {
        let old = std::mem::replace(&mut self.rows[row].bounds, row_bounds);
        self.touch_row(row);
        if BOTH_SIDES.into_iter().any(|side| old[side].is_finite() && row_bounds[side].is_infinite()) {
            self.touch_cols_of(row);
        }
    }

    /// Adds a constant to both row bounds.
    pub fn shift_row_bounds(&mut self, row: Row, shift: f64) {
        self.rows[row].shift(shift);
        self.touch_row(row);
    }

    /// Replaces a column `x` by `x - origin`.
    pub fn shift_col(&mut self, col: Col, origin: f64) {
        let column = self.cols[col];
        BOTH_SIDES.into_iter().for_each(|side| self.set_col_bound(col, side, column.bounds[side] - origin));
        self.matrix.col(col).iter().for_each(|entry| self.rows[entry.index].shift(-entry.value * origin));
        self.offset += column.cost * origin;
        self.cols[col].is_redefined = true;
    }

    /// Sets a coefficient, and returns the old one.
    pub fn set_coefficient(&mut self, row: Row, col: Col, value: f64) -> f64 {
        let (old, _) = self.matrix.update(row, col, |_| value);
        self.rows[row].activity.remove_entry(old, self.cols[col].bounds);
        self.rows[row].activity.add_entry(value, self.cols[col].bounds);
        self.touch_row(row);
        self.touch_col(col);
        old
    }

    /// Records that a row has taken on `factor` times the rounding error of the row `source`.
    pub fn inherit_rounding_error(&mut self, row: Row, factor: f64, source: Row) {
        self.rows[row].largest_shift = self.rows[row].largest_shift.max(factor.abs() * self.rows[source].largest_shift);
    }

    /// Adds `factor` times the equation `entries = rhs` to a row.
    pub fn add_equation(&mut self, row: Row, factor: f64, entries: &[(Col, f64)], rhs: f64) {
        self.shift_row_bounds(row, factor * rhs);
        // A coefficient that was computed from row or column bounds carries their rounding error, which is all that is
        // left when it cancels. Such negligible entries are dropped.
        let negligible_size =
            if self.is_mip { self.rows[row].rounding_error().clamp(EPSILON, PRESOLVE_FEASIBILITY) } else { 0.0 };
        let mut negligible_entries = Vec::new();
        let activity = &mut self.rows[row].activity;
        self.matrix.add_row(row, factor, entries, |col, old, new| {
            if old != 0.0 && new != 0.0 && new.abs() * self.cols[col].bounds.width().max(1.0) < negligible_size {
                negligible_entries.push((col, new));
            }
            activity.remove_entry(old, self.cols[col].bounds);
            activity.add_entry(new, self.cols[col].bounds);
        });
        entries.iter().for_each(|&(col, _)| self.touch_col(col));
        for (col, value) in negligible_entries {
            self.set_coefficient(row, col, 0.0);
            self.shift_row_bounds(row, -value * self.cols[col].bounds.lower());
        }
    }

    /// Adds `factor * (entries - rhs)`, which is zero, to the objective.
    pub fn add_equation_to_cost(&mut self, factor: f64, entries: &[(Col, f64)], rhs: f64) {
        if factor != 0.0 {
            self.offset -= factor * rhs;
            for &(col, value) in entries {
                self.cols[col].cost = cancelling_sum(self.cols[col].cost, factor * value);
                self.touch_col(col);
            }
        }
    }

    pub fn remove_row(&mut self, row: Row) {
        self.touch_cols_of(row);
        self.matrix.clear_row(row);
        self.rows[row].activity = RowActivityBounds::default();
        self.rows[row].alive = false;
        self.size -= 1;
    }

    /// Replaces a column by the constant `value` in its rows and the linear objective, but keeps it in the model.
    pub fn clear_col(&mut self, col: Col, value: f64) {
        let column = &mut self.cols[col];
        for entry in self.matrix.col(col) {
            let constraint = &mut self.rows[entry.index];
            constraint.activity.remove_entry(entry.value, column.bounds);
            constraint.shift(-entry.value * value);
            self.row_queue.push_changed(entry.index, self.matrix.rows.len(entry.index));
        }
        self.matrix.clear_col(col);
        self.offset += std::mem::take(&mut column.cost) * value;
        column.bounds = ClosedInterval::point(value);
    }

    /// Replaces a column by the constant `value`, and removes it.
    pub fn remove_col(&mut self, col: Col, value: f64) {
        self.clear_col(col, value);
        self.cols[col].alive = false;
        self.size -= 1;
    }
}

impl super::PresolveRow {
    /// Adds a constant to both row bounds. A bound that cancels up to rounding error becomes zero.
    #[inline]
    pub(super) fn shift(&mut self, shift: f64) {
        let moved = |rhs: f64| if (rhs + shift).abs() < 4.0 * f64::EPSILON * shift.abs() { 0.0 } else { rhs + shift };
        self.bounds = ClosedInterval::new(moved(self.bounds.lower()), moved(self.bounds.upper()));
        self.largest_shift = self.largest_shift.max(shift.abs());
    }
}
