//! Column bounds that come from a singleton row or a doubleton equation, and their postsolve.
//!
//! If the column ends up nonbasic at such a bound, it becomes basic. Its reduced cost moves to the source of the bound,
//! which becomes nonbasic: the singleton row, or the other column of the doubleton.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::PresolveNonzero;
use crate::presolve::numerics::PRESOLVE_FEASIBILITY;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, active_side};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::solution::BasicSolution;
use crate::tolerance::INFINITE_BOUND;

/// The postsolve record of column bounds that came from a singleton row or a doubleton equation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundsFromRowRecord {
    row: Row,
    col: Col,
    coefficient: f64,
    /// The other column of a doubleton, with its coefficient.
    partner: Option<(Col, f64)>,
    /// For each side, whether the bound came from the row.
    #[serde(rename = "given")]
    is_from_row: [bool; 2],
    /// Whether the new bounds fix the column.
    #[serde(rename = "fixed")]
    is_fixed: bool,
}

/// Tightens a column's bounds so that its term in the row lies in `terms`. Returns false, and changes nothing, if a
/// finite bound would be so large that it counts as infinite.
pub fn tighten_bounds_from_row(
    state: &mut PresolveState,
    row: Row,
    entry: PresolveNonzero<Col>,
    terms: ClosedInterval,
    partner: Option<(Col, f64)>,
) -> PresolveRuleResult<bool> {
    let (col, coefficient) = (entry.index, entry.value);
    if terms.magnitude() >= INFINITE_BOUND * coefficient.abs() {
        return Ok(false);
    }
    let tolerance =
        state.rows[row].rounding_error() + PRESOLVE_FEASIBILITY * partner.map_or(1.0, |(_, value)| value.abs());
    let mut is_from_row = [false; 2];
    for side in BOTH_SIDES {
        let bound = terms[side.times(coefficient)] / coefficient + 0.0;
        is_from_row[side as usize] = state.tighten(col, side, bound, tolerance / coefficient.abs())?;
    }
    if !state.is_mip && is_from_row != [false; 2] {
        let is_fixed = state.cols[col].bounds.is_point();
        state.postsolve_stack.push(BoundsFromRowRecord { row, col, coefficient, partner, is_from_row, is_fixed });
    }
    Ok(true)
}

impl PostsolveStep for BoundsFromRowRecord {
    fn undo_basic(&self, _: &PostsolveStack, solution: &mut BasicSolution) {
        let reduced_cost = solution.reduced_costs[self.col];
        let side = active_side(&mut solution.basis.cols[self.col], reduced_cost, self.is_fixed);
        let Some(side) = side.filter(|&side| self.is_from_row[side as usize]) else { return };
        let (dual, term_side) = (reduced_cost / self.coefficient, side.times(self.coefficient));
        solution.duals[self.row] += dual;
        (solution.reduced_costs[self.col], solution.basis.cols[self.col]) = (0.0, VarStatus::Basic);
        match self.partner {
            None => solution.basis.rows[self.row] = term_side.status(),
            Some((partner, coefficient)) => {
                solution.reduced_costs[partner] = -coefficient * dual;
                solution.basis.cols[partner] = term_side.times(-coefficient).status();
            }
        }
    }
}
