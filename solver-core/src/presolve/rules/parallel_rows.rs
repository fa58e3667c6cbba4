//! Parallel rows, also called duplicate rows. Rows that are multiples of each other are merged into one, which gets the
//! tightest of their bounds.
//!
//! If the kept row is tight at a bound that came from a removed row, postsolve swaps their basis statuses and moves the
//! dual to the removed row.

use serde::{Deserialize, Serialize};

use super::parallel_detection;
use crate::basis::VarStatus;
use crate::index::Row;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::PRESOLVE_FEASIBILITY;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, active_side};
use crate::presolve::state::{NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BasicSolution;
use crate::tolerance::ANSWER_FEASIBILITY;

/// The postsolve record of a row that was merged into a parallel row and tightened its bounds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParallelRowsRecord {
    kept: Row,
    #[serde(rename = "gone")]
    removed: Row,
    /// The kept row is this multiple of the removed one.
    factor: f64,
    /// For each side, whether the bound came from the removed row.
    #[serde(rename = "given")]
    is_from_removed: [bool; 2],
    /// Whether the merged row is an equation.
    #[serde(rename = "equation")]
    is_equation: bool,
}

pub fn merge_parallel_rows(state: &mut PresolveState) -> PresolveRuleResult {
    for mut class in parallel_detection::parallel_classes(&state.matrix.rows, state.cols.len(), state.live_rows()) {
        // The largest multiple is kept, so that satisfying it within the tolerance satisfies the others too.
        class.sort_by(|(_, a), (_, b)| b.abs().total_cmp(&a.abs()));
        let (kept, scale) = class[0];
        class[1..].iter().try_for_each(|&(removed, factor)| merge(state, kept, removed, scale / factor))?;
    }
    Ok(())
}

fn merge(state: &mut PresolveState, kept: Row, removed: Row, factor: f64) -> PresolveRuleResult {
    let own = state.rows[kept].bounds;
    let mut row_bounds = own.intersection(state.rows[removed].bounds * factor);
    let rounding_error = state.rows[kept].rounding_error() + state.rows[removed].rounding_error() * factor.abs();
    if -row_bounds.width() > ANSWER_FEASIBILITY * (1.0 + factor.abs()) + 100.0 * rounding_error {
        return Err(NoFiniteOptimum::Infeasible);
    }
    if -row_bounds.width() > state.rows[kept].tolerance() {
        return Ok(());
    }
    let is_from_removed = BOTH_SIDES.map(|side| row_bounds[side] != own[side]);
    if row_bounds.width() <= rounding_error.min(PRESOLVE_FEASIBILITY) {
        row_bounds = ClosedInterval::point(own.clamp(row_bounds.lower()));
    }

    if is_from_removed != [false; 2] {
        state.postsolve_stack.push(ParallelRowsRecord {
            kept,
            removed,
            factor,
            is_from_removed,
            is_equation: row_bounds.is_point(),
        });
        state.set_row_bounds(kept, row_bounds);
        state.inherit_rounding_error(kept, factor, removed);
    }
    state.remove_row(removed);
    state.statistics.count(PresolveRule::ParallelRow);
    Ok(())
}

impl PostsolveStep for ParallelRowsRecord {
    fn undo_basic(&self, _: &PostsolveStack, solution: &mut BasicSolution) {
        let dual = solution.duals[self.kept];
        let side = active_side(&mut solution.basis.rows[self.kept], dual, self.is_equation);
        if let Some(side) = side.filter(|&side| self.is_from_removed[side as usize]) {
            solution.duals[self.removed] = dual * self.factor;
            solution.basis.rows[self.removed] = side.times(self.factor).status();
            (solution.duals[self.kept], solution.basis.rows[self.kept]) = (0.0, VarStatus::Basic);
        }
    }
}
