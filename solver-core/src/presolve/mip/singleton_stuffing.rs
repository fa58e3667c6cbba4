//! Singleton column stuffing (Gamrath, Koch, Martin, Miltenberger and Weninger).
//!
//! Consider the continuous column singletons of an inequality that improve the objective by using up its slack. They
//! form a continuous knapsack problem, which is filled in order of gain per unit of the row. A column that fits
//! whatever the other columns do is fixed at the bound that uses the most. A column for which no capacity can be left
//! is fixed at the bound that uses the least.

use crate::index::{Col, Row};
use crate::presolve::interval::BoundSideExt;
use crate::presolve::rules::fixed_col::fix_at;
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;

/// A continuous column singleton that singleton stuffing may be able to fix.
struct StuffingCandidate {
    row: Row,
    /// The side of the row's finite bound.
    side: BoundSide,
    col: Col,
    coefficient: f64,
    /// The cost of using one unit of the row, which is negative.
    unit_cost: f64,
}

fn candidate(state: &PresolveState, col: Col) -> Option<StuffingCandidate> {
    let column = &state.cols[col];
    if state.matrix.cols.len(col) != 1 || column.is_integral() || !column.is_eliminable() {
        return None;
    }
    let entry = state.matrix.col(col)[0];
    let side = state.rows[entry.index].only_finite_side()?;
    let unit_cost = side.sign() * column.cost / entry.value;
    let has_start = column.bounds[side.times(-entry.value)].is_finite();
    (unit_cost < 0.0 && has_start).then_some(StuffingCandidate {
        row: entry.index,
        side,
        col,
        coefficient: entry.value,
        unit_cost,
    })
}

pub fn stuff_singletons(state: &mut PresolveState) -> PresolveRuleResult {
    let mut candidates: Vec<_> = state.all_cols().filter_map(|col| candidate(state, col)).collect();
    candidates.sort_by(|a, b| a.row.cmp(&b.row).then(a.unit_cost.total_cmp(&b.unit_cost)));
    candidates.chunk_by(|a, b| a.row == b.row).for_each(|knapsack| stuff(state, knapsack));
    Ok(())
}

/// Stuffs the candidates of one row, which are sorted from the greatest gain to the least.
fn stuff(state: &mut PresolveState, candidates: &[StuffingCandidate]) {
    let (constraint, side) = (state.rows[candidates[0].row], candidates[0].side);
    let mut fullest = constraint.activity;
    for candidate in candidates {
        let terms = state.cols[candidate.col].bounds * candidate.coefficient;
        fullest.remove_term(side, terms[side]);
        fullest.add_term(side, terms[side.opposite()]);
    }
    let (mut min_capacity, mut max_capacity) =
        (constraint.bounds.distance_inside(side, fullest.bound(side)), constraint.max_slack(side));
    for candidate in candidates {
        let (size, full) =
            (candidate.coefficient.abs() * state.cols[candidate.col].bounds.width(), side.times(candidate.coefficient));
        if size <= min_capacity || max_capacity <= 0.0 {
            fix_at(state, candidate.col, if size <= min_capacity { full } else { full.opposite() });
            state.statistics.count(PresolveRule::SingletonStuffing);
        }
        min_capacity -= size;
        max_capacity = if size.is_finite() { max_capacity - size } else { 0.0 };
    }
}
