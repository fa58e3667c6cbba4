//! Implied equations: an inequality that is tight in some optimum becomes an equation.
//!
//! Dual fixing and implied free column substitution find such rows. Postsolve only has to tell at which of its original
//! bounds the row is nonbasic.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::Row;
use crate::presolve::interval::{BoundSideExt, ClosedInterval};
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep};
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::{BasicSolution, BoundSide};

/// The postsolve record of an inequality that was turned into an equation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImpliedEquationRecord {
    row: Row,
    side: BoundSide,
}

/// Makes a row an equation at its bound on `side`, unless it is an equation already.
pub fn convert_to_equation(state: &mut PresolveState, row: Row, side: BoundSide) {
    let row_bounds = state.rows[row].bounds;
    if !row_bounds.is_point() {
        state.set_row_bounds(row, ClosedInterval::point(row_bounds[side]));
        state.postsolve_stack.push(ImpliedEquationRecord { row, side });
        state.statistics.count(PresolveRule::ImpliedEquation);
    }
}

impl PostsolveStep for ImpliedEquationRecord {
    fn undo_basic(&self, _: &PostsolveStack, solution: &mut BasicSolution) {
        if solution.basis.rows[self.row] != VarStatus::Basic {
            solution.basis.rows[self.row] = self.side.status();
        }
    }
}
