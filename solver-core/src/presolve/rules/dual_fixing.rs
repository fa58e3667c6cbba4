//! Dual fixing, which includes empty columns and the dominated columns of Andersen and Andersen.
//!
//! If no row blocks a column's move in one direction and the move does not worsen the objective (see `column_move`),
//! the column is fixed at its bound in that direction. If that bound is infinite, an improving move shows that the
//! model is unbounded or infeasible, and a move without cost may make it a forcing column. If exactly one row blocks an
//! improving move and no bound does, that row is an implied equation. The duals of the reduced model need no repair
//! after a fixing or an implied equation.

use super::column_move::{ColumnMove, register_unbounded_singleton};
use super::implied_equation::convert_to_equation;
use super::{fixed_col, forcing_col};
use crate::basis::VarStatus;
use crate::index::Col;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::numerics::MIN_RAY_IMPROVEMENT;
use crate::presolve::state::{ColIntegrality, NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;

/// In a MIP, a column is not fixed at a bound of this size or more unless that improves the objective. An optimum of
/// modest size is more useful, and its rows lose fewer digits.
const MAX_ZERO_COST_FIXING: f64 = 1e5;

/// Applies the dual reductions to one column.
pub fn apply_dual_fixing(state: &mut PresolveState, col: Col) -> PresolveRuleResult {
    let column = state.cols[col];
    if !column.is_eliminable() {
        return Ok(());
    }
    let moves = BOTH_SIDES.map(|side| ColumnMove::new(state, col, side).filter(|col_move| col_move.unit_cost <= 0.0));
    let unblocked = moves.iter().flatten().filter(|col_move| col_move.blocking_row.is_none());
    let size = |col_move: &&ColumnMove| column.bounds[col_move.side].abs();
    if let Some(col_move) = unblocked.min_by(|a, b| size(a).total_cmp(&size(b))) {
        let bound = column.bounds[col_move.side];
        if state.is_mip
            && col_move.unit_cost == 0.0
            && col_move.side.sign() * bound >= MAX_ZERO_COST_FIXING
            && bound.is_finite()
        {
            if state.matrix.cols.len(col) == 0 {
                fixed_col::fix(state, col, column.bounds.clamp(0.0), VarStatus::Free);
                state.statistics.count(PresolveRule::DualFixing);
            }
            return Ok(());
        }
        if bound.is_finite() {
            fixed_col::fix_at(state, col, col_move.side);
            state.statistics.count(PresolveRule::DualFixing);
            return Ok(());
        }
        if col_move.unit_cost < -MIN_RAY_IMPROVEMENT * column.cost.abs().max(1.0) {
            return Err(NoFiniteOptimum::UnboundedOrInfeasible);
        }
        if forcing_col::remove_if_forcing(state, col, col_move.side) {
            return Ok(());
        }
    }
    let is_unbounded = |col_move: &&ColumnMove| col_move.unit_cost < 0.0 && column.bounds[col_move.side].is_infinite();
    if column.integrality == ColIntegrality::Continuous
        && let Some(&ColumnMove { side, blocking_row: Some(blocking_row), .. }) =
            moves.iter().flatten().find(is_unbounded)
    {
        convert_to_equation(state, blocking_row.index, side.times(blocking_row.value));
    }
    if state.matrix.cols.len(col) == 1 {
        register_unbounded_singleton(state, col);
    }
    Ok(())
}
