//! Singleton rows. A row with one nonzero, `l <= ax <= u`, becomes bounds on `x` and is removed.

use super::bounds_from_row::tighten_bounds_from_row;
use crate::index::Row;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;

pub fn remove_singleton_row(state: &mut PresolveState, row: Row) -> PresolveRuleResult {
    if tighten_bounds_from_row(state, row, state.matrix.row(row)[0], state.rows[row].bounds, None)? {
        state.remove_row(row);
        state.statistics.count(PresolveRule::SingletonRow);
    }
    Ok(())
}
