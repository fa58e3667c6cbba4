//! Shifts an integer column with two values left, `k` and `k + 1`, to a binary column, which is what the other rules
//! look for.

use serde::{Deserialize, Serialize};

use crate::index::{Col, ColVec};
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep};
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::BasicSolution;

/// The postsolve record of a column from which the constant `by` was subtracted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShiftedColRecord {
    col: Col,
    by: f64,
}

pub fn shift_to_binary(state: &mut PresolveState, col: Col) {
    let column = state.cols[col];
    if column.is_integral() && column.is_eliminable() && column.bounds.width() == 1.0 && !column.is_binary() {
        state.shift_col(col, column.bounds.lower());
        state.postsolve_stack.push(ShiftedColRecord { col, by: column.bounds.lower() });
        state.statistics.count(PresolveRule::ShiftedColumn);
    }
}

impl PostsolveStep for ShiftedColRecord {
    fn undo_primal(&self, _: &PostsolveStack, values: &mut ColVec<f64>) {
        values[self.col] += self.by;
    }

    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        self.undo_primal(stack, &mut solution.values);
    }

    fn map_forward(&self, values: &mut ColVec<f64>) {
        values[self.col] -= self.by;
    }
}
