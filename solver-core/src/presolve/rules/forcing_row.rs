//! A row whose activity only just reaches a side fixes each of its columns at the bound that helps.
//!
//! Afterwards those columns may have reduced costs of the wrong sign. The row takes the smallest dual that mends them
//! all, and the column that needed it becomes basic in the row's place.

use serde::{Deserialize, Serialize};

use super::fixed_col;
use crate::basis::VarStatus;
use crate::index::{Col, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::matrix::pairs;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, SavedSparseVector};
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::EPSILON;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForcingRowRecord {
    row: Row,
    side: BoundSide,
    entries: SavedSparseVector<Col>,
}

pub fn remove_if_forcing(state: &mut PresolveState, row: Row, side: BoundSide) -> bool {
    let slack = state.rows[row].max_slack(side);
    if slack > EPSILON || state.matrix.row(row).iter().any(|entry| slack > EPSILON * entry.value.abs()) {
        return false;
    }
    let entries: Vec<_> = pairs(state.matrix.row(row)).collect();
    if !state.is_mip {
        let entries = state.postsolve_stack.save(entries.iter().copied());
        state.postsolve_stack.push(ForcingRowRecord { row, side, entries });
    }
    state.remove_row(row);
    entries.into_iter().for_each(|(col, value)| fixed_col::fix_at(state, col, side.opposite().times(value)));
    state.statistics.count(PresolveRule::ForcingRow);
    true
}

impl PostsolveStep for ForcingRowRecord {
    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        let ratios = stack.entries(self.entries).map(|(col, value)| (col, solution.reduced_costs[col] / value));
        let size = |&(_, ratio): &(Col, f64)| -self.side.sign() * ratio;
        let Some((col, dual)) = ratios.filter(|ratio| size(ratio) > 0.0).max_by(|a, b| size(a).total_cmp(&size(b)))
        else {
            return;
        };
        stack.entries(self.entries).for_each(|(col, value)| solution.reduced_costs[col] -= value * dual);
        (solution.duals[self.row], solution.basis.rows[self.row]) = (dual, self.side.status());
        (solution.reduced_costs[col], solution.basis.cols[col]) = (0.0, VarStatus::Basic);
    }
}
