//! Dominated rows. A row bound is redundant if a multiple of a shorter row, together with the column bounds, implies
//! it. The common case is a covering row that contains another. The dropped bound has a dual of zero, so there is
//! nothing to undo.
//!
//! The longer row is sought among the rows of the shorter row's shortest column. A bit signature rejects most of those
//! that lack one of its other columns.

use crate::index::{Col, Row, RowVec};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;

/// The search for dominated rows may read the matrix this many times, and more often while it succeeds.
const DOMINATED_ROW_MATRIX_READS: usize = 5;

/// The largest multiple of the shorter row that is used, since it also multiplies that row's error.
const MAX_DOMINATING_MULTIPLE: f64 = 10.0;

pub fn drop_dominated_rows(state: &mut PresolveState) -> PresolveRuleResult {
    let signature = |row| state.matrix.row(row).iter().fold(0_u64, |bits, entry| bits | 1 << (entry.index.0 % 64));
    let signatures: RowVec<_> = state.all_rows().map(signature).collect();
    let (mut work_limit, mut targets) = (RuleWorkLimit::new(state, DOMINATED_ROW_MATRIX_READS), Vec::new());
    for source in state.all_rows() {
        let entries = pairs(state.matrix.row(source));
        let Some((col, pivot)) = entries.min_by_key(|&(col, _)| state.matrix.cols.len(col)) else { continue };
        let may_contain = |&(row, value): &(Row, f64)| {
            signatures[source] & !signatures[row] == 0
                && row != source
                && !state.rows[row].bounds.is_point()
                && value.abs() <= MAX_DOMINATING_MULTIPLE * pivot.abs()
        };
        targets.extend(pairs(state.matrix.col(col)).filter(may_contain));
        for (row, value) in targets.drain(..) {
            if drop_implied_row_bounds(state, row, source, value / pivot) {
                work_limit.extend(1.0);
            }
        }
        if work_limit.is_reached(state) {
            break;
        }
    }
    Ok(())
}

/// Drops the bounds of `row` that `factor` times the row `source` implies, and returns whether there were any.
fn drop_implied_row_bounds(state: &mut PresolveState, row: Row, source: Row, factor: f64) -> bool {
    let (mut rest, mut row_bounds) = (state.rows[row].activity, state.rows[row].bounds);
    let subtract = |(col, value): (Col, f64)| {
        let (old, bounds) = (state.matrix.get(row, col), state.cols[col].bounds);
        rest.remove_entry(old, bounds);
        rest.add_entry(cancelling_sum(old, -factor * value), bounds);
        old != 0.0
    };
    if !pairs(state.matrix.row(source)).all(subtract) {
        return false;
    }
    let source_bounds = state.rows[source].bounds * factor;
    for side in BOTH_SIDES {
        if row_bounds[side].is_finite()
            && side.sign() * (source_bounds[side] + rest.bound(side)) <= side.sign() * row_bounds[side]
        {
            row_bounds[side] = ClosedInterval::ALL[side];
        }
    }
    let changed = row_bounds != state.rows[row].bounds;
    if changed {
        state.set_row_bounds(row, row_bounds);
        state.statistics.count(PresolveRule::DominatedRow);
    }
    changed
}
