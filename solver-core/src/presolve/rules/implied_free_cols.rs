//! Implied free column substitution, which includes free column singletons and is also called multi-aggregation.
//!
//! A column is *implied free* if its rows imply its bounds. An equation that contains it can then eliminate it: see
//! `substitution`. An inequality serves as well if the column can always make it tight without worsening the objective.
//! As in an LU factorisation, pivots are chosen by their Markowitz count, subject to a threshold for stability.

use super::column_move::ColumnMove;
use super::implied_equation::convert_to_equation;
use super::substitution::{keeps_integrality, substitute};
use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, ClosedInterval};
use crate::presolve::matrix::{PresolveNonzero, pairs_without};
use crate::presolve::state::{IncrementalPresolvePass, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;
use crate::solution::BoundSide;
use crate::tolerance::EPSILON;

/// The choice of candidates, and again their substitution, may read the matrix this many times.
const SUBSTITUTION_MATRIX_READS: usize = 100;

/// A pivot is at least this share of the largest entry in its row, or of the largest entry in its column.
const MARKOWITZ_THRESHOLD: f64 = 1e-2;

/// A pivot is at least this share of the largest entries in both its row and its column.
const MIN_RELATIVE_PIVOT: f64 = 1e-5;

/// A substitution may increase the number of nonzeros by at most this.
const MAX_FILL_IN: usize = 10;

/// A pivot with a larger Markowitz count is so unlikely to keep the matrix sparse that its fill-in is not counted.
/// Columns with two nonzeros are exempt.
const MAX_MARKOWITZ_COUNT: usize = 1000;

/// Substitutes implied free columns. It tries those that have changed, or whose rows have, in order of Markowitz count.
pub fn substitute_implied_free_cols(state: &mut PresolveState) -> PresolveRuleResult {
    for row in state.all_rows() {
        if state.row_queue.take_changed(row, IncrementalPresolvePass::ImpliedFreeSubstitution) {
            state.matrix.row(row).iter().for_each(|entry| {
                state.col_queue.mark_changed(entry.index, IncrementalPresolvePass::ImpliedFreeSubstitution)
            });
        }
    }
    let (mut candidates, work_limit) = (Vec::new(), RuleWorkLimit::new(state, SUBSTITUTION_MATRIX_READS));
    for col in state.all_cols() {
        if state.col_queue.take_changed(col, IncrementalPresolvePass::ImpliedFreeSubstitution)
            && state.cols[col].is_eliminable()
            && !work_limit.is_reached(state)
        {
            candidates.extend(choose_pivot(state, col).map(|pivot| (pivot.markowitz_count, col)));
        }
    }
    candidates.sort_unstable();
    let work_limit = RuleWorkLimit::new(state, SUBSTITUTION_MATRIX_READS);
    for (markowitz_count, col) in candidates {
        if work_limit.is_reached(state) {
            break;
        }
        // A column whose Markowitz count has grown much since the sort is left for the next pass.
        let ready = |pivot: &SubstitutionPivot| {
            pivot.markowitz_count <= 2 * markowitz_count + 4 && stays_sparse(state, col, *pivot)
        };
        if let Some(pivot) = choose_pivot(state, col).filter(ready) {
            convert_to_equation(state, pivot.row, pivot.side);
            substitute(state, pivot.row, col);
            state.statistics.count(PresolveRule::ImpliedFreeSubstitution);
        }
    }
    Ok(())
}

/// Whether a column's bound on one side is infinite or implied by one of its rows.
pub fn bound_is_implied(state: &PresolveState, col: Col, side: BoundSide) -> bool {
    let bounds = state.cols[col].bounds;
    let by_row = |entry: &PresolveNonzero<Row>| implies(state, entry, state.rows[entry.index].bounds, bounds, side);
    bounds[side].is_infinite() || state.matrix.col(col).iter().any(by_row)
}

/// Whether the row of `entry`, with the given row bounds, implies the column's bound on one side.
fn implies(
    state: &PresolveState,
    entry: &PresolveNonzero<Row>,
    row_bounds: ClosedInterval,
    bounds: ClosedInterval,
    side: BoundSide,
) -> bool {
    bounds.distance_inside(side, state.rows[entry.index].activity.implied_bound(row_bounds, entry.value, bounds, side))
        >= -EPSILON
}

/// The row chosen to substitute a column, and the side at which it is used as an equation.
#[derive(Clone, Copy)]
struct SubstitutionPivot {
    row: Row,
    side: BoundSide,
    /// The number of multiplications that the elimination takes.
    markowitz_count: usize,
}

/// The shortest row that can eliminate a column.
fn choose_pivot(state: &PresolveState, col: Col) -> Option<SubstitutionPivot> {
    let (column, len) = (&state.cols[col], state.matrix.cols.len(col));
    let implied = BOTH_SIDES.map(|side| bound_is_implied(state, col, side));
    let moves = BOTH_SIDES.map(|side| implied[side as usize].then(|| ColumnMove::new(state, col, side)).flatten());
    if implied != [true; 2] && moves.iter().all(Option::is_none) {
        return None;
    }
    let tight_side = |entry: &PresolveNonzero<Row>| {
        let row_bounds = state.rows[entry.index].bounds;
        if row_bounds.is_point() {
            return (implied == [true; 2]).then_some(BoundSide::Lower);
        }
        let tight = moves.iter().flatten().find_map(|col_move| col_move.tight_side(state, entry))?;
        let equation = ClosedInterval::point(row_bounds[tight]);
        let free = |side: BoundSide| implied[side as usize] || implies(state, entry, equation, column.bounds, side);
        BOTH_SIDES.into_iter().all(free).then_some(tight)
    };
    let mut best: Option<SubstitutionPivot> = None;
    for entry in state.matrix.col(col) {
        let (row, markowitz_count) = (entry.index, (len - 1) * (state.matrix.rows.len(entry.index) - 1));
        if (markowitz_count <= MAX_MARKOWITZ_COUNT || len == 2)
            && best.is_none_or(|best| markowitz_count < best.markowitz_count)
            && let Some(side) = tight_side(entry)
            && keeps_integrality(state, row, col, entry.value, state.rows[row].bounds[side])
            && is_stable(state, col, entry)
        {
            best = Some(SubstitutionPivot { row, side, markowitz_count });
        }
    }
    best
}

fn is_stable(state: &PresolveState, col: Col, entry: &PresolveNonzero<Row>) -> bool {
    let (in_row, in_col) = (state.matrix.rows.max_abs(entry.index), state.matrix.cols.max_abs(col));
    let size = entry.value.abs();
    size >= MARKOWITZ_THRESHOLD * in_row.min(in_col) && size >= MIN_RELATIVE_PIVOT * in_row.max(in_col)
}

/// Whether the fill-in, less the nonzeros of the removed row and column, is at most `MAX_FILL_IN`.
fn stays_sparse(state: &PresolveState, col: Col, pivot: SubstitutionPivot) -> bool {
    let matrix = &state.matrix;
    let allowed = matrix.rows.len(pivot.row) + matrix.cols.len(col) - 1 + MAX_FILL_IN;
    let positions = pairs_without(matrix.col(col), pivot.row)
        .flat_map(|(row, _)| pairs_without(matrix.row(pivot.row), col).map(move |(other, _)| (row, other)));
    pivot.markowitz_count <= allowed
        || positions.filter(|&(row, other)| matrix.get(row, other) == 0.0).nth(allowed).is_none()
}
