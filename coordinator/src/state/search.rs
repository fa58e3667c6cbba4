//! The plan for a discrete model: a root, then a tree, and after a restart another root and tree.
//!
//! Objective values here are those of a minimisation. The bound of the search is the least of the incumbent, the
//! open nodes in the pool and under lease, and the nodes that were given up, whether within the gap or by failure.

use std::sync::Arc;

use branchwork_core::budget::Stop;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::Status;
use branchwork_core::task::{Cutoff, Effort, Lattice, Lessons, Outcome, Problem, Progress, Solution, Task};
use branchwork_proto::{Answer, LeaseId, Snapshot};

use super::WorkerId;
use super::plan::{Ending, Offer, Plan, Sequel, Urgency, Work};
use super::podium::Podium;
use super::pool::meant_as_bound;
use super::portion::SHORT_WORK;
use super::tree::Tree;

/// A restart throws the tree away, and each finds less to presolve than the last.
const MOST_RESTARTS: u32 = 3;

/// Ends the heuristics on a model where each round gives up at once.
const ROUNDS_PER_THREAD: usize = 32;

#[derive(Default)]
struct Root {
    /// `None` while it waits for a thread.
    lease: Option<LeaseId>,
    /// The previous epoch's package and lessons.
    restart: Option<(Arc<RootPackage>, Lessons)>,
    work: u64,
}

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
    lattice: Lattice,
    restarts: u32,
    heuristic_rounds: u32,
    heuristics: Vec<LeaseId>,
}

impl Search {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self {
            podium: Podium::new(problem.options.solution_pool),
            problem,
            phase: Phase::Root(Root::default()),
            proven: f64::NEG_INFINITY,
            dropped: f64::INFINITY,
            lattice: Lattice::default(),
            restarts: 0,
            heuristic_rounds: 0,
            heuristics: Vec::new(),
        }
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

    fn end_root(&mut self, outcome: Outcome, stop: Option<Stop>) -> Sequel {
        let (bound, phase) = match outcome {
            Outcome::Rooted(package) => {
                self.lattice = package.lattice;
                (package.bound, Phase::Tree(Box::new(Tree::new(package, self.problem.options.node_selection))))
            }
            Outcome::Closed { bound } => (bound, Phase::Over(Status::NumericalFailure)),
            Outcome::Stopped { bound } => (bound, Phase::Over(stop.map_or(Status::NumericalFailure, Status::from))),
            Outcome::Unbounded => (f64::NEG_INFINITY, Phase::Over(Status::Unbounded)),
            Outcome::Continuous(_) | Outcome::Searched(_) | Outcome::Done => return Sequel::Mismatch,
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
        self.phase = Phase::Root(Root { restart: Some(tree.legacy()), ..Root::default() });
        Sequel::StopOthers(Some("Restarting from the root with what the search has fixed".into()))
    }
}

impl Plan for Search {
    fn assign(&mut self, offer: &Offer, nodes_left: u64) -> Option<Work> {
        let cutoff = self.cutoff();
        match (&mut self.phase, offer.urgency) {
            (Phase::Root(root), Urgency::Needed) if root.lease.is_none() => {
                root.lease = Some(offer.lease);
                let (package, restart) = root.restart.clone().unzip();
                Some((Task::Root { restart }, package))
            }
            (Phase::Root(root), Urgency::Speculative) => {
                // Helpers join as the root wears on, so that an easy model does not wake a whole cluster.
                let wanted = self.heuristics.len() as u64 <= root.work / SHORT_WORK;
                (wanted && (self.heuristic_rounds as usize) < ROUNDS_PER_THREAD * offer.threads).then(|| {
                    self.heuristics.push(offer.lease);
                    self.heuristic_rounds += 1;
                    (Task::Heuristic { round: self.heuristic_rounds - 1 }, None)
                })
            }
            (Phase::Tree(tree), Urgency::Needed) => tree.lease(offer, nodes_left, self.proven, cutoff),
            _ => None,
        }
    }

    fn progress(&mut self, lease: LeaseId, progress: Progress) {
        if let Phase::Root(root) = &mut self.phase
            && root.lease == Some(lease)
        {
            root.work = progress.effort.work;
            self.prove(progress.bound.unwrap_or(f64::NEG_INFINITY));
        }
    }

    fn report(&mut self, ending: Ending) -> Sequel {
        self.heuristics.retain(|&lease| lease != ending.lease);
        match (&mut self.phase, ending.outcome) {
            (Phase::Root(root), outcome) if root.lease == Some(ending.lease) => self.end_root(outcome, ending.stop),
            (_, Outcome::Unbounded) => {
                self.phase = Phase::Over(Status::Unbounded);
                Sequel::CarryOn
            }
            (Phase::Tree(tree), outcome) if tree.has_lease(ending.lease) => {
                let Outcome::Searched(searched) = outcome else { return Sequel::Mismatch };
                let wants_restart = searched.wants_restart && ending.stop.is_none();
                tree.replace(ending.lease, searched, ending.effort);
                self.settle();
                if wants_restart { self.restart() } else { Sequel::CarryOn }
            }
            _ => Sequel::CarryOn,
        }
    }

    fn lose(&mut self, worker: WorkerId, leases: &[LeaseId]) -> usize {
        self.heuristics.retain(|lease| !leases.contains(lease));
        let mut returned = 0;
        match &mut self.phase {
            Phase::Root(root) => root.lease = root.lease.filter(|lease| !leases.contains(lease)),
            Phase::Tree(tree) => returned = tree.reclaim(worker, leases),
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
            Phase::Root(root) => root.lease.is_some(),
            Phase::Tree(tree) => tree.has_leases(),
            Phase::Over(_) => false,
        }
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

    fn improve(&mut self, solution: &Arc<Solution>) -> bool {
        let better = self.podium.offer(solution);
        if better {
            self.settle();
        }
        better
    }

    fn incumbent(&self) -> Option<&Arc<Solution>> {
        self.podium.solutions().first()
    }

    fn recalls(&mut self, idle: usize) -> Vec<LeaseId> {
        if let Phase::Tree(tree) = &mut self.phase { tree.recalls(idle) } else { Vec::new() }
    }
}
