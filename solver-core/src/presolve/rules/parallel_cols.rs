//! Parallel columns, also called duplicate columns: the column of `y` is `factor` times the column of `x`.
//!
//! If the costs are in the same ratio, `x + factor * y` becomes one column. If that column is nonbasic, postsolve puts
//! both at their bounds. Otherwise one is at a bound and the other is basic.
//!
//! If the costs are not in that ratio, one column may dominate. The more expensive column is fixed at its least
//! contribution if the cheaper one can increase without limit. The cheaper column is fixed at its greatest contribution
//! if the more expensive one can decrease without limit.

use serde::{Deserialize, Serialize};

use super::implied_free_cols::bound_is_implied;
use super::split_sum::{ValueWithStatus, smallest_nonbasic, split};
use super::{fixed_col, parallel_detection};
use crate::basis::VarStatus;
use crate::index::{Col, ColVec};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::{PRESOLVE_FEASIBILITY, cancelling_sum, is_near_integer};
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, active_side};
use crate::presolve::state::{ColIntegrality, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::HUGE_NONBASIC_BOUND;

/// Columns merge only if neither is more than this multiple of the other.
const MAX_MERGE_FACTOR: f64 = 1e4;

/// The postsolve record of two parallel columns that were merged into `kept + factor * removed`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParallelColsRecord {
    kept: Col,
    #[serde(rename = "gone")]
    removed: Col,
    factor: f64,
    kept_bounds: ClosedInterval,
    #[serde(rename = "gone_bounds")]
    removed_bounds: ClosedInterval,
    /// Whether the removed column is an integer.
    #[serde(rename = "integer")]
    is_integer: bool,
}

pub fn reduce_parallel_cols(state: &mut PresolveState) -> PresolveRuleResult {
    let candidates = state.all_cols().filter(|&col| state.cols[col].is_eliminable());
    for mut class in parallel_detection::parallel_classes(&state.matrix.cols, state.rows.len(), candidates) {
        let unit_cost = |&(col, factor): &(Col, f64)| state.cols[col].cost / factor + 0.0;
        class.sort_by(|a, b| unit_cost(a).total_cmp(&unit_cost(b)));
        fix_dominated(state, &class, BoundSide::Upper);
        class.reverse();
        fix_dominated(state, &class, BoundSide::Lower);
        class.retain(|&(col, _)| state.cols[col].alive);
        class.into_iter().reduce(|last @ (_, last_factor), next @ (_, next_factor)| {
            let (small, large) = if last_factor.abs() <= next_factor.abs() { (last, next) } else { (next, last) };
            [(small, large), (large, small)]
                .into_iter()
                .find(|&((kept, kept_factor), (removed, removed_factor))| {
                    merge(state, kept, removed, removed_factor / kept_factor)
                })
                .map_or(next, |(kept, _)| kept)
        });
    }
    Ok(())
}

/// Fixes the dominated columns of a class, which is sorted from the cheapest to the most expensive at moving towards
/// `direction`. The first column that can move that way without limit lets all later ones be fixed at their opposite
/// bounds.
fn fix_dominated(state: &mut PresolveState, class: &[(Col, f64)], direction: BoundSide) {
    // An implied bound counts as no bound only in a MIP. In an LP the column could have a nonzero reduced cost at it.
    let is_unbounded = |&(col, factor): &(Col, f64)| {
        let (column, side) = (&state.cols[col], direction.times(factor));
        column.alive && (column.bounds[side].is_infinite() || (state.is_mip && bound_is_implied(state, col, side)))
    };
    let Some(position) = class.iter().position(is_unbounded) else { return };
    let (unbounded_col, scale) = class[position];
    for &(col, factor) in &class[position + 1..] {
        let (column, side) = (&state.cols[col], direction.times(-factor));
        let can_compensate = !state.cols[unbounded_col].is_integral()
            || (column.integrality == ColIntegrality::Integer && is_near_integer(factor / scale));
        if column.alive && can_compensate && column.bounds[side].is_finite() {
            fixed_col::fix_at(state, col, side);
            state.statistics.count(PresolveRule::ParallelColumn);
        }
    }
}

/// Merges two parallel columns if every value of the sum can be split again, and returns whether it did.
fn merge(state: &mut PresolveState, kept: Col, removed: Col, factor: f64) -> bool {
    let (first, second) = (state.cols[kept], state.cols[removed]);
    let (terms, is_integer) = (second.bounds * factor, second.integrality == ColIntegrality::Integer);
    let bounds = first.bounds + terms;
    let leaves_no_gaps = match (first.integrality, is_integer) {
        (ColIntegrality::Integer, true) => {
            is_near_integer(factor) && first.bounds.width() + 1.0 >= factor.abs().round()
        }
        (ColIntegrality::Integer, false) => false,
        (_, true) => first.bounds.width() >= factor.abs(),
        (_, false) => true,
    };
    // A free merged column may be nonbasic at zero, so the two columns must be able to sum to zero with both nonbasic.
    let can_be_nonbasic_at_zero =
        || smallest_nonbasic(first.bounds).value + factor * smallest_nonbasic(second.bounds).value == 0.0;
    if !leaves_no_gaps
        || smallest_nonbasic(second.bounds).value.abs() >= HUGE_NONBASIC_BOUND
        || cancelling_sum(second.cost, -factor * first.cost) != 0.0
        || factor.abs().max(factor.abs().recip()) > MAX_MERGE_FACTOR
        || (bounds == ClosedInterval::ALL && !state.is_mip && !can_be_nonbasic_at_zero())
    {
        return false;
    }
    state.postsolve_stack.push(ParallelColsRecord {
        kept,
        removed,
        factor,
        kept_bounds: first.bounds,
        removed_bounds: second.bounds,
        is_integer,
    });
    state.remove_col(removed, 0.0);
    state.cols[kept].is_redefined = true;
    if first.integrality == ColIntegrality::ImpliedInteger {
        state.set_integrality(kept, ColIntegrality::Continuous);
    }
    let exact = |bound: f64| if first.integrality == ColIntegrality::Integer { bound.round() } else { bound };
    BOTH_SIDES.into_iter().for_each(|side| state.set_col_bound(kept, side, exact(bounds[side])));
    state.statistics.count(PresolveRule::ParallelColumn);
    true
}

impl PostsolveStep for ParallelColsRecord {
    fn map_forward(&self, values: &mut ColVec<f64>) {
        values[self.kept] += self.factor * values[self.removed];
    }

    fn undo_primal(&self, _: &PostsolveStack, values: &mut ColVec<f64>) {
        let total = values[self.kept];
        let (_, ValueWithStatus { value: mut removed, .. }) =
            split(total, self.kept_bounds, self.factor, self.removed_bounds);
        if self.is_integer {
            // The split moved the column as little as possible from its nonbasic value, so rounding has to continue in
            // the same direction.
            let sign = (removed - smallest_nonbasic(self.removed_bounds).value).signum();
            let error = PRESOLVE_FEASIBILITY / self.factor.abs().max(1.0);
            removed = self.removed_bounds.clamp(sign * (sign * removed - error).ceil());
        }
        (values[self.kept], values[self.removed]) = (total - self.factor * removed, removed);
    }

    fn undo_basic(&self, _: &PostsolveStack, solution: &mut BasicSolution) {
        let (reduced_cost, status) = (solution.reduced_costs[self.kept], &mut solution.basis.cols[self.kept]);
        let fixed = self.kept_bounds.is_point() && self.removed_bounds.is_point();
        let (kept, removed) = match active_side(status, reduced_cost, fixed) {
            Some(side) => (
                ValueWithStatus::at(self.kept_bounds, side),
                ValueWithStatus::at(self.removed_bounds, side.times(self.factor)),
            ),
            None if *status == VarStatus::Free => {
                (smallest_nonbasic(self.kept_bounds), smallest_nonbasic(self.removed_bounds))
            }
            None => split(solution.values[self.kept], self.kept_bounds, self.factor, self.removed_bounds),
        };
        for (col, part) in [(self.kept, kept), (self.removed, removed)] {
            (solution.values[col], solution.basis.cols[col]) = (part.value, part.status);
        }
        solution.reduced_costs[self.removed] = self.factor * reduced_cost;
    }
}
