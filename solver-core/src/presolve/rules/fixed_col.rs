//! Fixed columns. A column with a known value moves into the row bounds, the objective's constant, and the costs of the
//! columns with which it shares quadratic terms.
//!
//! Postsolve makes it nonbasic, with the reduced cost `c + Qx - a'y` over the rows that it had when it was removed.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::matrix::pairs;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, SavedSparseVector};
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::{BasicSolution, BoundSide};

/// In a MIP, a column that is fixed at a larger value stays in Q. Adding its square to the objective's constant would
/// round away the digits on which nodes are pruned.
const MAX_FIXED_QUADRATIC_VALUE: f64 = 1e4;

/// The postsolve record of a fixed column.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FixedColRecord {
    col: Col,
    status: VarStatus,
    value: f64,
    cost: f64,
    entries: SavedSparseVector<Row>,
    quadratic: SavedSparseVector<Col>,
}

impl FixedColRecord {
    /// A record that restores only the value, which is all that a MIP needs.
    pub fn primal_only(col: Col, value: f64) -> Self {
        let (entries, quadratic) = Default::default();
        Self { col, status: VarStatus::AtLower, value, cost: 0.0, entries, quadratic }
    }
}

/// Removes a column if its bounds are equal, and returns whether they are.
pub fn remove_if_fixed(state: &mut PresolveState, col: Col) -> bool {
    let fixed = state.cols[col].bounds.is_point();
    if fixed {
        fix_at(state, col, BoundSide::Lower);
        if !state.cols[col].alive {
            state.statistics.count(PresolveRule::FixedColumn);
        }
    }
    fixed
}

/// Fixes a column at one of its bounds.
pub fn fix_at(state: &mut PresolveState, col: Col, side: BoundSide) {
    fix(state, col, state.cols[col].bounds[side], side.status());
}

/// Fixes a column at a value, and removes it if possible. Postsolve gives it the basis status `status`.
pub fn fix(state: &mut PresolveState, col: Col, value: f64, status: VarStatus) {
    let quadratic: Vec<_> = state.quadratic_terms(col).collect();
    // The column must stay in the model while a protected row or a special ordered set uses it.
    let is_still_used = state.cols[col].external_uses as usize > quadratic.len();
    if is_still_used || (state.is_mip && !quadratic.is_empty() && value.abs() > MAX_FIXED_QUADRATIC_VALUE) {
        return state.clear_col(col, value);
    }
    let mut record = FixedColRecord { status, cost: state.cols[col].cost, ..FixedColRecord::primal_only(col, value) };
    if !state.is_mip {
        record.entries = state.postsolve_stack.save(pairs(state.matrix.col(col)));
        record.quadratic = state.postsolve_stack.save(quadratic.iter().copied());
    }
    state.postsolve_stack.push(record);
    for (other, weight) in quadratic {
        state.cols[other].cost += if other == col { 0.5 } else { 1.0 } * weight * value;
        state.cols[other].external_uses -= 1;
        state.touch_col(other);
    }
    state.remove_col(col, value);
}

impl PostsolveStep for FixedColRecord {
    fn undo_primal(&self, _: &PostsolveStack, values: &mut ColVec<f64>) {
        values[self.col] = self.value;
    }

    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        self.undo_primal(stack, &mut solution.values);
        let gradient = self.cost + stack.dot(self.quadratic, &solution.values);
        solution.reduced_costs[self.col] = gradient - stack.dot(self.entries, &solution.duals);
        solution.basis.cols[self.col] = self.status;
    }
}
