//! Two more uses of a column that loses nothing by moving one way.
//!
//! *Dual bounds*: it need go no further the other way than the point at which every row that asks for that is
//! redundant. *Dual substitution*: if only one row holds it back, and a binary column switches that row between
//! redundant and holding it at its far bound, then it follows the binary column.

use super::bound_tightening;
use super::dual_substitution::substitute_if_switched;
use crate::index::Col;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;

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

/// The column would like to move towards `side`.
fn strengthen_bound(state: &mut PresolveState, col: Col, side: BoundSide) -> PresolveRuleResult {
    let (column, far) = (state.cols[col], side.opposite());
    let mut needed = column.bounds[side];
    for entry in state.matrix.col(col) {
        let (constraint, pushed) = (&state.rows[entry.index], side.times(entry.value));
        if constraint.bounds[pushed].is_finite() {
            let others = constraint.activity.residual_bound(pushed, entry.value * column.bounds[side]);
            let enough = (constraint.bounds[pushed] - others) / entry.value;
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
