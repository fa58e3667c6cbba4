//! Singleton rows and doubleton equations, which both turn into bounds of a column.
//!
//! A singleton row is such bounds and no more. In `ax + by = c`, the bounds of `x` pass to `y`, which leaves `x` free
//! to be substituted. If the column ends up at a bound that it was given, it becomes basic and hands its reduced cost
//! to the true owner of that bound: the singleton row, or `x`.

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
    #[serde(rename = "fixed")]
    is_fixed: bool,
}

/// Bounds a column so that its term in the row lies in `terms`. Says no if that takes a bound too large to be one.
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
