//! Dual bound strengthening.
//!
//! Suppose that the objective does not get worse as a column decreases. The column then never needs to exceed the value
//! at which all rows that lock its decrease are redundant, so that value becomes its upper bound. The same holds with
//! the directions reversed.

use super::bound_tightening;
use super::dual_substitution::substitute_if_switched;
use crate::index::Col;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;

/// Tries dual substitution on each column, and dual bound strengthening if that fails.
pub fn apply_dual_reductions(state: &mut PresolveState) -> PresolveRuleResult {
    for col in state.all_cols() {
        for side in BOTH_SIDES {
            let column = &state.cols[col];
            if column.is_eliminable() && side.sign() * column.cost <= 0.0 && !substitute_if_switched(state, col, side) {
                strengthen_bound(state, col, side)?;
            }
        }
    }
    Ok(())
}

/// Strengthens the bound opposite to `side`. Moving the column towards `side` must not worsen the objective.
fn strengthen_bound(state: &mut PresolveState, col: Col, side: BoundSide) -> PresolveRuleResult {
    let (column, far) = (state.cols[col], side.opposite());
    let mut needed = column.bounds[side];
    for entry in state.matrix.col(col) {
        let (constraint, row_side) = (&state.rows[entry.index], side.times(entry.value));
        if constraint.bounds[row_side].is_finite() {
            let others = constraint.activity.residual_bound(row_side, entry.value * column.bounds[side]);
            let enough = (constraint.bounds[row_side] - others) / entry.value;
            needed = far.sign() * (far.sign() * needed).max(far.sign() * enough);
            if column.bounds.distance_inside(far, needed) <= 0.0
                || entry.value.abs() < bound_tightening::MIN_BOUNDING_COEFFICIENT
            {
                return Ok(());
            }
        }
    }
    let needed = if column.is_integral() { side.round_inwards(needed, 0.0) } else { needed };
    if bound_tightening::tighten_if_worthwhile(state, col, far, needed, 0.0)? {
        state.statistics.count(PresolveRule::DualBoundStrengthening);
    }
    Ok(())
}
