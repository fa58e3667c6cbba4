//! Sensitivity analysis (ranging): how far one cost or one row bound can move before the optimal basis changes.
//!
//! Raising a basic cost by `t` lowers each reduced cost by `t` times its entry in that variable's tableau row. Moving
//! a nonbasic logical's bound by `t` lowers the basic values by `t` times its tableau column. The range ends where the
//! first of them becomes infeasible.

use super::Simplex;
use super::indices::SimplexVar;
use super::state::SimplexState;
use super::state::SimplexVarStatus::{Basic, Free};
use crate::budget::Budget;
use crate::linalg::lu::LuSolveMode;
use crate::solution::{RangingInterval, SensitivityRanges};

/// A tableau entry below this size is rounding error, and limits no range.
const MIN_RANGING_ENTRY: f64 = 1e-9;

/// The range of something that may take any value.
const UNLIMITED_RANGE: RangingInterval = RangingInterval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

impl RangingInterval {
    /// Narrows the interval to the values `t` with `t * rate <= slack`.
    fn restrict(&mut self, rate: f64, slack: f64) {
        if rate > MIN_RANGING_ENTRY {
            self.upper = self.upper.min(slack.max(0.0) / rate);
        } else if rate < -MIN_RANGING_ENTRY {
            self.lower = self.lower.max(slack.max(0.0) / rate);
        }
    }

    /// The image under `t -> (origin + t) * factor`.
    pub(crate) fn mapped(self, origin: f64, factor: f64) -> RangingInterval {
        let (first, second) = ((origin + self.lower) * factor, (origin + self.upper) * factor);
        RangingInterval { lower: first.min(second), upper: first.max(second) }
    }
}

impl Simplex {
    /// The ranges of an optimal basis, unless the budget ends first.
    pub fn ranging(&mut self, budget: &mut Budget) -> Option<SensitivityRanges> {
        let state = &mut self.state;
        state.refresh();
        let mut ranging = SensitivityRanges::default();
        for var in state.lp.vars() {
            if state.lp.is_column(var) {
                let factor = (state.lp.scale[var] * state.lp.cost_scale).recip();
                ranging.costs.push(allowed_cost_changes(state, var).mapped(state.lp.cost[var], factor));
            } else {
                ranging.rhs.push(logical_bound_range(state, var).mapped(0.0, -state.lp.scale[var]));
            }
            budget.spend(state.take_work());
            if budget.exhausted() {
                return None;
            }
        }
        Some(ranging)
    }
}

/// The changes of a column's scaled cost that keep all reduced costs feasible.
fn allowed_cost_changes(state: &mut SimplexState, col: SimplexVar) -> RangingInterval {
    let mut changes = UNLIMITED_RANGE;
    let mut keep_sign = |state: &SimplexState, var: SimplexVar, alpha: f64| match state.basis.status(var) {
        Free => [alpha, -alpha].into_iter().for_each(|rate| changes.restrict(rate, 0.0)),
        status => changes.restrict(status.direction() * alpha, status.direction() * state.reduced_costs.get(var)),
    };
    if state.basis.is_basic(col) {
        state.compute_rho(state.basis.position_of(col), LuSolveMode::Plain);
        state.compute_pivot_row();
        state.pivot.row().entries().iter().for_each(|&(var, alpha)| keep_sign(state, var, alpha));
    } else {
        keep_sign(state, col, -1.0);
    }
    changes
}

/// The scaled range of the bound that a logical is at or, if it is basic, nearer to.
fn logical_bound_range(state: &mut SimplexState, logical: SimplexVar) -> RangingInterval {
    let (value, lower, upper) = (state.value(logical), state.bounds.lower(logical), state.bounds.upper(logical));
    match state.basis.status(logical) {
        _ if lower.is_infinite() && upper.is_infinite() => UNLIMITED_RANGE,
        Basic if lower == upper => RangingInterval { lower, upper },
        Basic if value - lower <= upper - value => RangingInterval { upper: value.max(lower), ..UNLIMITED_RANGE },
        Basic => RangingInterval { lower: value.min(upper), ..UNLIMITED_RANGE },
        status => {
            let mut changes = UNLIMITED_RANGE;
            changes.restrict(status.direction(), upper - lower);
            state.compute_pivot_column(logical, LuSolveMode::Plain);
            for (position, alpha) in state.pivot.column_entries() {
                let (basic, value) = (state.basis.var_at(position), state.values.basic(position).value());
                changes.restrict(alpha, value - state.bounds.lower(basic));
                changes.restrict(-alpha, state.bounds.upper(basic) - value);
            }
            changes.mapped(value, 1.0)
        }
    }
}
