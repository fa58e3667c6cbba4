//! x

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

/// A longer row is hardly ever switched by one column.
const MAX_SWITCHED_ROW_LENGTH: usize = 50;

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
    let pushed = side.times(value);
    let margin = ANSWER_FEASIBILITY + 2.0 * RELATIVE_ROUNDING_ERROR * state.rows[row].max_slack(pushed).abs();
    let holding_slack = if column.is_integral() { (value.abs() - margin).max(0.0) } else { 0.0 };
    let Some((switch, weight)) = find_switch(state, row, pushed, col, holding_slack) else { return false };
    let (free, held) = (column.bounds[side], column.bounds[side.opposite()]);
    substitute_by_binary(
        state,
        col,
        switch,
        if pushed.times(weight) == BoundSide::Upper { [free, held] } else { [held, free] },
    );
    state.statistics.count(PresolveRule::DualSubstitution);
    true
}

/// A binary column that makes a side redundant at one value, and leaves at most `slack` at the other.
fn find_switch(state: &PresolveState, row: Row, side: BoundSide, except: Col, slack: f64) -> Option<(Col, f64)> {
    let constraint = &state.rows[row];
    let excess = -constraint.bounds.distance_inside(side, constraint.activity.bound(side));
    let needed = excess.max(constraint.max_slack(side) - slack);
    let least = needed - (RELATIVE_ROUNDING_ERROR * needed).min(PRESOLVE_FEASIBILITY);
    pairs_without(state.matrix.row(row), except)
        .find(|&(col, value)| value.abs() >= least && state.cols[col].is_binary())
}
