//! Empty, redundant and infeasible rows, found by comparing a row's bounds with its minimum and maximum activity.
//!
//! A row bound that the activity cannot reach makes the model infeasible, and one that it cannot violate is redundant.
//! A row that remains is passed on to the rules for singleton rows, forcing rows and doubleton equations.

use super::{doubleton_equation, forcing_row, singleton_row};
use crate::index::Row;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::RELATIVE_ROUNDING_ERROR;
use crate::presolve::state::{NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

/// Applies the local rules that are valid for every model to one row.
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

/// Whether the row bound on one side holds at all points within the column bounds.
fn is_redundant(state: &PresolveState, row: Row, side: BoundSide) -> bool {
    let constraint = &state.rows[row];
    let min_slack = constraint.bounds.distance_inside(side, constraint.activity.bound(side));
    // In a row of tiny coefficients, a tiny violation is a large step in the columns.
    min_slack >= -constraint.rounding_error()
        || (min_slack >= -EPSILON && min_slack >= -EPSILON * state.matrix.rows.max_abs(row))
}

/// Fails if a row bound is out of reach by more than the feasibility tolerance plus the rounding error of the row's
/// terms.
fn check_violation(state: &PresolveState, row: Row, side: BoundSide) -> PresolveRuleResult {
    let constraint = &state.rows[row];
    let terms = state.matrix.row(row).iter();
    let terms = terms.map(|entry| entry.value * state.cols[entry.index].bounds[side.opposite().times(entry.value)]);
    let magnitude = constraint.largest_shift + terms.map(f64::abs).sum::<f64>();
    let proven = -constraint.max_slack(side) > ANSWER_FEASIBILITY + 100.0 * RELATIVE_ROUNDING_ERROR * magnitude;
    if proven { Err(NoFiniteOptimum::Infeasible) } else { Ok(()) }
}
