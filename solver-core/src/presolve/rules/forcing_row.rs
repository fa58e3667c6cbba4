//! Forcing rows. If a row's minimum activity equals its upper bound, or its maximum activity equals its lower bound,
//! each of its columns is fixed at the bound that attains that activity.
//!
//! After postsolve those columns may have reduced costs of the wrong sign. The row gets the dual of smallest size that
//! corrects them all, and the column that determines this dual becomes basic in place of the row.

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

/// The postsolve record of a forcing row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForcingRowRecord {
    row: Row,
    side: BoundSide,
    entries: SavedSparseVector<Col>,
}

/// Removes a row and fixes its columns if its bound on `side` is forcing, and returns whether it is.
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
