//! Dominated columns (Gamrath, Koch, Martin, Miltenberger and Weninger).
//!
//! Suppose that moving `x` one step towards a bound and a *partner* `y` one step in some direction worsens neither the
//! objective nor any row. Then some optimum has `x` at that bound, or `y` at the bound where it has to stop. So `x` is
//! fixed if `y` never has to stop, or if `y` at that bound forces `x` to its own bound or leaves it free to go there.
//!
//! A partner has to compensate for `x` in each row that locks the move of `x`, so it is sought in the shortest such
//! row. A bit signature of the locking rows in each direction rejects nearly all candidates.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::matrix::{PresolveNonzero, pairs, pairs_without};
use crate::presolve::rules::fixed_col::fix_at;
use crate::presolve::rules::implied_free_cols::bound_is_implied;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// The search for dominated columns may read the matrix this many times, and more often while it succeeds.
const DOMINATED_COL_MATRIX_READS: usize = 10;

/// A column and the direction in which it moves.
type ColDirection = (Col, BoundSide);

/// A column's cost, and a bit signature of the rows that lock it in each direction.
#[derive(Clone, Copy, Default)]
struct LockSignature {
    rows: [u64; 2],
    cost: f64,
}

/// The signatures and scratch space of the search for dominated columns.
struct DominatedColSearch {
    signatures: ColVec<LockSignature>,
    /// What the joint step under study adds to each row's activity. It is zero between uses.
    change: RowVec<f64>,
}

/// Whether a row has a finite bound in the direction of `change`.
fn is_locked(state: &PresolveState, row: Row, change: f64) -> bool {
    change != 0.0 && state.rows[row].bounds[BoundSide::Upper.times(change)].is_finite()
}

/// The column's nonzeros in the rows that lock its move.
fn locking_rows(state: &PresolveState, (col, side): ColDirection) -> impl Iterator<Item = &PresolveNonzero<Row>> {
    state.matrix.col(col).iter().filter(move |entry| is_locked(state, entry.index, side.sign() * entry.value))
}

pub fn fix_dominated_cols(state: &mut PresolveState) -> PresolveRuleResult {
    let bits = |step: ColDirection| locking_rows(state, step).fold(0, |bits, entry| bits | 1 << (entry.index.0 % 64));
    let signature = |col| LockSignature { rows: BOTH_SIDES.map(|side| bits((col, side))), cost: state.cols[col].cost };
    let signatures = state.all_cols().map(signature).collect();
    let mut search = DominatedColSearch { signatures, change: RowVec::filled(state.rows.len(), 0.0) };
    let mut work_limit = RuleWorkLimit::new(state, DOMINATED_COL_MATRIX_READS);
    for col in state.all_cols() {
        for side in BOTH_SIDES {
            let column = &state.cols[col];
            if column.is_eliminable() && column.bounds[side].is_finite() && search.is_dominated(state, (col, side)) {
                fix_at(state, col, side);
                state.statistics.count(PresolveRule::DominatedColumn);
                work_limit.extend(1.0);
            }
        }
        if work_limit.is_reached(state) {
            break;
        }
    }
    Ok(())
}

impl DominatedColSearch {
    fn is_dominated(&mut self, state: &PresolveState, step @ (col, side): ColDirection) -> bool {
        let Some(shortest) = locking_rows(state, step).min_by_key(|entry| state.matrix.rows.len(entry.index)) else {
            return false;
        };
        let (own, change) = (self.signatures[col], side.sign() * shortest.value);
        let (own_locks, opposite_locks) = (own.rows[side as usize], own.rows[side.opposite() as usize]);
        pairs_without(state.matrix.row(shortest.index), col).any(|(partner, value)| {
            let (theirs, direction) = (&self.signatures[partner], BoundSide::Lower.times(change * value));
            value.abs() >= change.abs()
                && own_locks & !theirs.rows[direction.opposite() as usize] == 0
                && theirs.rows[direction as usize] & !opposite_locks == 0
                && side.sign() * own.cost + direction.sign() * theirs.cost <= 0.0
                && state.cols[partner].is_eliminable()
                && state.cols[partner].is_integral() == state.cols[col].is_integral()
                && self.joint_step_is_unlocked(state, step, (partner, direction))
                && can_reach_bound(state, step, (partner, direction))
        })
    }

    /// Whether moving both columns one step brings no row closer to a finite bound.
    fn joint_step_is_unlocked(&mut self, state: &PresolveState, step: ColDirection, partner: ColDirection) -> bool {
        let changes =
            |(col, side): ColDirection| pairs(state.matrix.col(col)).map(move |(row, a)| (row, side.sign() * a));
        let both = changes(step).chain(changes(partner));
        both.clone().for_each(|(row, change)| self.change[row] += change);
        both.filter(|&(row, _)| is_locked(state, row, std::mem::take(&mut self.change[row]))).count() == 0
    }
}

/// Whether the column can reach its bound even if the partner's bound stops their joint move.
fn can_reach_bound(
    state: &PresolveState,
    step @ (col, side): ColDirection,
    (partner, direction): ColDirection,
) -> bool {
    if bound_is_implied(state, partner, direction) {
        return true;
    }
    let (own, theirs) = (&state.cols[col], &state.cols[partner]);
    // The row's minimum or maximum activity, with the partner at its bound.
    let activity = |row: Row, end: BoundSide| {
        let (mut activity, value) = (state.rows[row].activity, state.matrix.get(row, partner));
        activity.remove_entry(value, theirs.bounds);
        activity.bound(end) + value * theirs.bounds[direction]
    };
    let forces = |entry: &PresolveNonzero<Row>| {
        let end = side.times(entry.value);
        let slack = state.rows[entry.index].bounds.distance_inside(end.opposite(), activity(entry.index, end));
        slack <= if own.is_integral() { entry.value.abs() - ANSWER_FEASIBILITY } else { 0.0 }
    };
    let is_redundant = |entry: &PresolveNonzero<Row>| {
        let end = side.times(entry.value);
        state.rows[entry.index].bounds.distance_inside(end, activity(entry.index, end)) >= 0.0
    };
    locking_rows(state, (col, side.opposite())).any(forces)
        || (side.sign() * own.cost <= 0.0 && locking_rows(state, step).all(is_redundant))
}
