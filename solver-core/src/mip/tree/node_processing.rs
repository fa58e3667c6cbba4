//! Processes one node: propagate, solve the LP, tighten and cut for as long as that helps, and branch.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::children::make_children;
use super::node::{BranchingDecision, Node};
use super::node_cuts::AllowedCutSources;
use super::plunge::NodeTransition;
use super::search::TreeSearch;
use super::supernode::solve_as_supernode;
use super::user_hooks::{notify_branched, notify_node_events, notify_solved, user_branching};
use crate::bound_change::BoundChange;
use crate::mip::branching::disjunction::{BranchingOutcome, SelectedBranching};
use crate::mip::branching::rule::BranchingRule;
use crate::mip::context::TaskContext;
use crate::mip::domain::BoundChangeReason;
use crate::mip::domain::reduced_cost_fixing::reduced_cost_bounds;
use crate::mip::hooks::focus_node::{FocusNode, FocusNodeAttributes};
use crate::mip::instance::PresolvedMip;
use crate::mip::state::search_state::{LpOutcome, SearchState};

/// A cut leaves the LP after it has been slack at this many nodes in a row.
const MAX_SLACK_NODES: u32 = 10;

/// How the processing of a node has ended.
pub enum NodeOutcome {
    /// The child to go on with comes first.
    Branched(Box<[Node; 2]>),
    Pruned,
    /// The node could be neither solved nor split, and has this bound.
    Failed(f64),
    /// A limit stopped the processing, and the node stays open.
    Unfinished(Node),
    Unbounded,
}

/// A node that is being processed, with what has been done at it so far.
pub struct NodeInProgress {
    pub node: Node,
    transition: NodeTransition,
    /// Whether the node's relaxation has had an optimum yet.
    pub has_sent_solved_event: bool,
    /// Bounds that hold below the node, and that propagation would not find again.
    deductions: Vec<BoundChange>,
    cut_sources: AllowedCutSources,
    may_run_heuristics: bool,
}

impl NodeInProgress {
    pub fn new(node: Node, transition: NodeTransition, may_run_heuristics: bool) -> Self {
        let cut_sources = AllowedCutSources::default();
        Self { node, transition, has_sent_solved_event: false, deductions: Vec::new(), cut_sources, may_run_heuristics }
    }

    /// Raises the node's bound to an objective that has been proven, rounded up to the objective's granularity.
    pub fn raise_bound(&mut self, objective: f64, instance: &PresolvedMip) {
        self.node.bound = self.node.bound.max(instance.granularity.round_up(objective));
    }
}

impl TreeSearch {
    pub(super) fn process_node(&mut self, context: &mut TaskContext, mut current: NodeInProgress) -> NodeOutcome {
        if self.state.domain.globally_infeasible {
            return NodeOutcome::Pruned;
        } else if self.state.incumbent.prunes(current.node.bound) {
            self.record_pruned_bound(current.node.bound);
            return NodeOutcome::Pruned;
        }
        context.meter.count_nodes(1);
        self.counters.nodes += 1;
        context.focus = FocusNodeAttributes::of(&current.node);
        let mut outcome = self.solve_node(context, &mut current);
        match &mut outcome {
            NodeOutcome::Branched(children) => notify_branched(&mut self.state, context, children),
            NodeOutcome::Pruned => notify_node_events(&mut self.state, context, |events, node| events.closed(node)),
            NodeOutcome::Failed(_) | NodeOutcome::Unfinished(_) | NodeOutcome::Unbounded => {}
        }
        // Hooks that run at nodes take time that is not counted as work, so check the clock.
        if context.hooks.any_needs_original_columns() {
            context.meter.budget().check_clock_next();
        }
        outcome
    }

    fn solve_node(&mut self, context: &mut TaskContext, current: &mut NodeInProgress) -> NodeOutcome {
        let state = &mut self.state;
        if state.debug_solution.is_active() {
            let decisions = current.node.path.segments().filter(|segment| segment.decision);
            state.debug_solution.enter_node(decisions.flat_map(|segment| segment.changes.iter().copied()));
        }
        state.lp.solution.mark_outdated();
        let feasible = self.path.switch_to(&current.node, state, context);
        state.check_debug_solution(context, "propagation", feasible);
        let with_cuts =
            self.cut_usefulness.as_mut().is_none_or(|test| test.allows_cuts(state.incumbent.cutoff(), &mut state.lp));
        current.cut_sources =
            AllowedCutSources { pool: with_cuts, separators: with_cuts && current.transition != NodeTransition::Child };
        notify_node_events(state, context, |events, node| events.entered(node));
        if !feasible || !self.apply_orbital_fixing(context) {
            return NodeOutcome::Pruned;
        }
        if let Some(outcome) = self.run_user_node_solver(context, current) {
            return outcome;
        }
        let needs_basis = matches!(current.transition, NodeTransition::Jump | NodeTransition::Backtrack);
        if let Some(basis) = current.node.basis.as_ref().filter(|_| needs_basis) {
            self.state.lp.remove_slack_cuts(MAX_SLACK_NODES);
            self.state.lp.load_basis(basis);
        }
        if !with_cuts {
            self.state.lp.remove_all_cuts();
        }
        let before = context.meter.iterations();
        let mut lp_outcome = self.state.solve_lp(context);
        self.counters.iterations += context.meter.iterations() - before;
        self.record_branching_gain(&current.node, lp_outcome);
        loop {
            match self.evaluate_lp(context, current, lp_outcome) {
                Continue(next) => lp_outcome = next,
                Break(outcome) => return outcome,
            }
        }
    }

    /// Applies orbital fixing. Returns false if the fixings make the node infeasible.
    fn apply_orbital_fixing(&mut self, context: &mut TaskContext) -> bool {
        let Some(orbits) = &mut self.orbital_fixer else { return true };
        let (decisions, mut fixings): (Vec<_>, _) = (self.path.decisions().collect(), Vec::new());
        let domain = &mut self.state.domain;
        context.meter.spend(orbits.fixings(&decisions, &domain.local.lower, &domain.local.upper, &mut fixings));
        fixings.iter().for_each(|&change| domain.tighten(change, BoundChangeReason::External));
        fixings.is_empty() || self.state.propagate(context)
    }

    /// Records how much the branching that made `node` has raised the bound.
    fn record_branching_gain(&mut self, node: &Node, outcome: LpOutcome) {
        let (LpOutcome::Optimal { bound } | LpOutcome::Pruned { bound }) = outcome else { return };
        if outcome.is_optimal() && node.depth > 0 && node.bound.is_finite() {
            let parent = node.branching.map_or(node.bound, |branching| branching.parent_objective);
            self.node_cuts.record_branching_gain(bound - parent, self.counters.nodes);
        }
        if let Some(BranchingDecision { col, side, distance, parent_objective }) = node.branching {
            self.state.pseudocosts.record_gain(col, side, bound - parent_objective, distance);
        }
    }

    /// Prunes the current node at a bound that `source` has proven.
    pub(super) fn prune(&mut self, context: &mut TaskContext, bound: f64, source: &str) -> NodeOutcome {
        self.state.debug_solution.check_prune(&mut context.reporter, source);
        self.record_pruned_bound(bound);
        NodeOutcome::Pruned
    }

    /// Takes the next step after an LP solve. Returns `Continue` with the outcome of another solve, or `Break` with how
    /// the node ends.
    fn evaluate_lp(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
        outcome: LpOutcome,
    ) -> ControlFlow<NodeOutcome, LpOutcome> {
        let state = &mut self.state;
        match outcome {
            LpOutcome::Optimal { .. } => {}
            LpOutcome::Pruned { bound } => {
                if let Some(test) = &mut self.cut_usefulness {
                    test.sample(self.counters.nodes, &state.lp, &state.domain.local, state.incumbent.cutoff(), context);
                }
                return Break(self.prune(context, bound, "the LP"));
            }
            LpOutcome::Unfinished => return Break(NodeOutcome::Unfinished(current.node.clone())),
            LpOutcome::Unbounded | LpOutcome::Failed => return Break(self.process_carefully(context, current)),
        }
        notify_solved(state, context, current);
        current.raise_bound(state.lp.solution.objective(), &state.instance);
        if state.lp.solution.is_integral(&state.instance.model) {
            let source = if current.node.depth == 0 { "relaxation" } else { "branching" };
            let objective = state.offer_lp_solution(context, source);
            if state.enforce_lazy_rows(context) {
                return Continue(state.solve_lp(context));
            }
            return Break(self.finish_integral_node(context, current, objective));
        }
        self.heuristics.run_rounding_and_one_opt(state, context);
        if std::mem::take(&mut current.may_run_heuristics) {
            self.heuristics.run_if_due(state, context);
        }
        if state.incumbent.prunes(current.node.bound) {
            return Break(self.prune(context, current.node.bound, "the bound"));
        }
        if context.options.reduced_cost_fixing {
            let fixings = reduced_cost_bounds(&mut state.lp, &state.domain, state.incumbent.cutoff());
            tighten_node(state, context, current, &fixings, "reduced-cost fixing")?;
            if !fixings.is_empty() && !state.lp.is_solution_within(&state.domain) {
                return Continue(state.solve_lp(context));
            }
        }
        if let Some(outcome) = self.node_cuts.add_cuts(&mut current.cut_sources, &mut self.separation, state, context) {
            return Continue(outcome);
        }
        if let Some(bound) = solve_as_supernode(&mut current.node, state, context) {
            return Break(self.prune(context, bound, "a supernode"));
        }
        state.lp.age_cuts();
        match self.choose_branching(context) {
            Some(BranchingOutcome::Branch(branching)) => Break(self.branch(current, branching)),
            Some(BranchingOutcome::Tighten { changes, pruned_bound }) => {
                self.record_pruned_bound(pruned_bound);
                tighten_node(&mut self.state, context, current, &changes, "strong branching")?;
                Continue(self.state.solve_lp(context))
            }
            Some(BranchingOutcome::Prune(bound)) => Break(self.prune(context, bound, "strong branching")),
            None => Break(self.process_carefully(context, current)),
        }
    }

    /// Asks the user's branching rule, and then the built-in one.
    fn choose_branching(&mut self, context: &mut TaskContext) -> Option<BranchingOutcome> {
        self.branching.set_mean_node_iterations(self.counters.iterations / self.counters.nodes);
        user_branching(&mut self.state, context).or_else(|| {
            let node = &mut FocusNode::new(&mut self.state, context);
            self.branching.choose(node)?.into_outcome(node)
        })
    }

    /// Splits the current node. Its children inherit its deductions.
    pub(super) fn branch(&mut self, current: &mut NodeInProgress, branching: SelectedBranching) -> NodeOutcome {
        let deductions = std::mem::take(&mut current.deductions);
        let path = self.path.append_deductions(&mut self.state.domain, &current.node.path, deductions);
        let basis = Arc::new(self.state.lp.pack_basis());
        NodeOutcome::Branched(make_children(self.state.view(), &current.node, &path, basis, &branching).into())
    }
}

/// Applies and propagates bounds that `source` has deduced for the current node.
fn tighten_node(
    state: &mut SearchState,
    context: &mut TaskContext,
    current: &mut NodeInProgress,
    changes: &[BoundChange],
    source: &str,
) -> ControlFlow<NodeOutcome> {
    for &change in changes {
        state.domain.tighten(change, BoundChangeReason::External);
        if current.node.depth == 0 {
            state.domain.tighten_globally(change);
        }
    }
    current.deductions.extend_from_slice(changes);
    let feasible = changes.is_empty() || state.propagate(context);
    state.check_debug_solution(context, source, feasible);
    if feasible { Continue(()) } else { Break(NodeOutcome::Pruned) }
}
