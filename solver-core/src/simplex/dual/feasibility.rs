//! Makes the reduced costs dual feasible without a pivot, by bound flips and cost shifts.
//!
//! A boxed variable whose reduced cost has the wrong sign is feasible at its other bound. Any other variable needs a
//! shift of its cost, which is removed when the run ends.

use crate::simplex::indices::SimplexVar;
use crate::simplex::state::SimplexState;
use crate::simplex::state::SimplexVarStatus::{AtLower, AtUpper};

/// Flips the boxed variables that are dual infeasible, and leaves the values stale.
pub fn flip_to_dual_feasibility(state: &mut SimplexState) {
    state.values.mark_stale();
    state.refresh_reduced_costs();
    for var in state.lp.vars() {
        try_flip(state, var);
    }
}

/// Removes all dual infeasibilities. A shifted reduced cost becomes feasible by a small random margin.
pub fn flip_or_shift_to_dual_feasibility(state: &mut SimplexState, rng: &mut fastrand::Rng) {
    state.refresh_reduced_costs();
    for var in state.lp.vars() {
        if !try_flip(state, var) {
            let margin = (1.0 + rng.f64()) * state.options.dual_tolerance;
            state.costs.shift(&mut state.reduced_costs, var, state.basis.status(var).direction() * margin);
        }
    }
    state.work += state.lp.num_vars() / 2;
}

/// Returns whether the variable is dual feasible now.
#[inline]
fn try_flip(state: &mut SimplexState, var: SimplexVar) -> bool {
    if state.dual_infeasibility(var) <= state.options.dual_tolerance {
        return true;
    }
    let is_boxed = state.bounds.flip_distance(var).is_finite();
    if is_boxed {
        state.move_to_bound(var, if state.reduced_costs.get(var) > 0.0 { AtLower } else { AtUpper });
    }
    is_boxed
}
