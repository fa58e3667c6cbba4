//! The plan for a discrete model: a root, then a tree, and after a restart another root and tree.
//!
//! Objective values here are those of a minimisation. The bound of the search is the least of the incumbent, the
//! open nodes in the pool and under lease, and the nodes that were given up, whether within the gap or by failure.

use std::sync::Arc;

use branchwork_core::budget::StopReason;
use branchwork_core::solution::Status;
use branchwork_core::task::{
    Cutoff, Effort, FeasibleSolution, ObjectiveGranularity, Problem, TaskOutcome, TaskProgress,
};
use branchwork_proto::{Answer, LeaseId, Snapshot};

use super::checkpoint::SearchFacts;
use super::plan::{Ending, Offer, Plan, Sequel, Work};
use super::podium::Podium;
use super::pool::meant_as_bound;
use super::root::Root;
use super::tree::Tree;
use super::{Checkpoint, Picture};
use crate::cellar::Moved;

/// A restart throws the tree away, and each finds less to presolve than the last.
const MOST_RESTARTS: u32 = 3;

enum Phase {
    Root(Root),
    Tree(Box<Tree>),
    /// The root task left no tree to search. Unless the gap is closed, this is the status.
    Over(Status),
}

pub(super) struct Search {
    problem: Arc<Problem>,
    phase: Phase,
    podium: Podium,
    /// No solution is better than both this and the incumbent. It never falls, not even at a restart.
    proven: f64,
    /// The least bound of the nodes that earlier epochs dropped for being within the gap.
    dropped: f64,
    lattice: ObjectiveGranularity,
    restarts: u32,
    scouting_rounds: u32,
}

impl Search {
    /// An empty checkpoint starts from the beginning.
    pub fn new(problem: Arc<Problem>, checkpoint: Checkpoint) -> Self {
        let Checkpoint { facts, root, bundles, pages } = checkpoint;
        let beginning = SearchFacts {
            proven: f64::NEG_INFINITY,
            dropped: f64::INFINITY,
            lattice: ObjectiveGranularity::default(),
            restarts: 0,
        };
        let SearchFacts { proven, dropped, lattice, restarts } = facts.search.unwrap_or(beginning);
        let phase = match (root, facts.tree) {
            (Some(package), Some(saved)) => {
                let mut tree = Tree::restored(package, problem.options.node_selection, saved, facts.lessons);
                tree.refill(pages, bundles);
                Phase::Tree(Box::new(tree))
            }
            (package, _) => Phase::Root(Root::new(package.map(|package| (package, facts.lessons)), 0)),
        };
        let mut podium = Podium::new(problem.options.solution_pool);
        facts.solutions.iter().for_each(|solution| _ = podium.offer(solution));
        let mut search = Self { problem, phase, podium, proven, dropped, lattice, restarts, scouting_rounds: 0 };
        search.settle();
        search
    }

    fn objective(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |best| best.objective)
    }

    fn cutoff(&self) -> Cutoff {
        Cutoff::new(self.objective(), self.lattice, &self.problem)
    }

    fn bound(&self) -> f64 {
        if self.proven > self.cutoff().improving { self.objective() } else { self.proven }
    }

    /// Whether there is no solution, or none that meets the user's cutoff.
    fn is_hopeless(&self) -> bool {
        self.incumbent().is_none() && (self.proven == f64::INFINITY || self.proven > self.cutoff().improving)
    }

    fn prove(&mut self, bound: f64) {
        self.proven = self.proven.max(meant_as_bound(bound).min(self.dropped));
    }

    /// Brings the pool and the bound up to date with the incumbent.
    fn settle(&mut self) {
        let cutoff = self.cutoff();
        if let Phase::Tree(tree) = &mut self.phase {
            tree.prune(cutoff);
            let bound = tree.bound();
            self.prove(bound);
        }
    }

    fn in_own_sense(&self, value: f64) -> Option<f64> {
        // Adding zero turns a negative zero into a plain one.
        value.is_finite().then(|| self.problem.model.sense.sign() * value + 0.0)
    }

    fn end_root(&mut self, outcome: TaskOutcome, stop: Option<StopReason>) -> Sequel {
        if let Phase::Root(root) = &self.phase {
            self.scouting_rounds = root.rounds;
        }
        let (bound, phase) = match outcome {
            TaskOutcome::Rooted(package) => {
                self.lattice = package.granularity;
                (package.bound, Phase::Tree(Box::new(Tree::new(package, self.problem.options.node_selection))))
            }
            TaskOutcome::Closed { bound } => (bound, Phase::Over(Status::NumericalFailure)),
            TaskOutcome::Stopped { bound } => (bound, Phase::Over(stop.map_or(Status::NumericalFailure, Status::from))),
            TaskOutcome::Unbounded => (f64::NEG_INFINITY, Phase::Over(Status::Unbounded)),
            TaskOutcome::Continuous(_) | TaskOutcome::Searched(_) | TaskOutcome::Priced(_) | TaskOutcome::Done => {
                return Sequel::Mismatch;
            }
        };
        self.prove(bound);
        self.phase = phase;
        self.settle();
        Sequel::StopOthers(None)
    }

    /// Opens a new epoch, unless the search is over anyway. The old tree takes its leases with it, so their reports
    /// will find no nodes to replace.
    fn restart(&mut self) -> Sequel {
        let Phase::Tree(tree) = &self.phase else { return Sequel::CarryOn };
        if self.restarts == MOST_RESTARTS || self.verdict().is_some() {
            return Sequel::CarryOn;
        }
        self.restarts += 1;
        self.dropped = self.dropped.min(tree.dropped());
        self.phase = Phase::Root(Root::new(Some(tree.legacy()), self.scouting_rounds));
        Sequel::StopOthers(Some("Restarting from the root with what the search has fixed".into()))
    }
}

impl Plan for Search {
    fn assign(&mut self, offer: &Offer, nodes_left: u64) -> Option<Work> {
        let cutoff = self.cutoff();
        match &mut self.phase {
            Phase::Root(root) => root.assign(offer),
            Phase::Tree(tree) => tree.lease(offer, nodes_left, self.proven, cutoff),
            Phase::Over(_) => None,
        }
    }

    fn progress(&mut self, lease: LeaseId, progress: TaskProgress) {
        if let Phase::Root(root) = &mut self.phase
            && root.is_racer(lease)
        {
            root.note_work(progress.effort.work);
            self.prove(progress.bound.unwrap_or(f64::NEG_INFINITY));
        }
    }

    fn report(&mut self, ending: Ending) -> Sequel {
        let Ending { lease, now, effort, outcome, stop } = ending;
        match (&mut self.phase, outcome) {
            (Phase::Root(root), TaskOutcome::Stopped { bound })
                if root.is_racer(lease) && stop == Some(StopReason::Interrupted) =>
            {
                root.release(lease, 0);
                self.prove(bound);
            }
            (Phase::Root(root), outcome) if root.is_racer(lease) => return self.end_root(outcome, stop),
            (_, TaskOutcome::Unbounded) => self.phase = Phase::Over(Status::Unbounded),
            (Phase::Root(root), _) => root.release(lease, 0),
            (Phase::Tree(tree), outcome) if tree.has_lease(lease) => {
                let TaskOutcome::Searched(searched) = outcome else { return Sequel::Mismatch };
                let wants_restart = searched.wants_restart && stop.is_none();
                let twin = tree.replace(lease, searched, effort, now);
                self.settle();
                return if wants_restart { self.restart() } else { twin.map_or(Sequel::CarryOn, Sequel::Stop) };
            }
            (Phase::Tree(_) | Phase::Over(_), _) => {}
        }
        Sequel::CarryOn
    }

    fn abandon(&mut self, lease: LeaseId, strikes: u32) -> usize {
        let mut returned = 0;
        match &mut self.phase {
            Phase::Root(root) => root.release(lease, strikes),
            Phase::Tree(tree) => returned = tree.reclaim(lease, strikes),
            Phase::Over(_) => {}
        }
        self.settle();
        returned
    }

    fn verdict(&self) -> Option<Status> {
        let close_enough = self.cutoff().close_enough;
        let within_gap = |bound: f64| self.incumbent().is_some() && bound >= close_enough && bound > f64::NEG_INFINITY;
        match &self.phase {
            Phase::Over(Status::Unbounded) => Some(Status::Unbounded),
            _ if within_gap(self.proven) => Some(Status::Optimal),
            _ if self.is_hopeless() => Some(Status::Infeasible),
            _ if self.problem.meets_target(self.objective()) => Some(Status::SolutionLimit),
            Phase::Over(status) => Some(*status),
            Phase::Tree(tree) if tree.open_nodes() == 0 => {
                Some(if within_gap(tree.failed()) { Status::Optimal } else { Status::NumericalFailure })
            }
            Phase::Root(_) | Phase::Tree(_) => None,
        }
    }

    fn awaits_reports(&self) -> bool {
        match &self.phase {
            Phase::Root(root) => root.is_running(),
            Phase::Tree(tree) => tree.has_leases(),
            Phase::Over(_) => false,
        }
    }

    fn is_starved(&self) -> bool {
        match &self.phase {
            Phase::Root(root) => !root.is_running(),
            Phase::Tree(tree) => tree.has_nodes_at_hand(),
            Phase::Over(_) => false,
        }
    }

    fn spare_leases(&self) -> Vec<LeaseId> {
        if let Phase::Root(root) = &self.phase { root.spare_leases() } else { Vec::new() }
    }

    fn demand(&self) -> u64 {
        self.tree().map_or(1, Tree::demand)
    }

    fn observe(&self, snapshot: &mut Snapshot) {
        snapshot.objective = self.in_own_sense(self.objective());
        snapshot.bound = self.in_own_sense(self.bound());
        if let Phase::Tree(tree) = &self.phase {
            snapshot.open = tree.open_nodes() as u64;
        }
    }

    fn answer(&mut self, status: Status, effort: Effort) -> Answer {
        let unless_unbounded = |value| self.in_own_sense(value).filter(|_| status != Status::Unbounded);
        Answer {
            status,
            method: "branch-and-cut".into(),
            objective: unless_unbounded(self.objective()),
            bound: unless_unbounded(self.bound()),
            effort,
            solutions: self.podium.solutions().to_vec(),
            continuous: None,
        }
    }

    fn improve(&mut self, solution: &Arc<FeasibleSolution>) -> bool {
        let better = self.podium.offer(solution);
        if better {
            self.settle();
        }
        better
    }

    fn incumbent(&self) -> Option<&Arc<FeasibleSolution>> {
        self.podium.solutions().first()
    }

    fn tree(&self) -> Option<&Tree> {
        if let Phase::Tree(tree) = &self.phase { Some(tree) } else { None }
    }

    fn tree_mut(&mut self) -> Option<&mut Tree> {
        if let Phase::Tree(tree) = &mut self.phase { Some(tree) } else { None }
    }

    fn moved(&mut self, moved: Moved) {
        if let Some(tree) = self.tree_mut() {
            tree.moved(moved);
        }
        self.settle();
    }

    /// The share of the tree that is closed runs ahead of the work done, and the share of the root's gap lags behind
    /// it, so the guess is their mean.
    fn picture(&self) -> Option<Picture> {
        let tree = self.tree()?;
        let of_gap = (self.proven - tree.root_bound()) / (self.objective() - tree.root_bound());
        let of_gap = if of_gap.is_finite() { of_gap.clamp(0.0, 1.0) } else { 0.0 };
        let mut samples = tree.samples();
        samples.iter_mut().for_each(|sample| sample.bound *= self.problem.model.sense.sign());
        Some(Picture { done: 0.5 * (of_gap + (1.0 - tree.open_weight()).max(0.0)), samples })
    }

    fn save(&self, checkpoint: &mut Checkpoint) {
        let Self { proven, dropped, lattice, restarts, .. } = *self;
        checkpoint.facts.search = Some(SearchFacts { proven, dropped, lattice, restarts });
        checkpoint.facts.solutions = self.podium.solutions().to_vec();
        match &self.phase {
            Phase::Root(Root { restart: Some((package, lessons)), .. }) => {
                (checkpoint.root, checkpoint.facts.lessons) = (Some(package.clone()), lessons.clone());
            }
            Phase::Tree(tree) => tree.save(checkpoint),
            Phase::Root(_) | Phase::Over(_) => {}
        }
    }
}
