//! What a row's least and greatest activity say about it.
//!
//! A side that the activity cannot reach makes the model infeasible, one that it cannot pass is redundant, and one
//! that it only just reaches is forcing.

use super::{doubleton_equation, forcing_row, singleton_row};
use crate::index::Row;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::RELATIVE_ROUNDING_ERROR;
use crate::presolve::state::{NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

pub fn reduce_row(state: &mut PresolveState, row: Row) -> PresolveRuleResult {
    let (constraint, len) = (state.rows[row], state.matrix.rows.len(row));
    let mut needed = constraint.bounds;
    for side in BOTH_SIDES {
        if constraint.max_slack(side) < -constraint.tolerance() {
            return check_violation(state, row, side);
        }
        if len == 0 || constraint.bounds[side].is_infinite() || is_redundant(state, row, side) {
            needed[side] = ClosedInterval::ALL[side];
        }
    }
    if needed == ClosedInterval::ALL {
        state.statistics.count(if len == 0 { PresolveRule::EmptyRow } else { PresolveRule::RedundantRow });
        state.remove_row(row);
        return Ok(());
    }
    if len == 1 {
        return singleton_row::remove_singleton_row(state, row);
    }
    if BOTH_SIDES.into_iter().any(|side| forcing_row::remove_if_forcing(state, row, side)) {
        return Ok(());
    }
    if constraint.bounds.is_point() {
        if len == 2 {
            doubleton_equation::remove_doubleton_equation(state, row)?;
        }
    } else if needed != constraint.bounds {
        state.set_row_bounds(row, needed);
    }
    Ok(())
}

fn is_redundant(state: &PresolveState, row: Row, side: BoundSide) -> bool {
    let constraint = &state.rows[row];
    let room = constraint.bounds.distance_inside(side, constraint.activity.bound(side));
    // In a row of tiny coefficients, a tiny violation is a large step in the columns.
    room >= -constraint.rounding_error() || (room >= -EPSILON && room >= -EPSILON * state.matrix.rows.max_abs(row))
}

/// Fails if a side is out of reach by more than the answer's tolerance and the rounding of the row's terms.
fn check_violation(state: &PresolveState, row: Row, side: BoundSide) -> PresolveRuleResult {
    let constraint = &state.rows[row];
    let terms = state.matrix.row(row).iter();
    let terms = terms.map(|entry| entry.value * state.cols[entry.index].bounds[side.opposite().times(entry.value)]);
    let magnitude = constraint.largest_shift + terms.map(f64::abs).sum::<f64>();
    let proven = -constraint.max_slack(side) > ANSWER_FEASIBILITY + 100.0 * RELATIVE_ROUNDING_ERROR * magnitude;
    if proven { Err(NoFiniteOptimum::Infeasible) } else { Ok(()) }
}
