//! Implied integer detection: finds continuous columns that are integer in some optimum.
//!
//! Call a row an *integer row* for a column if its other columns are integers, and its coefficients and bounds are
//! integers after division by this column's coefficient. One such equation makes the column integer at every feasible
//! point (primal detection). If all its rows are integer rows and its bounds are integers, the column ranges between
//! two integers once the others are fixed, and one of those is optimal (dual detection).

use crate::index::{Col, Row, RowVec};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::{PresolveNonzero, pairs};
use crate::presolve::numerics::is_near_integer;
use crate::presolve::state::{ColIntegrality, NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::tolerance::ANSWER_INTEGRALITY;

fn has_integer_ends(interval: ClosedInterval) -> bool {
    BOTH_SIDES.into_iter().all(|side| interval[side].is_infinite() || is_near_integer(interval[side]))
}

/// `continuous_counts` has the number of continuous columns in each row.
fn is_implied(state: &PresolveState, col: Col, continuous_counts: &RowVec<u32>) -> bool {
    let is_integer_row = |entry: &PresolveNonzero<Row>| {
        continuous_counts[entry.index] == 1
            && has_integer_ends(state.rows[entry.index].bounds * entry.value.recip())
            && pairs(state.matrix.row(entry.index)).all(|(_, value)| is_near_integer(value / entry.value))
    };
    let (column, entries) = (&state.cols[col], state.matrix.col(col));
    entries.iter().any(|entry| state.rows[entry.index].bounds.is_point() && is_integer_row(entry))
        || (column.is_eliminable() && has_integer_ends(column.bounds) && entries.iter().all(is_integer_row))
}

pub fn find_implied_integers(state: &mut PresolveState) -> PresolveRuleResult {
    let mut pending: Vec<_> = state.live_cols().filter(|&col| !state.cols[col].is_integral()).collect();
    let mut continuous_counts = RowVec::filled(state.rows.len(), 0);
    pending.iter().flat_map(|&col| state.matrix.col(col)).for_each(|entry| continuous_counts[entry.index] += 1);
    while let Some(col) = pending.pop() {
        if state.cols[col].is_integral() || !is_implied(state, col, &continuous_counts) {
            continue;
        }
        state.set_integrality(col, ColIntegrality::ImpliedInteger);
        state.statistics.count(PresolveRule::ImpliedInteger);
        for side in BOTH_SIDES {
            let bound = state.cols[col].bounds[side];
            state.set_col_bound(col, side, side.round_inwards(bound, ANSWER_INTEGRALITY));
        }
        if state.cols[col].bounds.width() < 0.0 {
            return Err(NoFiniteOptimum::Infeasible);
        }
        for entry in state.matrix.col(col) {
            continuous_counts[entry.index] -= 1;
            if continuous_counts[entry.index] == 1 {
                let cols = state.matrix.row(entry.index).iter().map(|entry| entry.index);
                pending.extend(cols.filter(|&col| !state.cols[col].is_integral()));
            }
        }
    }
    Ok(())
}
