//! Where the solving of a node calls a user's hooks.

use std::sync::Arc;

use super::Search;
use super::process::{Processed, Visit};
use crate::index::ColVec;
use crate::mip::branching::{Choice, Split};
use crate::mip::context::Context;
use crate::mip::hooks::focus_node::Node;
use crate::mip::hooks::traits::{NodeEvents, OpenNode, Relaxed};
use crate::mip::solver::fractionality;
use crate::task;

/// A call of a user's node solver is taken for this much work, about a tenth of a millisecond.
const NODE_SOLVER_WORK: usize = 50_000;

impl Search {
    pub(super) fn announce(&mut self, context: &mut Context, event: impl FnOnce(&mut dyn NodeEvents, &mut Node)) {
        if let Some(mut events) = context.hooks.events.take() {
            event(&mut *events, &mut Node { solver: &mut self.solver, context });
            context.hooks.events = Some(events);
        }
    }

    /// Gives new nodes their data, and their places in the user's order.
    pub(super) fn introduce(&mut self, context: &mut Context, children: &mut [task::Node; 2]) {
        let (inherited, cols) = (context.data.clone(), context.problem.model.num_cols());
        for child in children {
            child.data = inherited.clone();
            self.announce(context, |events, parent| {
                let own = events.branched(parent, OpenNode(child, cols));
                child.data = own.map(Arc::new).or(child.data.take());
            });
            if let Some(choice) = &mut context.hooks.choice {
                child.estimate = choice.score(OpenNode(child, cols));
                if child.estimate.is_nan() {
                    context.budget.fail("a node choice's score is not a number".into());
                }
            }
        }
    }

    pub(super) fn users_choice(&mut self, context: &mut Context) -> Option<Choice> {
        let mut rule = context.hooks.branching.take()?;
        let node = &mut Node { solver: &mut self.solver, context };
        let choice = rule.choose(node).and_then(|branch| branch.choice(node));
        context.hooks.branching = Some(rule);
        choice
    }

    /// Lets the user's solver at the node. Gives nothing if the LP has to be solved.
    pub(super) fn users_relaxation(&mut self, context: &mut Context, visit: &mut Visit) -> Option<Processed> {
        let mut own = context.hooks.node_solver.take()?;
        let relaxed = own.solve(&mut Node { solver: &mut self.solver, context });
        context.hooks.node_solver = Some(own);
        let (sign, cols) = (context.problem.model.sense.sign(), context.problem.model.num_cols());
        context.budget.spend(NODE_SOLVER_WORK + cols);
        context.report_progress(None);
        let (objective, values) = match relaxed {
            Relaxed::Optimal(objective, values) => (sign * objective, Some(values)),
            Relaxed::Bound(bound) => (sign * bound, None),
            Relaxed::Infeasible => (f64::INFINITY, None),
            Relaxed::Declined => return None,
        };
        let is_point = |values: &Vec<f64>| values.len() == cols && values.iter().all(|value| value.is_finite());
        if objective.is_nan() || !values.iter().all(is_point) || (values.is_some() && objective.is_infinite()) {
            context.budget.fail("a node solver's answer is not finite, or has another number of columns".into());
            return None;
        }
        visit.node.bound = visit.node.bound.max(self.solver.instance.granularity.round_up(objective));
        if objective == f64::INFINITY || visit.node.bound > self.solver.cutoff.close_enough {
            return Some(self.prune(context, objective.max(visit.node.bound), "the user's relaxation"));
        }
        self.follow_users_point(context, visit, objective, values?.into())
    }

    /// The point takes the place of the LP's optimum. The LP is left as it is, so no branch is tried out on it.
    fn follow_users_point(
        &mut self,
        context: &mut Context,
        visit: &mut Visit,
        objective: f64,
        values: ColVec<f64>,
    ) -> Option<Processed> {
        let (solver, tolerance) = (&mut self.solver, context.options.integer_tolerance);
        let (mut x, local) = (solver.instance.lower(&values), &solver.domain.local);
        solver.instance.branchables.iter().for_each(|&col| x[col] = local.clamp(col, x[col]));
        let branchables = solver.instance.branchables.iter().copied();
        solver.fractional = branchables.filter(|&col| fractionality(x[col]) > tolerance).collect();
        (solver.lp.x, solver.lp.objective) = (x, objective);
        self.announce_solved(context, visit);
        let solver = &mut self.solver;
        let Some(&col) = solver
            .fractional
            .iter()
            .max_by(|&&a, &&b| fractionality(solver.lp.x[a]).total_cmp(&fractionality(solver.lp.x[b])))
        else {
            solver.offer(context, solver.lp.x.clone(), "the user's relaxation");
            let is_closed = visit.node.bound > solver.cutoff.close_enough;
            return is_closed.then(|| self.prune(context, visit.node.bound, "the user's relaxation"));
        };
        let split = match self.users_choice(context) {
            Some(Choice::Branch { split, .. }) => split,
            _ => Split::at(col, self.solver.lp.x[col], self.solver.lp.x[col].floor()),
        };
        Some(self.branch(visit, split, [objective; 2], false))
    }

    pub(super) fn announce_solved(&mut self, context: &mut Context, visit: &mut Visit) {
        if !std::mem::replace(&mut visit.was_solved, true) {
            self.announce(context, |events, node| events.solved(node));
        }
    }
}
