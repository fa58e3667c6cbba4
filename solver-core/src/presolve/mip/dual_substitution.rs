//! Dual substitution.
//!
//! Suppose that a column's move in one direction does not worsen the objective, and that only one row blocks it. A
//! binary column may *switch* that row: at one value the row is redundant, and at the other it forces the column to its
//! opposite bound. In some optimum the column is then an affine function of the binary column, and it is substituted.

use crate::index::{Col, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::matrix::{PresolveNonzero, pairs_without};
use crate::presolve::numerics::{PRESOLVE_FEASIBILITY, RELATIVE_ROUNDING_ERROR};
use crate::presolve::rules::column_move::ColumnMove;
use crate::presolve::rules::substitution::substitute_by_binary;
use crate::presolve::state::PresolveState;
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, FAR_BOUND};

/// Longer rows are not examined, since a single column hardly ever switches them.
const MAX_SWITCHED_ROW_LENGTH: usize = 50;

/// Applies dual substitution to a column's move towards `side`, and returns whether that succeeded.
pub fn substitute_if_switched(state: &mut PresolveState, col: Col, side: BoundSide) -> bool {
    let column = state.cols[col];
    let Some(ColumnMove { blocking_row: Some(PresolveNonzero { index: row, value, .. }), .. }) =
        ColumnMove::new(state, col, side).filter(|col_move| col_move.unit_cost <= 0.0)
    else {
        return false;
    };
    if column.bounds.width() >= FAR_BOUND || state.matrix.rows.len(row) > MAX_SWITCHED_ROW_LENGTH {
        return false;
    }
    let row_side = side.times(value);
    let margin = ANSWER_FEASIBILITY + 2.0 * RELATIVE_ROUNDING_ERROR * state.rows[row].max_slack(row_side).abs();
    let holding_slack = if column.is_integral() { (value.abs() - margin).max(0.0) } else { 0.0 };
    let Some((switch, weight)) = find_switch(state, row, row_side, col, holding_slack) else { return false };
    let (free, held) = (column.bounds[side], column.bounds[side.opposite()]);
    substitute_by_binary(
        state,
        col,
        switch,
        if row_side.times(weight) == BoundSide::Upper { [free, held] } else { [held, free] },
    );
    state.statistics.count(PresolveRule::DualSubstitution);
    true
}

/// A binary column, with its coefficient, that makes a row bound redundant at one value and leaves at most `slack` at
/// the other.
fn find_switch(state: &PresolveState, row: Row, side: BoundSide, except: Col, slack: f64) -> Option<(Col, f64)> {
    let constraint = &state.rows[row];
    let excess = -constraint.bounds.distance_inside(side, constraint.activity.bound(side));
    let needed = excess.max(constraint.max_slack(side) - slack);
    let least = needed - (RELATIVE_ROUNDING_ERROR * needed).min(PRESOLVE_FEASIBILITY);
    pairs_without(state.matrix.row(row), except)
        .find(|&(col, value)| value.abs() >= least && state.cols[col].is_binary())
}
