//! The search below some nodes, for as long as a task's work lasts.
//!
//! It *plunges*: it goes on to a child, and from a leaf back to the nearest sibling with a good enough bound, since the
//! LP is then almost solved already. When a plunge ends, the node selection rule picks where the next one starts.

mod children;
mod cut_trial;
mod cutting;
mod hooked;
mod inexact;
pub(crate) mod node;
mod path_switch;
mod process;
mod queue;
pub(crate) mod subtree;

use std::sync::Arc;

use self::cut_trial::CutTrial;
use self::node::Node;
use self::path_switch::Walk;
use self::process::{Arrival, Processed};
use self::queue::Queue;
use self::subtree::{SubtreeResult, SubtreeTask};
use super::RootPackage;
use super::branching::Brancher;
use super::context::Context;
use super::cuts::Separation;
use super::effort::Account;
use super::heuristics::Heuristics;
use super::instance::PresolvedMip;
use super::knowledge::{SharedKnowledge, TermQuota};
use super::solver::Solver;
use super::symmetry::{self, Orbits, Symmetry};
use crate::options::{LogDetail, NodeSelection};

/// A plunge steps back to a sibling whose bound lies within this share of the gap.
const SIBLING_GAP: f64 = 0.7;

/// A plunge ends after this many steps back, so that one bad early decision cannot hold the search. A deep one
/// takes the second number.
const MOST_BACKTRACKS: [u32; 2] = [50, 1000];

/// A restart is asked for once this share of the integer columns is fixed, while the tree has cost less than so many
/// times the root, and a fixed amount.
const RESTART: (f64, u64, u64) = (0.25, 10, 500_000_000);

/// The work of setting up a search, as a multiple of the model's size.
const JOIN_WORK: usize = 100;

/// The work of taking in one term or bound of another thread's lessons.
const LESSON_WORK: usize = 20;

/// A column's new pseudocost observations are passed on once they are this share of all, so that their traffic fades.
const FRESH_SHARE: f64 = 0.02;

/// Root cuts up to this length take part in propagation.
const PROPAGATED_CUT: usize = 30;

pub struct Search {
    pub solver: Solver,
    pub separation: Separation,
    pub heuristics: Heuristics,
    brancher: Brancher,
    walk: Walk,
    orbits: Option<Orbits>,
    root_work: u64,
    /// Separating at nodes, and searching the pool there. A success raises a node's bound markedly.
    tree_cuts: [Account; 2],
    /// None in a sub-MIP, under a quadratic objective, and with a user's hooks, whose rows have to stay.
    cut_trial: Option<CutTrial>,
    nodes: u64,
    node_iterations: u64,
    /// A running mean of how much a branch raises the bound.
    typical_gain: f64,
    /// How many global bounds the coordinator knows of.
    reported_bounds: usize,
    may_restart: bool,
    hurried: bool,
    dropped: f64,
}

pub fn detect_symmetry(solver: &Solver, context: &mut Context) -> Symmetry {
    if !context.options.symmetry || !context.thorough || solver.watch.is_on() {
        return Symmetry::default();
    }
    let work = symmetry::allowance(&solver.instance.model);
    let found = context.budget.within(work, |budget| symmetry::detect(&solver.instance.model, budget));
    if !found.is_empty() {
        context.note(LogDetail::Normal, || format!("Symmetry: {} generators", found.generators().count()));
    }
    found
}

impl Search {
    pub fn new(instance: Arc<PresolvedMip>, context: &mut Context) -> Self {
        Self {
            separation: Separation::new(&instance, context),
            heuristics: Heuristics::new(context),
            brancher: Brancher::default(),
            solver: Solver::new(instance, context),
            walk: Walk::default(),
            orbits: None,
            root_work: 0,
            tree_cuts: Default::default(),
            cut_trial: None,
            nodes: 0,
            node_iterations: 0,
            typical_gain: 0.0,
            reported_bounds: 0,
            may_restart: false,
            hurried: false,
            dropped: f64::INFINITY,
        }
    }

    /// For a thread that has not solved the root itself.
    pub fn join(package: &RootPackage, first: &SubtreeTask, context: &mut Context) -> Self {
        let mut search = Self::new(Arc::new(PresolvedMip::new(package.reduced.clone())), context);
        let solver = &mut search.solver;
        context.budget.spend(JOIN_WORK * solver.instance.size());
        // Threads with one seed would all search the same neighbourhoods.
        let salt = first.nodes.first().map_or(0, |node| node.estimate.to_bits()) ^ first.tree_work;
        solver.rng.seed(context.options.seed ^ salt);
        solver.lp.adopt_root_cuts(&package.cuts);
        package.pseudocosts.iter().for_each(|&(col, history)| solver.pseudocosts.replace(col, history));
        package.bounds.iter().for_each(|&change| solver.domain.tighten_globally(change));
        solver.root_costs = package.root_costs.clone();
        solver.fix_by_root_costs(context);
        search.open(package, context);
        search
    }

    /// Turns from the root to the tree.
    pub fn open(&mut self, package: &RootPackage, context: &Context) {
        let solver = &mut self.solver;
        for cut in package.cuts.iter().filter(|cut| cut.terms.len() <= PROPAGATED_CUT) {
            solver.domain.add_row(cut.terms.iter().copied(), cut.rhs);
        }
        self.orbits = (!package.symmetry.is_empty()).then(|| Orbits::new(&package.symmetry, solver.lp.x.len()));
        // Orbital fixing relies on each branch having exactly the opposite one beside it.
        let may_split =
            |col| context.options.set_branching && !self.orbits.as_ref().is_some_and(|orbits| orbits.moves(col));
        self.brancher = Brancher::new(&solver.instance, may_split);
        let is_plain = !context.hooks.see_columns() && !self.separation.has_users() && context.nesting == 0;
        self.cut_trial = (is_plain && solver.instance.model.quadratic.is_empty()).then(CutTrial::default);
        self.root_work = package.work;
        self.reported_bounds = solver.domain.global_changes().len();
        self.may_restart =
            context.nesting == 0 && context.options.restarts && context.options.presolve && !package.presolve_failed;
    }

    /// Returns false if no improving solution is left.
    pub fn return_to_root(&mut self, context: &mut Context) -> bool {
        self.walk.clear();
        let solver = &mut self.solver;
        solver.watch.enter(std::iter::empty());
        let feasible = solver.domain.return_to_root() && solver.propagate(context);
        solver.audit(context, "global propagation", feasible);
        feasible
    }

    fn learn(&mut self, lessons: SharedKnowledge, context: &mut Context) {
        let terms = lessons.cuts.iter().map(|cut| cut.terms.len());
        context.budget.spend(LESSON_WORK * terms.chain(lessons.conflicts.iter().map(|c| c.0.len())).sum::<usize>());
        let solver = &mut self.solver;
        lessons.pseudocosts.into_iter().for_each(|(col, history)| solver.pseudocosts.replace(col, history));
        lessons.bounds.into_iter().for_each(|change| solver.domain.tighten_globally(change));
        lessons.conflicts.iter().for_each(|conflict| solver.domain.add_nogood(&conflict.0));
        lessons.cuts.into_iter().for_each(|cut| _ = solver.lp.pool.insert(&solver.instance, cut, 0));
    }

    fn teach(&mut self, terms: u64) -> SharedKnowledge {
        let solver = &mut self.solver;
        let bounds: Vec<_> = solver.domain.global_changes().skip(self.reported_bounds).collect();
        self.reported_bounds += bounds.len();
        let SharedKnowledge { mut cuts, mut conflicts, .. } = std::mem::take(&mut solver.lessons);
        let [mut of_cuts, mut of_conflicts] = [(); 2].map(|()| TermQuota(terms as usize));
        cuts.retain(|cut| of_cuts.admits(cut.terms.len()));
        conflicts.sort_by_key(|conflict| conflict.0.len());
        conflicts.retain(|conflict| of_conflicts.admits(conflict.0.len()));
        SharedKnowledge { pseudocosts: solver.pseudocosts.take_fresh(FRESH_SHARE), bounds, cuts, conflicts }
    }

    fn wants_restart(&self, tree_work: u64) -> bool {
        let young = self.root_work + tree_work < RESTART.1 * self.root_work + RESTART.2;
        self.may_restart && young && self.solver.fixed_share() >= RESTART.0
    }

    /// Gives up a node, or a part of one, whose bound is at least within the gap.
    fn give_up(&mut self, bound: f64) {
        self.dropped = self.dropped.min(self.solver.forgone(bound));
    }

    fn is_worth_plunging(&self, node: &Node, least_bound: f64, selection: NodeSelection) -> bool {
        let gap = self.solver.cutoff.improving - least_bound;

        selection == NodeSelection::DepthFirst || !gap.is_finite() || node.bound <= least_bound + SIBLING_GAP * gap
    }

    /// Returns nothing if the model is unbounded.
    pub fn explore(&mut self, context: &mut Context, subtree: SubtreeTask) -> Option<SubtreeResult> {
        let (selection, start, first_node) = (context.options.node_selection, context.work(), context.nodes);
        let mut queue = Queue::new(selection);
        subtree.nodes.into_iter().rev().for_each(|node| queue.push(node));
        self.learn(subtree.knowledge, context);
        self.hurried = subtree.hurried;
        let (mut siblings, mut next): (Vec<Node>, Option<(Node, Arrival)>) = (Vec::new(), None);
        let (mut failed_bound, mut backtracks, mut wants_restart) = (f64::INFINITY, 0, false);
        let mut least_bound = subtree.global_bound;
        loop {
            self.solver.follow_incumbent(context);
            let solved = context.nodes - first_node;
            // A plunge may finish, unless it is a long one.
            let work = if next.is_some() && !self.hurried { subtree.work.saturating_mul(2) } else { subtree.work };
            let recalled = context.nesting == 0 && context.budget.is_recalled();
            let had_enough = solved > 0 && (context.work() - start >= work || recalled);
            if had_enough || solved >= subtree.node_limit || context.stopped() {
                break;
            }
            if next.is_none() {
                siblings.drain(..).for_each(|node| queue.push(node));
                if self.solver.domain.wants_root() {
                    self.return_to_root(context);
                    wants_restart = self.wants_restart(subtree.tree_work.saturating_add(context.work()));
                }
                if context.nesting > 0 {
                    least_bound = queue.bound();
                }
                (next, backtracks) =
                    (if wants_restart { None } else { queue.pop().map(|node| (node, Arrival::Jump)) }, 0);
            }
            let Some((node, arrival)) = next.take() else { break };
            let depth = node.depth;
            match self.process(context, node, arrival) {
                // A plunge would not keep to the user's order.
                Processed::Branched(children) if context.hooks.choice.is_some() => {
                    children.into_iter().rev().for_each(|child| queue.push(child));
                }
                Processed::Branched(children) => {
                    let [first, second] = *children;
                    siblings.push(second);
                    next = Some((first, Arrival::Child));
                    continue;
                }
                Processed::Pruned => {}
                Processed::Failed(bound) => failed_bound = failed_bound.min(bound),
                Processed::Unfinished(node) => queue.push(node),
                Processed::Unbounded => return None,
            }
            backtracks += 1;
            let deep = subtree.deep && selection == NodeSelection::Hybrid;
            let patient = backtracks <= MOST_BACKTRACKS[usize::from(deep)];
            while let Some(sibling) = siblings.pop() {
                if patient && (deep || self.is_worth_plunging(&sibling, least_bound, selection)) {
                    let arrival = if sibling.depth == depth { Arrival::Twin } else { Arrival::Sibling };
                    next = Some((sibling, arrival));
                    break;
                }
                queue.push(sibling);
            }
        }
        let open =
            next.map(|next| next.0).into_iter().chain(siblings.into_iter().rev()).chain(queue.into_nodes()).collect();
        self.may_restart &= !wants_restart;
        let dropped_bound = std::mem::replace(&mut self.dropped, f64::INFINITY);
        Some(SubtreeResult {
            open,
            dropped_bound,
            failed_bound,
            knowledge: self.teach(subtree.knowledge_terms),
            wants_restart,
        })
    }

    pub fn log_statistics(&self, context: &mut Context) {
        if context.nesting > 0 || context.options.log < LogDetail::Verbose {
            return;
        }
        let [separating, recalling] = self.tree_cuts;
        let accounts = [
            ("conflict analysis", self.solver.learning.account),
            ("strong branching", self.brancher.trials),
            ("careful solves", self.solver.careful_solves),
            ("set branching", self.brancher.partitions),
            ("cuts at nodes", separating),
            ("pool at nodes", recalling),
            ("pruned without cuts", self.cut_trial.as_ref().map_or_else(Account::default, |trial| trial.account)),
        ];
        let own =
            accounts.into_iter().filter(|entry| entry.1.calls > 0).map(|(name, account)| format!("{name}: {account}"));
        let (rows, iterations, factorisations) =
            (self.solver.lp.num_rows(), self.node_iterations, self.solver.lp.simplex.factorisations());
        let lp = format!(
            "LP: {rows} rows, {iterations} iterations at {} nodes, {factorisations} factorisations",
            self.nodes
        );
        for line in self.separation.statistics().chain(self.heuristics.statistics()).chain(own).chain([lp]) {
            context.note(LogDetail::Verbose, || format!("  {line}"));
        }
    }
}
