//! Rows that are redundant by implied bounds. A row bound is redundant if it holds within the column bounds that
//! *other* rows imply.
//!
//! The implied bounds never enter the model, since a column at such a bound could not be nonbasic in the original. Each
//! remembers the row that implied it, and is used only while that row still has the bound from which it followed.

use crate::index::{Col, ColVec, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::PresolveNonzero;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;

/// A row's error is divided by the coefficient of the column that it bounds, and multiplied by that column's
/// coefficient in the other row. This is the largest factor by which it may grow.
const MAX_ERROR_GROWTH: f64 = 1e3;

/// A column bound that one row implies, with that row and the column's coefficient in it.
#[derive(Clone, Copy)]
struct RowImpliedBound {
    bound: f64,
    source: Row,
    coefficient: f64,
}

/// The tightest implied lower and upper bound of each column, where they are tighter than its own.
fn implied_bounds(state: &PresolveState) -> ColVec<[Option<RowImpliedBound>; 2]> {
    let mut implied = ColVec::filled(state.cols.len(), [None::<RowImpliedBound>; 2]);
    for source in state.live_rows() {
        let constraint = &state.rows[source];
        for row_side in BOTH_SIDES.into_iter().filter(|&side| constraint.can_imply_bounds(side)) {
            for &PresolveNonzero { index: col, value: coefficient, .. } in state.matrix.row(source) {
                let (side, bounds) = (row_side.times(coefficient), state.cols[col].bounds);
                let (bound, best) =
                    (constraint.implied_bound(coefficient, bounds, side), &mut implied[col][side as usize]);
                if side.sign() * bound < side.sign() * best.map_or(bounds[side], |best| best.bound) {
                    *best = Some(RowImpliedBound { bound, source, coefficient });
                }
            }
        }
    }
    implied
}

pub fn drop_implied_redundant_rows(state: &mut PresolveState) -> PresolveRuleResult {
    if state.live_rows().all(|row| state.rows[row].bounds.is_point()) {
        return Ok(());
    }
    let implied = implied_bounds(state);
    for row in state.all_rows() {
        for side in BOTH_SIDES {
            let mut row_bounds = state.rows[row].bounds;
            if !state.rows[row].alive || row_bounds.is_point() || row_bounds[side].is_infinite() {
                continue;
            }
            let term = |entry: &PresolveNonzero<Col>| {
                entry.value * best_bound(state, row, entry, side.times(entry.value), &implied)
            };
            if row_bounds.distance_inside(side, state.matrix.row(row).iter().map(term).sum()) >= 0.0 {
                row_bounds[side] = ClosedInterval::ALL[side];
                state.set_row_bounds(row, row_bounds);
                state.statistics.count(PresolveRule::ImpliedRedundantRow);
            }
        }
    }
    Ok(())
}

/// The bound on one `side` of the column of `entry` that may be used to show that `row` is redundant.
fn best_bound(
    state: &PresolveState,
    row: Row,
    entry: &PresolveNonzero<Col>,
    side: BoundSide,
    implied: &ColVec<[Option<RowImpliedBound>; 2]>,
) -> f64 {
    let is_usable = |implied: &RowImpliedBound| {
        implied.source != row
            && entry.value.abs() <= MAX_ERROR_GROWTH * implied.coefficient.abs()
            && state.rows[implied.source].bounds[side.times(implied.coefficient)].is_finite()
    };
    implied[entry.index][side as usize]
        .filter(is_usable)
        .map_or(state.cols[entry.index].bounds[side], |implied| implied.bound)
}
