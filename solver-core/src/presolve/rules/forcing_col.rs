//! Forcing columns, as HiGHS calls them. This is dual fixing at an infinite bound: a column with zero cost that can
//! move without limit in a direction that no row locks can satisfy all its rows. The column and its rows are removed.
//!
//! Postsolve moves the column as little as those rows require. It becomes basic in place of the row that requires the
//! most. All their duals are zero.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::matrix::{pairs, pairs_without};
use crate::presolve::numerics::PRESOLVE_FEASIBILITY;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, SavedSparseVector};
use crate::presolve::state::{ColIntegrality, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::{BasicSolution, BoundSide};

/// A row that was removed together with a forcing column.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct ForcingColRow {
    row: Row,
    coefficient: f64,
    #[serde(rename = "side")]
    rhs: f64,
    /// The row without the forcing column.
    others: SavedSparseVector<Col>,
}

/// The postsolve record of a forcing column and its rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForcingColRecord {
    col: Col,
    direction: BoundSide,
    /// The bound that the column moves away from.
    start: f64,
    #[serde(rename = "integer")]
    is_integer: bool,
    #[serde(rename = "needs")]
    removed_rows: Vec<ForcingColRow>,
}

/// Removes a column and its rows if it is a forcing column, and returns whether it is. The column must have no bound in
/// `direction`.
pub fn remove_if_forcing(state: &mut PresolveState, col: Col, direction: BoundSide) -> bool {
    let column = state.cols[col];
    let is_unlocked = |(row, value): (Row, f64)| state.rows[row].bounds[direction.times(value)].is_infinite();
    if column.cost != 0.0 || !pairs(state.matrix.col(col)).all(is_unlocked) {
        return false;
    }
    let mut removed_rows = Vec::new();
    for (row, coefficient) in pairs(state.matrix.col(col)).collect::<Vec<_>>() {
        let rhs = state.rows[row].bounds[direction.times(-coefficient)];
        let others = state.postsolve_stack.save(pairs_without(state.matrix.row(row), col));
        removed_rows.push(ForcingColRow { row, coefficient, rhs, others });
        state.remove_row(row);
    }
    let (start, is_integer) = (column.bounds[direction.opposite()], column.integrality == ColIntegrality::Integer);
    state.postsolve_stack.push(ForcingColRecord { col, direction, start, is_integer, removed_rows });
    state.remove_col(col, 0.0);
    state.statistics.count(PresolveRule::ForcingColumn);
    true
}

impl ForcingColRecord {
    /// Sets the column's value, and returns the row that determines it, if any.
    fn restore_value(&self, stack: &PostsolveStack, values: &mut ColVec<f64>) -> Option<&ForcingColRow> {
        let sign = self.direction.sign();
        let (mut value, mut binding_row) = (self.start, None);
        for saved_row in &self.removed_rows {
            let mut needed = (saved_row.rhs - stack.dot(saved_row.others, values)) / saved_row.coefficient;
            if self.is_integer {
                needed = sign * (sign * needed - PRESOLVE_FEASIBILITY / saved_row.coefficient.abs().max(1.0)).ceil();
            }
            if sign * needed > sign * value {
                (value, binding_row) = (needed, Some(saved_row));
            }
        }
        values[self.col] = if value.is_finite() { value } else { 0.0 };
        binding_row
    }
}

impl PostsolveStep for ForcingColRecord {
    fn undo_primal(&self, stack: &PostsolveStack, values: &mut ColVec<f64>) {
        self.restore_value(stack, values);
    }

    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        solution.basis.cols[self.col] = match self.restore_value(stack, &mut solution.values) {
            Some(saved_row) => {
                solution.basis.rows[saved_row.row] = self.direction.times(-saved_row.coefficient).status();
                VarStatus::Basic
            }
            None if self.start.is_finite() => self.direction.opposite().status(),
            None => VarStatus::Free,
        };
    }
}
