//! The main loop of branch-and-bound: searches below some open nodes for as long as a task's work lasts.

use std::sync::Arc;

use super::cut_usefulness::CutUsefulnessTest;
use super::node_cuts::{NodeCutScheduler, NodeCutSource};
use super::node_processing::{NodeInProgress, NodeOutcome};
use super::node_selection::LocalNodeQueue;
use super::path_switch::ActivePath;
use super::plunge::{NodeTransition, Plunge};
use super::subtree::{SubtreeResult, SubtreeTask};
use crate::mip::branching::reliability::ReliabilityBranching;
use crate::mip::context::TaskContext;
use crate::mip::context::meter::EffortMeter;
use crate::mip::context::reporter::TaskReporter;
use crate::mip::cuts::separation::SeparationScheduler;
use crate::mip::heuristics::scheduler::HeuristicScheduler;
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::{Conflict, SharedKnowledge};
use crate::mip::root::package::RootPackage;
use crate::mip::state::search_state::SearchState;
use crate::mip::symmetry::OrbitalFixing;
use crate::options::LogDetail;

/// A task may use this many times its work budget to finish a plunge.
const PLUNGE_WORK_FACTOR: u64 = 2;

/// The tree asks for a restart once this share of the integer columns is fixed, if it is still small.
const TREE_RESTART_SHARE: f64 = 0.25;
/// A tree counts as small while root and tree together have cost less than this many times the root, plus
/// `TREE_RESTART_BASE_WORK`.
const TREE_RESTART_WORK_FACTOR: u64 = 10;
/// The work within which a tree is small, however cheap its root was.
const TREE_RESTART_BASE_WORK: u64 = 500_000_000;
/// The work of setting up a search from a root package, in passes over the model.
const SEARCH_SETUP_PASSES: usize = 100;
/// The work of importing one term of a shared cut, or one bound of a shared conflict.
const IMPORT_WORK_PER_TERM: usize = 20;
/// Root cuts up to this length take part in propagation.
const MAX_PROPAGATED_CUT_LENGTH: usize = 30;

/// One thread's branch-and-cut search of one presolved model: its state and its techniques.
pub struct TreeSearch {
    pub(in crate::mip) state: SearchState,
    pub(in crate::mip) separation: SeparationScheduler,
    pub(in crate::mip) heuristics: HeuristicScheduler,
    pub(super) branching: ReliabilityBranching,
    pub(super) path: ActivePath,
    pub(super) orbital_fixer: Option<OrbitalFixing>,
    pub(super) node_cuts: NodeCutScheduler,
    /// `None` in a sub-MIP, under a quadratic objective, or with hooks that see columns, since the rows that hooks add
    /// have to stay in the LP.
    pub(super) cut_usefulness: Option<CutUsefulnessTest>,
    pub(super) counters: NodeCounters,
    /// The work of the root, for as long as the tree may ask for a restart.
    root_work_if_restartable: Option<u64>,
    /// The least bound of the nodes that this task has pruned for being within the gap.
    dropped_bound: f64,
}

/// How many nodes a search has processed, and the iterations of their first LP solves.
#[derive(Default)]
pub(super) struct NodeCounters {
    pub nodes: u64,
    pub iterations: u64,
}

impl TreeSearch {
    /// A search at the root of `instance`. It takes the user's separators and heuristics out of the context's hooks.
    pub(in crate::mip) fn new(instance: Arc<PresolvedMip>, context: &mut TaskContext) -> Self {
        let user_heuristics = std::mem::take(&mut context.hooks.heuristics);
        Self {
            separation: SeparationScheduler::new(std::mem::take(&mut context.hooks.separators)),
            heuristics: HeuristicScheduler::new(user_heuristics, context.options, context.level),
            branching: ReliabilityBranching::new(context.level),
            state: SearchState::new(instance, context),
            path: ActivePath::default(),
            orbital_fixer: None,
            node_cuts: NodeCutScheduler::default(),
            cut_usefulness: None,
            counters: NodeCounters::default(),
            root_work_if_restartable: None,
            dropped_bound: f64::INFINITY,
        }
    }

    /// A search for a thread that has not solved the root itself. `first` is the first task that it will run.
    pub fn from_package(package: &RootPackage, first: &SubtreeTask, context: &mut TaskContext) -> Self {
        let mut search = Self::new(Arc::new(PresolvedMip::new(package.reduced.clone())), context);
        let state = &mut search.state;
        context.meter.spend(SEARCH_SETUP_PASSES * state.instance.size());
        // Threads with one seed would all search the same neighbourhoods.
        let salt = first.nodes.first().map_or(0, |node| node.estimate.to_bits()) ^ first.tree_work;
        state.rng.seed(context.options.seed ^ salt);
        state.lp.adopt_root_cuts(&package.cuts);
        package.pseudocosts.iter().for_each(|&(col, history)| state.pseudocosts.replace(col, history));
        package.bounds.iter().for_each(|&change| state.domain.tighten_globally(change));
        state.root_costs = package.root_costs.clone();
        state.fix_by_root_reduced_costs(context);
        search.start_tree(package, context);
        search
    }

    /// Sets up the techniques that only the tree uses.
    pub(in crate::mip) fn start_tree(&mut self, package: &RootPackage, context: &TaskContext) {
        let (SearchState { instance, domain, outbox, .. }, options) = (&mut self.state, context.options);
        for cut in package.cuts.iter().filter(|cut| cut.terms.len() <= MAX_PROPAGATED_CUT_LENGTH) {
            domain.add_row(cut.terms.iter().copied(), cut.rhs);
        }
        self.orbital_fixer =
            (!package.symmetry.is_empty()).then(|| OrbitalFixing::new(&package.symmetry, instance.model.num_cols()));
        // Orbital fixing relies on the two children of a branching being exact opposites, which they are not when the
        // search branches on a set-partitioning row.
        let is_symmetric = |col| self.orbital_fixer.as_ref().is_some_and(|orbits| orbits.moves(col));
        self.branching.allow_partitions(instance, |col| options.set_branching && !is_symmetric(col));
        let has_hooks = context.hooks.any_needs_original_columns() || self.separation.has_user_separators();
        let tests_cuts = context.level.is_main() && !has_hooks && instance.model.quadratic.is_empty();
        self.cut_usefulness = tests_cuts.then(CutUsefulnessTest::default);
        outbox.mark_bounds_shared(domain);
        let may_restart = context.level.is_main() && options.restarts && options.presolve && !package.presolve_failed;
        self.root_work_if_restartable = may_restart.then_some(package.work);
    }

    /// Takes back all local bounds and propagates the global ones. Returns false if no improving solution is left.
    pub(in crate::mip) fn return_to_root(&mut self, context: &mut TaskContext) -> bool {
        self.path.clear();
        self.state.debug_solution.enter_node(std::iter::empty());
        let feasible = self.state.domain.return_to_root() && self.state.propagate(context);
        self.state.check_debug_solution(context, "global propagation", feasible);
        feasible
    }

    /// The share of the branchable columns that are fixed globally.
    pub(in crate::mip) fn fixed_share(&self) -> f64 {
        self.state.instance.fixed_share(&self.state.domain.global)
    }

    fn import_knowledge(&mut self, knowledge: SharedKnowledge, meter: &mut EffortMeter) {
        let SharedKnowledge { pseudocosts, bounds, cuts, conflicts } = knowledge;
        let lengths =
            cuts.iter().map(|cut| cut.terms.len()).chain(conflicts.iter().map(|Conflict(nogood)| nogood.len()));
        meter.spend(IMPORT_WORK_PER_TERM * lengths.sum::<usize>());
        let state = &mut self.state;
        pseudocosts.into_iter().for_each(|(col, history)| state.pseudocosts.replace(col, history));
        bounds.into_iter().for_each(|change| state.domain.tighten_globally(change));
        conflicts.iter().for_each(|Conflict(nogood)| state.domain.add_nogood(nogood));
        cuts.into_iter().for_each(|cut| _ = state.lp.pool.insert(&state.instance, cut, 0));
    }

    fn wants_restart(&self, tree_work: u64) -> bool {
        let is_small =
            |root_work| root_work + tree_work < TREE_RESTART_WORK_FACTOR * root_work + TREE_RESTART_BASE_WORK;
        self.root_work_if_restartable.is_some_and(is_small) && self.fixed_share() >= TREE_RESTART_SHARE
    }

    /// Records that a node, or a part of one, is pruned at `bound`. If the gap was needed to prune it, `bound` counts
    /// in the final bound.
    pub(super) fn record_pruned_bound(&mut self, bound: f64) {
        self.dropped_bound = self.dropped_bound.min(self.state.incumbent.bound_after_pruning(bound));
    }

    /// Runs a subtree task. Returns `None` if the model is unbounded.
    pub fn run_subtree_task(&mut self, context: &mut TaskContext, subtree: SubtreeTask) -> Option<SubtreeResult> {
        let (selection, start) = (context.options.node_selection, context.meter.effort());
        let (mut queue, mut plunge) = (LocalNodeQueue::new(selection), Plunge::new(selection, &subtree));
        subtree.nodes.into_iter().rev().for_each(|node| queue.push(node));
        self.import_knowledge(subtree.knowledge, &mut context.meter);
        let (mut global_bound, mut failed_bound, mut wants_restart) = (subtree.global_bound, f64::INFINITY, false);
        loop {
            self.state.sync_incumbent(context);
            let nodes = context.meter.nodes() - start.nodes;
            // Outside ramp-up, the task may overrun its work by a bounded factor to finish the current plunge.
            let work = if plunge.is_active() && !subtree.ramp_up {
                subtree.work.saturating_mul(PLUNGE_WORK_FACTOR)
            } else {
                subtree.work
            };
            let is_recalled = context.level.is_main() && context.meter.budget().is_recalled();
            let is_done = nodes > 0 && (context.meter.work() - start.work >= work || is_recalled);
            if is_done || nodes >= subtree.node_limit || context.meter.must_stop() {
                break;
            }
            if !plunge.is_active() {
                if self.state.domain.has_pending_root_work() {
                    self.return_to_root(context);
                    wants_restart = self.wants_restart(subtree.tree_work.saturating_add(context.meter.work()));
                }
                if !context.level.is_main() {
                    global_bound = queue.bound();
                }
                if !wants_restart && let Some(node) = queue.pop() {
                    plunge.start_at(node);
                }
            }
            let Some((node, transition)) = plunge.take_next() else { break };
            let (depth, may_run_heuristics) = (node.depth, transition == NodeTransition::Jump && !subtree.ramp_up);
            match self.process_node(context, NodeInProgress::new(node, transition, may_run_heuristics)) {
                // With a user's node selector both children go to the queue, since a plunge would ignore its order.
                NodeOutcome::Branched(children) if context.hooks.node_selector.is_some() => {
                    children.into_iter().rev().for_each(|child| queue.push(child));
                }
                NodeOutcome::Branched(children) => {
                    plunge.descend(*children);
                    continue;
                }
                NodeOutcome::Pruned => {}
                NodeOutcome::Failed(bound) => failed_bound = failed_bound.min(bound),
                NodeOutcome::Unfinished(node) => queue.push(node),
                NodeOutcome::Unbounded => return None,
            }
            plunge.backtrack(depth, global_bound, self.state.incumbent.cutoff(), &mut queue);
        }
        if wants_restart {
            self.root_work_if_restartable = None;
        }
        let SearchState { outbox, domain, pseudocosts, .. } = &mut self.state;
        Some(SubtreeResult {
            open: plunge.into_nodes().chain(queue.into_nodes()).collect(),
            dropped_bound: std::mem::replace(&mut self.dropped_bound, f64::INFINITY),
            failed_bound,
            knowledge: outbox.take(domain, pseudocosts, subtree.knowledge_terms as usize),
            wants_restart,
        })
    }

    /// Writes each technique's statistics to the verbose log.
    pub fn log_statistics(&self, reporter: &mut TaskReporter) {
        if !reporter.shows(LogDetail::Verbose) {
            return;
        }
        let techniques = [
            ("conflict analysis", self.state.conflict_statistics()),
            ("strong branching", self.branching.strong_branching_statistics()),
            ("careful solves", self.state.verifier.statistics()),
            ("set branching", self.branching.partition_statistics()),
            ("cuts at nodes", self.node_cuts.statistics(NodeCutSource::Separators)),
            ("pool at nodes", self.node_cuts.statistics(NodeCutSource::Pool)),
            (
                "pruned without cuts",
                self.cut_usefulness.as_ref().map(CutUsefulnessTest::statistics).unwrap_or_default(),
            ),
        ];
        let used = techniques.into_iter().filter(|(_, statistics)| statistics.has_run());
        let others = used.map(|(name, statistics)| format!("{name}: {statistics}"));
        let NodeCounters { nodes, iterations } = self.counters;
        let (rows, factorisations) = (self.state.lp.num_rows(), self.state.lp.relaxation_solver.factorisations());
        let lp = format!("LP: {rows} rows, {iterations} iterations at {nodes} nodes, {factorisations} factorisations");
        for line in self.separation.statistics().chain(self.heuristics.statistics()).chain(others).chain([lp]) {
            reporter.log(LogDetail::Verbose, || format!("  {line}"));
        }
    }
}
