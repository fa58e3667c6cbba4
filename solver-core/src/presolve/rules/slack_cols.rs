//! Slack columns, also called zero-cost column singletons. Such a column only widens the bounds of its row, so it is
//! removed. In an equation of an LP or QP, any one singleton can be given zero cost by adding a multiple of the
//! equation to the objective.
//!
//! If the widened row is tight, postsolve puts the slack at the bound that made it so. Otherwise one of the slack and
//! the row is basic, and the other is at a bound.

use serde::{Deserialize, Serialize};

use super::split_sum::{ValueWithStatus, split};
use super::substitution::keeps_integrality;
use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::interval::{BoundSideExt, ClosedInterval};
use crate::presolve::matrix::{PresolveNonzero, pairs};
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, SavedSparseVector, active_side};
use crate::presolve::state::{ColIntegrality, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BasicSolution;

/// A slack's coefficient is at least this in size, since postsolve divides the row's error by it.
const MIN_SLACK_COEFFICIENT: f64 = 1e-3;

/// A slack column that presolve has removed from a row.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct RemovedSlackCol {
    col: Col,
    coefficient: f64,
    bounds: ClosedInterval,
    /// The row bounds just before this slack was removed.
    #[serde(rename = "sides")]
    row_bounds: ClosedInterval,
}

/// The postsolve record of the slack columns that were removed from one row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SlackColsRecord {
    row: Row,
    /// The multiple of the equation that was subtracted from the objective.
    #[serde(rename = "price")]
    objective_multiple: f64,
    slacks: Vec<RemovedSlackCol>,
    /// The row without the slacks.
    others: SavedSparseVector<Col>,
}

/// Removes the slack columns of all rows.
pub fn remove_slack_cols(state: &mut PresolveState) -> PresolveRuleResult {
    let mut seen = vec![false; state.rows.len()];
    for col in state.all_cols() {
        if state.matrix.cols.len(col) == 1 {
            let row = state.matrix.col(col)[0].index;
            if !std::mem::replace(&mut seen[row.0 as usize], true) {
                remove_slacks_of_row(state, row);
            }
        }
    }
    Ok(())
}

fn remove_slacks_of_row(state: &mut PresolveState, row: Row) {
    let row_bounds = state.rows[row].bounds;
    let is_singleton = |entry: &&PresolveNonzero<Col>| {
        let column = &state.cols[entry.index];
        state.matrix.cols.len(entry.index) == 1 && column.is_eliminable() && entry.value.abs() >= MIN_SLACK_COEFFICIENT
    };
    let mut singletons: Vec<_> = state.matrix.row(row).iter().filter(is_singleton).copied().collect();
    let objective_multiple =
        if row_bounds.is_point() && !state.is_mip { move_cost_to_row(state, row, &singletons) } else { 0.0 };
    singletons.retain(|entry| state.cols[entry.index].cost == 0.0);
    let is_integer = |entry: &PresolveNonzero<Col>| state.cols[entry.index].integrality == ColIntegrality::Integer;
    // An integer slack is removed only from an equation whose other columns keep it integer. Those columns must then be
    // true integers, and no longer implied ones.
    if singletons.iter().all(is_integer) {
        singletons.truncate(1);
        singletons.retain(|entry| {
            row_bounds.is_point() && keeps_integrality(state, row, entry.index, entry.value, row_bounds.lower())
        });
        if !singletons.is_empty() {
            for entry in state.matrix.row(row) {
                state.cols[entry.index].integrality = ColIntegrality::Integer;
            }
        }
    } else {
        singletons.retain(|entry| !is_integer(entry));
    }
    if singletons.is_empty() {
        return;
    }
    let slacks = singletons.iter().map(|entry| remove_slack(state, row, entry)).collect();
    let others = state.postsolve_stack.save(pairs(state.matrix.row(row)));
    state.postsolve_stack.push(SlackColsRecord { row, objective_multiple, slacks, others });
}

/// Gives one singleton of an equation zero cost, and returns the multiple of the equation that this takes. It chooses
/// the smallest multiple, which changes the objective least.
fn move_cost_to_row(state: &mut PresolveState, row: Row, singletons: &[PresolveNonzero<Col>]) -> f64 {
    let multiples = singletons.iter().map(|entry| state.cols[entry.index].cost / entry.value);
    let objective_multiple = multiples.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let entries: Vec<_> = pairs(state.matrix.row(row)).collect();
    state.add_equation_to_cost(-objective_multiple, &entries, state.rows[row].bounds.lower());
    objective_multiple
}

fn remove_slack(state: &mut PresolveState, row: Row, entry: &PresolveNonzero<Col>) -> RemovedSlackCol {
    let (bounds, row_bounds) = (state.cols[entry.index].bounds, state.rows[row].bounds);
    state.remove_col(entry.index, 0.0);
    state.set_row_bounds(row, row_bounds - bounds * entry.value);
    state.statistics.count(PresolveRule::SlackColumn);
    RemovedSlackCol { col: entry.index, coefficient: entry.value, bounds, row_bounds }
}

impl RemovedSlackCol {
    /// The slack's value, given the activity of the row's other columns.
    fn value(&self, rest: f64) -> f64 {
        let (_, slack) = self.split(rest);
        slack.value
    }

    /// Writes the activity `rest` of the other columns as `activity - coefficient * slack`, and returns the row's
    /// activity and the slack.
    fn split(&self, rest: f64) -> (ValueWithStatus, ValueWithStatus) {
        split(rest, self.row_bounds, -self.coefficient, self.bounds)
    }
}

impl PostsolveStep for SlackColsRecord {
    fn undo_primal(&self, stack: &PostsolveStack, values: &mut ColVec<f64>) {
        let mut rest = stack.dot(self.others, values);
        for slack in self.slacks.iter().rev() {
            values[slack.col] = slack.value(rest);
            rest += slack.coefficient * values[slack.col];
        }
    }

    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        let (mut rest, dual) = (stack.dot(self.others, &solution.values), solution.duals[self.row]);
        for slack in self.slacks.iter().rev() {
            let row_status = &mut solution.basis.rows[self.row];
            let part = match active_side(row_status, dual, slack.row_bounds.is_point() && slack.bounds.is_point()) {
                Some(side) => ValueWithStatus::at(slack.bounds, side.times(-slack.coefficient)),
                // The equation's dual will not be zero, so it must not be basic.
                None if slack.row_bounds.is_point() => {
                    *row_status = VarStatus::AtLower;
                    ValueWithStatus { value: slack.value(rest), status: VarStatus::Basic }
                }
                None => {
                    let (activity, part) = slack.split(rest);
                    *row_status = activity.status;
                    part
                }
            };
            (solution.values[slack.col], solution.basis.cols[slack.col]) = (part.value, part.status);
            solution.reduced_costs[slack.col] = -slack.coefficient * dual;
            rest += slack.coefficient * part.value;
        }
        solution.duals[self.row] += self.objective_multiple;
    }
}
