//! The places where node processing calls a user's node events, node selector, branching rule and node solver.
//!
//! A hook is taken out of the context while it runs, since it is given the context through its view of the node.

use std::sync::Arc;

use super::node::Node;
use super::node_processing::{NodeInProgress, NodeOutcome};
use super::search::TreeSearch;
use crate::index::ColVec;
use crate::mip::branching::disjunction::{BranchingDisjunction, BranchingOutcome, SelectedBranching};
use crate::mip::context::TaskContext;
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::hooks::traits::{NodeEvents, NodeSolverHookResult, OpenNode};
use crate::mip::relaxation::solution::fractionality;
use crate::mip::state::search_state::SearchState;

/// A call of a user's node solver is charged this much work, about a tenth of a millisecond.
const NODE_SOLVER_WORK: usize = 50_000;
/// How the log names a user's node solver.
const NODE_SOLVER_SOURCE: &str = "the user's relaxation";

/// Calls the user's node event handler, if there is one.
pub fn notify_node_events(
    state: &mut SearchState,
    context: &mut TaskContext,
    event: impl FnOnce(&mut dyn NodeEvents, &mut FocusNode),
) {
    if let Some(mut events) = context.hooks.node_events.take() {
        event(&mut *events, &mut FocusNode::new(state, context));
        context.hooks.node_events = Some(events);
    }
}

/// Sends the `solved` event, unless the node has had it.
pub fn notify_solved(state: &mut SearchState, context: &mut TaskContext, current: &mut NodeInProgress) {
    if !std::mem::replace(&mut current.has_sent_solved_event, true) {
        notify_node_events(state, context, |events, node| events.solved(node));
    }
}

/// Gives new nodes their user data, and their scores under the user's node selector.
pub fn notify_branched(state: &mut SearchState, context: &mut TaskContext, children: &mut [Node; 2]) {
    let (inherited, cols) = (context.focus.user_data(), context.problem.model.num_cols());
    for child in children {
        child.data = inherited.clone();
        notify_node_events(state, context, |events, parent| {
            let own = events.branched(parent, OpenNode::new(child, cols));
            child.data = own.map(Arc::new).or(child.data.take());
        });
        if let Some(selector) = &mut context.hooks.node_selector {
            child.estimate = selector.score(OpenNode::new(child, cols));
            if child.estimate.is_nan() {
                context.meter.budget().stop_for_hook_fault("a node choice's score is not a number".into());
            }
        }
    }
}

/// The checked answer of the user's branching rule, if there is a rule and it gives one.
pub fn user_branching(state: &mut SearchState, context: &mut TaskContext) -> Option<BranchingOutcome> {
    let mut rule = context.hooks.branching_rule.take()?;
    let node = &mut FocusNode::new(state, context);
    let outcome = rule.choose(node).and_then(|branch| branch.into_outcome(node));
    context.hooks.branching_rule = Some(rule);
    outcome
}

impl TreeSearch {
    /// Calls the user's node solver, if there is one. Returns `None` if the LP has to be solved.
    pub(super) fn run_user_node_solver(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
    ) -> Option<NodeOutcome> {
        let mut node_solver = context.hooks.node_solver.take()?;
        let result = node_solver.solve(&mut FocusNode::new(&mut self.state, context));
        context.hooks.node_solver = Some(node_solver);
        let (sign, cols) = (context.problem.model.sense.sign(), context.problem.model.num_cols());
        context.meter.spend(NODE_SOLVER_WORK + cols);
        context.reporter.report_progress(&context.meter, None);
        let (objective, values) = match result {
            NodeSolverHookResult::Optimal(objective, values) => (sign * objective, Some(values)),
            NodeSolverHookResult::Bound(bound) => (sign * bound, None),
            NodeSolverHookResult::Infeasible => (f64::INFINITY, None),
            NodeSolverHookResult::Declined => return None,
        };
        let is_point = |values: &Vec<f64>| values.len() == cols && values.iter().all(|value| value.is_finite());
        if objective.is_nan() || !values.iter().all(is_point) || (values.is_some() && objective.is_infinite()) {
            context
                .meter
                .budget()
                .stop_for_hook_fault("a node solver's answer is not finite, or has another number of columns".into());
            return None;
        }
        current.raise_bound(objective, &self.state.instance);
        if objective == f64::INFINITY || self.state.incumbent.prunes(current.node.bound) {
            return Some(self.prune(context, objective.max(current.node.bound), NODE_SOLVER_SOURCE));
        }
        self.use_user_optimum(context, current, objective, values?.into())
    }

    /// Uses a node solver's point in place of the LP's optimum. The LP is left as it is, so there is no strong
    /// branching.
    fn use_user_optimum(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
        objective: f64,
        values: ColVec<f64>,
    ) -> Option<NodeOutcome> {
        let state = &mut self.state;
        let mut x = state.instance.to_presolved(&values);
        state.instance.branchables.iter().for_each(|&col| x[col] = state.domain.local.clamp(col, x[col]));
        state.lp.solution.replace(&state.instance, x, objective, context.options.integer_tolerance);
        notify_solved(state, context, current);
        let fractional = state.lp.solution.fractional().iter().map(|&col| (col, state.lp.solution.values()[col]));
        let Some((col, value)) = fractional.max_by(|&(_, a), &(_, b)| fractionality(a).total_cmp(&fractionality(b)))
        else {
            state.offer_lp_solution(context, NODE_SOLVER_SOURCE);
            let is_closed = state.incumbent.prunes(current.node.bound);
            return is_closed.then(|| self.prune(context, current.node.bound, NODE_SOLVER_SOURCE));
        };
        let disjunction = match user_branching(state, context) {
            Some(BranchingOutcome::Branch(branching)) => branching.disjunction,
            _ => BranchingDisjunction::on_column(col, value, value.floor()),
        };
        Some(self.branch(current, SelectedBranching::without_pseudocosts(disjunction, objective)))
    }
}
