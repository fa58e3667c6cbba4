//! The cost of moving one column in one direction, on which the dual reductions are based. It is the primal view of a
//! bound on the column's reduced cost.
//!
//! A row allows the move at no cost if it has no finite bound in that direction, that is, if it does not *lock* the
//! column. It allows the move at some cost if it has an *unbounded singleton*: a continuous column singleton that can
//! compensate any change of the activity. Otherwise the row blocks the move.

use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::matrix::PresolveNonzero;
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::state::{MAX_SHORT_LENGTH, PresolveState};
use crate::solution::BoundSide;

/// The move of one column towards one of its bounds, with its cost and the row that blocks it.
#[derive(Clone, Copy)]
pub struct ColumnMove {
    col: Col,
    pub side: BoundSide,
    /// The cost of moving one unit, in the objective and in the rows that allow the move.
    pub unit_cost: f64,
    /// The column's nonzero in the only row that blocks the move, if there is one.
    pub blocking_row: Option<PresolveNonzero<Row>>,
}

impl ColumnMove {
    /// Returns `None` if more than one row blocks the move.
    pub fn new(state: &PresolveState, col: Col, side: BoundSide) -> Option<ColumnMove> {
        let mut this = ColumnMove { col, side, unit_cost: side.sign() * state.cols[col].cost, blocking_row: None };
        for entry in state.matrix.col(col) {
            let unit_cost = this.unit_cost_in_row(state, entry);
            if unit_cost.is_finite() {
                this.unit_cost = cancelling_sum(this.unit_cost, unit_cost);
            } else if this.blocking_row.replace(*entry).is_some() {
                return None;
            }
        }
        Some(this)
    }

    /// What one unit of the move costs in one row. It is infinite if the row blocks the move.
    #[inline]
    fn unit_cost_in_row(&self, state: &PresolveState, entry: &PresolveNonzero<Row>) -> f64 {
        let (constraint, row_side) = (&state.rows[entry.index], self.side.times(entry.value));
        let without_singleton = if constraint.bounds[row_side].is_infinite() { 0.0 } else { f64::INFINITY };
        let singleton =
            constraint.unbounded_singletons[row_side.opposite() as usize].filter(|&singleton| singleton != self.col);
        let with_singleton =
            singleton.and_then(|singleton| singleton_unit_cost(state, entry.index, singleton, row_side.opposite()));
        with_singleton.map_or(without_singleton, |unit_cost| without_singleton.min(unit_cost * entry.value.abs()))
    }

    /// The side of the row of `entry` that the move can make tight without worsening the objective, provided that no
    /// column bound stops it.
    pub fn tight_side(&self, state: &PresolveState, entry: &PresolveNonzero<Row>) -> Option<BoundSide> {
        let unit_cost = match self.blocking_row {
            Some(blocking_row) if blocking_row.index != entry.index => return None,
            Some(_) => self.unit_cost,
            None => cancelling_sum(self.unit_cost, -self.unit_cost_in_row(state, entry)),
        };
        let row_side = self.side.times(entry.value);
        (unit_cost <= 0.0 && state.rows[entry.index].bounds[row_side].is_finite()).then_some(row_side)
    }
}

/// The cost for a column singleton to move its row's activity one unit towards `side`, if it can do so without limit.
fn singleton_unit_cost(state: &PresolveState, row: Row, col: Col, side: BoundSide) -> Option<f64> {
    let column = &state.cols[col];
    if state.matrix.cols.len(col) != 1 || column.is_integral() || !column.is_eliminable() {
        return None;
    }
    let entry = state.matrix.col(col)[0];
    let is_unbounded = entry.index == row && column.bounds[side.times(entry.value)].is_infinite();
    is_unbounded.then(|| side.sign() * column.cost / entry.value)
}

/// Stores a column singleton in its row for each direction in which it is the cheapest unbounded one.
pub fn register_unbounded_singleton(state: &mut PresolveState, col: Col) {
    let row = state.matrix.col(col)[0].index;
    for side in BOTH_SIDES {
        let Some(unit_cost) = singleton_unit_cost(state, row, col, side) else { continue };
        let best = state.rows[row].unbounded_singletons[side as usize]
            .and_then(|best| singleton_unit_cost(state, row, best, side));
        if best.is_none_or(|best| unit_cost < best) {
            state.rows[row].unbounded_singletons[side as usize] = Some(col);
            // A long row must not queue all its columns again for each slightly cheaper singleton.
            if best.is_none() || state.matrix.rows.len(row) <= MAX_SHORT_LENGTH {
                state.touch_cols_of(row);
            }
        }
    }
}
