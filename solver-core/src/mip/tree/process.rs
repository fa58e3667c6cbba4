//! Solves one node: propagate, solve the LP, tighten and cut while that helps, and branch.

use super::Search;
use super::node::{BranchingDecision, Node};
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::branching::{BranchingRule, Choice, Split, split_set};
use crate::mip::context::Context;
use crate::mip::domain::Reason;
use crate::mip::hooks::focus_node;
use crate::mip::solver::Solved;
use crate::mip::sub_mip;
use crate::model::Model;

/// A cut leaves the LP after it has been slack at this many nodes in a row.
const IDLE_NODES: u32 = 10;

const SUPERNODE_NODES: u64 = 50;

/// How the search has come to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    Child,
    /// From the node's own sibling, whose basis is about as near as the parent's.
    Twin,
    Sibling,
    /// It starts a plunge.
    Jump,
}

pub enum Processed {
    /// The child to go on with comes first.
    Branched(Box<[Node; 2]>),
    Pruned,
    /// It could be neither solved nor split, and has this bound.
    Failed(f64),
    Unfinished(Node),
    Unbounded,
}

/// A node that is being solved.
pub(super) struct Visit {
    pub node: Node,
    pub was_solved: bool,
    /// Bounds that hold below the node, which propagation would not find again.
    pub deductions: Vec<BoundChange>,
    /// What has not been tried yet.
    pub may_cut: [bool; 2],
    may_search: bool,
}

impl Search {
    pub(super) fn process(&mut self, context: &mut Context, node: Node, arrival: Arrival) -> Processed {
        if node.bound > self.solver.cutoff.close_enough || self.solver.domain.exhausted {
            self.give_up(if self.solver.domain.exhausted { f64::INFINITY } else { node.bound });
            return Processed::Pruned;
        }
        context.nodes += 1;
        self.nodes += 1;
        (context.depth, context.data) = (node.depth, node.data.clone());
        let mut processed = self.visit(context, node, arrival);
        match &mut processed {
            Processed::Branched(children) => self.introduce(context, children),
            Processed::Pruned => self.announce(context, |events, node| events.closed(node)),
            Processed::Failed(_) | Processed::Unfinished(_) | Processed::Unbounded => {}
        }
        if context.hooks.see_columns() {
            context.budget.check_clock_next();
        }
        processed
    }

    fn visit(&mut self, context: &mut Context, node: Node, arrival: Arrival) -> Processed {
        if self.solver.watch.is_on() {
            let decisions = node
                .path
                .segments()
                .filter(|segment| segment.decision)
                .flat_map(|segment| segment.changes.iter().copied());
            self.solver.watch.enter(decisions);
        }
        let feasible = self.walk.enter(&mut self.solver, context, &node);
        self.solver.audit(context, "propagation", feasible);
        let starts = arrival == Arrival::Jump;
        let may_search = starts && !self.hurried;
        let with_cuts = self.cut_trial.as_mut().is_none_or(|trial| trial.allows_cuts(&mut self.solver));
        let may_cut = [with_cuts && arrival != Arrival::Child, with_cuts];
        let mut visit = Visit { node, was_solved: false, deductions: Vec::new(), may_cut, may_search };
        self.announce(context, |events, node| events.entered(node));
        if !feasible || !self.fix_orbits(context) {
            return Processed::Pruned;
        }
        if let Some(processed) = self.users_relaxation(context, &mut visit) {
            return processed;
        }
        if let Some(basis) = visit.node.basis.as_ref().filter(|_| starts || arrival == Arrival::Sibling) {
            self.solver.lp.retire_cuts(IDLE_NODES);
            self.solver.lp.load_basis(basis);
        }
        if !with_cuts {
            self.solver.lp.drop_cuts();
        }
        let before = context.iterations;
        let mut solved = self.solver.solve(context);
        self.node_iterations += context.iterations - before;
        self.observe_gain(&visit.node, solved);
        loop {
            match self.advance(context, &mut visit, solved) {
                Ok(again) => solved = again,
                Err(processed) => return processed,
            }
        }
    }

    fn fix_orbits(&mut self, context: &mut Context) -> bool {
        let Some(orbits) = &mut self.orbits else { return true };
        let (decisions, mut fixings): (Vec<_>, _) = (self.walk.decisions().collect(), Vec::new());
        let domain = &mut self.solver.domain;
        context.budget.spend(orbits.fixings(&decisions, &domain.local.lower, &domain.local.upper, &mut fixings));
        fixings.iter().for_each(|&change| domain.tighten(change, Reason::Given));
        fixings.is_empty() || self.solver.propagate(context)
    }

    fn observe_gain(&mut self, node: &Node, solved: Solved) {
        let solver = &mut self.solver;
        if solved == Solved::Optimal && node.depth > 0 && node.bound.is_finite() {
            let parent = node.branching.map_or(node.bound, |branching| branching.parent_objective);
            self.typical_gain +=
                ((solver.lp.objective - parent).max(0.0) - self.typical_gain) / (self.nodes.min(100) as f64);
        }
        if let Some(BranchingDecision { col, side, distance, parent_objective }) = node.branching {
            match solved {
                Solved::Optimal => {
                    solver.pseudocosts.note_gain(col, side, solver.lp.objective - parent_objective, distance)
                }
                Solved::Pruned => solver.pseudocosts.note_gain(col, side, solver.proven - parent_objective, distance),
                _ => {}
            }
        }
    }

    pub(super) fn prune(&mut self, context: &mut Context, bound: f64, source: &str) -> Processed {
        self.solver.watch.check_prune(context, source);
        self.give_up(bound);
        Processed::Pruned
    }

    /// Takes the next step after a solve. Returns the next solve, or how the node ends.
    fn advance(&mut self, context: &mut Context, visit: &mut Visit, solved: Solved) -> Result<Solved, Processed> {
        match solved {
            Solved::Optimal => {}
            Solved::Pruned => {
                self.cut_trial.iter_mut().for_each(|trial| trial.observe(self.nodes, &mut self.solver, context));
                return Err(self.prune(context, self.solver.proven, "the LP"));
            }
            Solved::Unfinished => return Err(Processed::Unfinished(visit.node.clone())),
            Solved::Unbounded => return Err(self.process_carefully(context, visit)),
            Solved::Failed => return Err(self.process_carefully(context, visit)),
        }
        self.announce_solved(context, visit);
        let solver = &mut self.solver;
        visit.node.bound = visit.node.bound.max(solver.instance.granularity.round_up(solver.lp.objective));
        if solver.is_integral() {
            let source = if visit.node.depth == 0 { "relaxation" } else { "branching" };
            let objective = solver.offer(context, solver.lp.x.clone(), source);
            let is_rejected = solver.enforce_lazy_rows(context);
            return if is_rejected { Ok(solver.solve(context)) } else { Err(self.integral(context, visit, objective)) };
        }
        self.heuristics.round(solver, context);
        if std::mem::take(&mut visit.may_search) {
            self.heuristics.run_if_due(solver, context);
        }
        if visit.node.bound > solver.cutoff.close_enough {
            return Err(self.prune(context, visit.node.bound, "the bound"));
        }
        if context.options.reduced_cost_fixing {
            let mut fixings = Vec::new();
            solver.bounds_from_costs(&mut fixings);
            self.deduce(context, visit, &fixings, "reduced-cost fixing")?;
            if !fixings.is_empty() && !self.solver.lp_holds() {
                return Ok(self.solver.solve(context));
            }
        }
        if let Some(solved) = self.cut(context, visit) {
            return Ok(solved);
        }
        self.supernode(context, visit)?;
        self.solver.lp.age_cuts();
        self.brancher.node_iterations = self.node_iterations / self.nodes;
        let choice = self.users_choice(context).or_else(|| {
            let node = &mut focus_node::Node { solver: &mut self.solver, context };
            self.brancher.choose(node)?.choice(node)
        });
        match choice {
            Some(Choice::Branch { split, bounds, tried }) => Err(self.branch(visit, split, bounds, !tried)),
            Some(Choice::Narrow(changes, given_up)) => {
                self.give_up(given_up);
                self.deduce(context, visit, &changes, "strong branching")?;
                Ok(self.solver.solve(context))
            }
            Some(Choice::Prune(bound)) => Err(self.prune(context, bound, "strong branching")),
            None => Err(self.process_carefully(context, visit)),
        }
    }

    fn deduce(
        &mut self,
        context: &mut Context,
        visit: &mut Visit,
        changes: &[BoundChange],
        source: &str,
    ) -> Result<(), Processed> {
        let solver = &mut self.solver;
        for &change in changes {
            solver.domain.tighten(change, Reason::Given);
            if visit.node.depth == 0 {
                solver.domain.tighten_globally(change);
            }
        }
        visit.deductions.extend_from_slice(changes);
        let feasible = changes.is_empty() || solver.propagate(context);
        solver.audit(context, source, feasible);
        if feasible { Ok(()) } else { Err(Processed::Pruned) }
    }

    /// The presolved model within the node's bounds.
    fn local_model(&self) -> Model {
        self.solver.instance.within(&self.solver.domain.local).finish()
    }

    /// Treats the node as the root of a model of its own, with presolve, probing and cuts that hold only there.
    fn supernode(&mut self, context: &mut Context, visit: &mut Visit) -> Result<(), Processed> {
        let (interval, depth) = (context.options.supernode_depth, u64::from(visit.node.depth));
        if interval == 0 || depth == 0 || depth % interval != 0 {
            return Ok(());
        }
        let model = self.local_model();
        let outcome =
            sub_mip::improve(&mut self.solver, context, model, sub_mip::Scope::thorough(SUPERNODE_NODES), "supernode");
        visit.node.bound = visit.node.bound.max(outcome.bound);
        let settled = outcome.finished && outcome.bound >= self.solver.cutoff.close_enough;
        if settled { Err(self.prune(context, outcome.bound, "a supernode")) } else { Ok(()) }
    }

    pub(super) fn open_set(&self, size: impl Fn(Col) -> f64) -> Option<Split> {
        let (instance, local) = (&self.solver.instance, &self.solver.domain.local);
        instance.model.sos.iter().find_map(|set| split_set(instance, local, set, &size))
    }

    /// Once no set is open, the LP's ray is one of the model too, so a single feasible point makes it unbounded.
    pub(super) fn unbounded(&mut self, context: &mut Context, visit: &mut Visit, ray: &ColVec<f64>) -> Processed {
        if !context.hooks.lazy.is_empty() {
            context
                .budget
                .fail("the relaxation is unbounded without its lazy constraints; give its columns bounds".into());
            return Processed::Unfinished(visit.node.clone());
        }
        if let Some(split) =
            self.open_set(|col| ray[col].abs()).or_else(|| self.open_set(|col| if ray[col] == 0.0 { 1.0 } else { 2.0 }))
        {
            return self.branch(visit, split, [visit.node.bound; 2], false);
        }
        match sub_mip::feasible_point(&self.local_model(), sub_mip::options(context), context) {
            Ok(Some(_)) => Processed::Unbounded,
            Ok(None) => Processed::Pruned,
            Err(()) if context.stopped() || context.nodes >= context.options.node_limit => {
                Processed::Unfinished(visit.node.clone())
            }
            Err(()) => Processed::Failed(visit.node.bound),
        }
    }
}
