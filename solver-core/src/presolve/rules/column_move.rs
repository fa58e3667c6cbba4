//! x

use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::matrix::PresolveNonzero;
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::state::{MAX_SHORT_LENGTH, PresolveState};
use crate::solution::BoundSide;

/// A column's move towards one of its bounds.
#[derive(Clone, Copy)]
pub struct ColumnMove {
    col: Col,
    pub side: BoundSide,
    /// The price of a unit, over the objective and the rows that let it pass.
    pub unit_cost: f64,
    /// The one row that does not let it pass.
    pub blocking_row: Option<PresolveNonzero<Row>>,
}

impl ColumnMove {
    /// `None` if more than one row is in the way.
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

    #[inline]
    fn unit_cost_in_row(&self, state: &PresolveState, entry: &PresolveNonzero<Row>) -> f64 {
        let (constraint, pushed) = (&state.rows[entry.index], self.side.times(entry.value));
        let alone = if constraint.bounds[pushed].is_infinite() { 0.0 } else { f64::INFINITY };
        let singleton =
            constraint.unbounded_singletons[pushed.opposite() as usize].filter(|&singleton| singleton != self.col);
        let with_singleton =
            singleton.and_then(|singleton| singleton_unit_cost(state, entry.index, singleton, pushed.opposite()));
        with_singleton.map_or(alone, |unit_cost| alone.min(unit_cost * entry.value.abs()))
    }

    /// The side of one of the column's rows that the move reaches at no loss, if no bound stops it.
    pub fn tight_side(&self, state: &PresolveState, entry: &PresolveNonzero<Row>) -> Option<BoundSide> {
        let unit_cost = match self.blocking_row {
            Some(blocking_row) if blocking_row.index != entry.index => return None,
            Some(_) => self.unit_cost,
            None => cancelling_sum(self.unit_cost, -self.unit_cost_in_row(state, entry)),
        };
        let pushed = self.side.times(entry.value);
        (unit_cost <= 0.0 && state.rows[entry.index].bounds[pushed].is_finite()).then_some(pushed)
    }
}

/// What it costs for a singleton column to push its row's activity one unit towards `side`, if it can without end.
fn singleton_unit_cost(state: &PresolveState, row: Row, col: Col, side: BoundSide) -> Option<f64> {
    let column = &state.cols[col];
    if state.matrix.cols.len(col) != 1 || column.is_integral() || !column.is_eliminable() {
        return None;
    }
    let entry = state.matrix.col(col)[0];
    let is_unbounded = entry.index == row && column.bounds[side.times(entry.value)].is_infinite();
    is_unbounded.then(|| side.sign() * column.cost / entry.value)
}

pub fn register_unbounded_singleton(state: &mut PresolveState, col: Col) {
    let row = state.matrix.col(col)[0].index;
    for side in BOTH_SIDES {
        let Some(unit_cost) = singleton_unit_cost(state, row, col, side) else { continue };
        let best = state.rows[row].unbounded_singletons[side as usize]
            .and_then(|best| singleton_unit_cost(state, row, best, side));
        if best.is_none_or(|best| unit_cost < best) {
            state.rows[row].unbounded_singletons[side as usize] = Some(col);
            // A row of many singletons must not wake them all for each slightly better one.
            if best.is_none() || state.matrix.rows.len(row) <= MAX_SHORT_LENGTH {
                state.touch_cols_of(row);
            }
        }
    }
}
