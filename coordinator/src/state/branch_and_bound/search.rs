//! The top level of a MIP solve: a root phase, then a tree search, and after a restart another root phase and tree.
//!
//! Objective values here are those of a minimisation. The global dual bound is the minimum over the incumbent, the open
//! nodes, and the nodes that were closed without a proof, either for being within the gap tolerance or after a
//! numerical failure.

use std::sync::Arc;

use branchwork_core::budget::StopReason;
use branchwork_core::solution::Status;
use branchwork_core::task::{
    Cutoff, FeasibleSolution, ObjectiveGranularity, Problem, SolveEffort, TaskOutcome, TaskProgress,
};
use branchwork_proto::{JobAnswer, LeaseId, ProgressSnapshot};

use super::node_pool::sanitise_bound;
use super::root_phase::RootPhaseTasks;
use super::solution_pool::BestSolutionPool;
use super::tree::DistributedTree;
use crate::node_spill::NodeSpillResult;
use crate::state::checkpoint::SavedSearchState;
use crate::state::strategy::{FinishedTask, IdleThreadOffer, PlannedTask, SolveStrategy, TaskFollowUp};
use crate::state::{JobCheckpoint, SearchTreeOverview};

/// The limit on restarts. Each one discards the tree, and finds less to presolve than the last.
const MAX_TREE_RESTARTS: u32 = 3;

/// Whether a MIP solve is at the root, in the tree, or over.
enum BranchAndBoundPhase {
    Root(RootPhaseTasks),
    Tree(Box<DistributedTree>),
    /// The search has ended with no tree left to search. The solve gets this status, unless the gap is closed.
    Over(Status),
}

/// The strategy that solves a MIP by parallel branch and bound.
pub(crate) struct BranchAndBoundStrategy {
    problem: Arc<Problem>,
    phase: BranchAndBoundPhase,
    solution_pool: BestSolutionPool,
    /// No solution is better than both this bound and the incumbent. It never decreases, not even at a restart.
    proven_bound: f64,
    /// The least bound of the nodes that the trees before the last restart dropped for being within the gap tolerance.
    dropped_bound: f64,
    granularity: ObjectiveGranularity,
    restarts: u32,
    /// The number of heuristic tasks that the completed root phases have started.
    heuristic_rounds: u32,
}

impl BranchAndBoundStrategy {
    /// Resumes from the checkpoint. An empty checkpoint starts a new search.
    pub fn new(problem: Arc<Problem>, checkpoint: JobCheckpoint) -> Self {
        let JobCheckpoint { data, root, bundles, pages } = checkpoint;
        let beginning = SavedSearchState {
            proven_bound: f64::NEG_INFINITY,
            dropped_bound: f64::INFINITY,
            granularity: ObjectiveGranularity::default(),
            restarts: 0,
        };
        let SavedSearchState { proven_bound, dropped_bound, granularity, restarts } = data.search.unwrap_or(beginning);
        let phase = match (root, data.tree) {
            (Some(package), Some(saved)) => {
                let mut tree =
                    DistributedTree::restored(package, problem.options.node_selection, saved, data.knowledge);
                tree.restore_open_nodes(pages, bundles);
                BranchAndBoundPhase::Tree(Box::new(tree))
            }
            (package, _) => {
                BranchAndBoundPhase::Root(RootPhaseTasks::new(package.map(|package| (package, data.knowledge)), 0))
            }
        };
        let mut solution_pool = BestSolutionPool::new(problem.options.solution_pool);
        data.solutions.iter().for_each(|solution| _ = solution_pool.offer(solution));
        let mut search = Self {
            problem,
            phase,
            solution_pool,
            proven_bound,
            dropped_bound,
            granularity,
            restarts,
            heuristic_rounds: 0,
        };
        search.prune_and_update_bound();
        search
    }

    fn objective(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |best| best.objective)
    }

    fn cutoff(&self) -> Cutoff {
        Cutoff::new(self.objective(), self.granularity, &self.problem)
    }

    fn bound(&self) -> f64 {
        if self.proven_bound > self.cutoff().improving { self.objective() } else { self.proven_bound }
    }

    /// Whether it is proven that there is no solution, or none that meets the user's cutoff.
    fn is_infeasible(&self) -> bool {
        self.incumbent().is_none()
            && (self.proven_bound == f64::INFINITY || self.proven_bound > self.cutoff().improving)
    }

    fn raise_bound(&mut self, bound: f64) {
        self.proven_bound = self.proven_bound.max(sanitise_bound(bound).min(self.dropped_bound));
    }

    /// Prunes the open nodes with the incumbent, and raises the global bound to the tree's.
    fn prune_and_update_bound(&mut self) {
        let cutoff = self.cutoff();
        if let BranchAndBoundPhase::Tree(tree) = &mut self.phase {
            tree.prune(cutoff);
            let bound = tree.bound();
            self.raise_bound(bound);
        }
    }

    /// Converts a finite value from minimisation to the model's objective sense.
    fn in_model_sense(&self, value: f64) -> Option<f64> {
        // Adding zero turns a negative zero into a plain one.
        value.is_finite().then(|| self.problem.model.sense.sign() * value + 0.0)
    }

    fn end_root(&mut self, outcome: TaskOutcome, stop: Option<StopReason>) -> TaskFollowUp {
        if let BranchAndBoundPhase::Root(root) = &self.phase {
            self.heuristic_rounds = root.heuristic_rounds;
        }
        let (bound, phase) = match outcome {
            TaskOutcome::RootSolved(package) => {
                self.granularity = package.granularity;
                let bound = package.bound;
                let tree = DistributedTree::new(package, self.problem.options.node_selection);
                (bound, BranchAndBoundPhase::Tree(Box::new(tree)))
            }
            // `final_status` reports optimal or infeasible if the bound proves it. This status is for when it does not.
            TaskOutcome::Closed { bound } => (bound, BranchAndBoundPhase::Over(Status::NumericalFailure)),
            TaskOutcome::Stopped { bound } => {
                (bound, BranchAndBoundPhase::Over(stop.map_or(Status::NumericalFailure, Status::from)))
            }
            TaskOutcome::Unbounded => (f64::NEG_INFINITY, BranchAndBoundPhase::Over(Status::Unbounded)),
            TaskOutcome::Continuous(_) | TaskOutcome::Searched(_) | TaskOutcome::Priced(_) | TaskOutcome::Done => {
                return TaskFollowUp::Mismatch;
            }
        };
        self.raise_bound(bound);
        self.phase = phase;
        self.prune_and_update_bound();
        TaskFollowUp::StopOthers(None)
    }

    /// Restarts from the root, unless the search is over anyway. The old tree's leases are dropped with it, so their
    /// reports will find no nodes to replace.
    fn restart(&mut self) -> TaskFollowUp {
        let BranchAndBoundPhase::Tree(tree) = &self.phase else { return TaskFollowUp::Continue };
        if self.restarts == MAX_TREE_RESTARTS || self.final_status().is_some() {
            return TaskFollowUp::Continue;
        }
        self.restarts += 1;
        self.dropped_bound = self.dropped_bound.min(tree.dropped_bound());
        self.phase = BranchAndBoundPhase::Root(RootPhaseTasks::new(Some(tree.restart_input()), self.heuristic_rounds));
        TaskFollowUp::StopOthers(Some("Restarting from the root with what the search has fixed".into()))
    }
}

impl SolveStrategy for BranchAndBoundStrategy {
    fn assign(&mut self, offer: &IdleThreadOffer, nodes_left: u64) -> Option<PlannedTask> {
        let cutoff = self.cutoff();
        match &mut self.phase {
            BranchAndBoundPhase::Root(root) => root.assign(offer),
            BranchAndBoundPhase::Tree(tree) => tree.plan_subtree_task(offer, nodes_left, self.proven_bound, cutoff),
            BranchAndBoundPhase::Over(_) => None,
        }
    }

    fn on_progress(&mut self, lease: LeaseId, progress: TaskProgress) {
        if let BranchAndBoundPhase::Root(root) = &mut self.phase
            && root.is_racer(lease)
        {
            root.record_work(progress.effort.work);
            self.raise_bound(progress.bound.unwrap_or(f64::NEG_INFINITY));
        }
    }

    fn on_report(&mut self, finished: FinishedTask) -> TaskFollowUp {
        let FinishedTask { lease, now, effort, outcome, stop } = finished;
        match (&mut self.phase, outcome) {
            (BranchAndBoundPhase::Root(root), TaskOutcome::Stopped { bound })
                if root.is_racer(lease) && stop == Some(StopReason::Interrupted) =>
            {
                root.release(lease, 0);
                self.raise_bound(bound);
            }
            (BranchAndBoundPhase::Root(root), outcome) if root.is_racer(lease) => return self.end_root(outcome, stop),
            (_, TaskOutcome::Unbounded) => self.phase = BranchAndBoundPhase::Over(Status::Unbounded),
            (BranchAndBoundPhase::Root(root), _) => root.release(lease, 0),
            (BranchAndBoundPhase::Tree(tree), outcome) if tree.has_lease(lease) => {
                let TaskOutcome::Searched(searched) = outcome else { return TaskFollowUp::Mismatch };
                let wants_restart = searched.wants_restart && stop.is_none();
                let duplicate = tree.replace_lease_with_report(lease, searched, effort, now);
                self.prune_and_update_bound();
                return if wants_restart {
                    self.restart()
                } else {
                    duplicate.map_or(TaskFollowUp::Continue, TaskFollowUp::Stop)
                };
            }
            (BranchAndBoundPhase::Tree(_) | BranchAndBoundPhase::Over(_), _) => {}
        }
        TaskFollowUp::Continue
    }

    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize {
        let mut returned = 0;
        match &mut self.phase {
            BranchAndBoundPhase::Root(root) => root.release(lease, failures),
            BranchAndBoundPhase::Tree(tree) => returned = tree.reclaim(lease, failures),
            BranchAndBoundPhase::Over(_) => {}
        }
        self.prune_and_update_bound();
        returned
    }

    fn final_status(&self) -> Option<Status> {
        let close_enough = self.cutoff().within_gap;
        let within_gap = |bound: f64| self.incumbent().is_some() && bound >= close_enough && bound > f64::NEG_INFINITY;
        match &self.phase {
            BranchAndBoundPhase::Over(Status::Unbounded) => Some(Status::Unbounded),
            _ if within_gap(self.proven_bound) => Some(Status::Optimal),
            _ if self.is_infeasible() => Some(Status::Infeasible),
            _ if self.problem.meets_target(self.objective()) => Some(Status::SolutionLimit),
            BranchAndBoundPhase::Over(status) => Some(*status),
            BranchAndBoundPhase::Tree(tree) if tree.open_nodes() == 0 => {
                Some(if within_gap(tree.failed_bound()) { Status::Optimal } else { Status::NumericalFailure })
            }
            BranchAndBoundPhase::Root(_) | BranchAndBoundPhase::Tree(_) => None,
        }
    }

    fn awaits_reports(&self) -> bool {
        match &self.phase {
            BranchAndBoundPhase::Root(root) => root.is_running(),
            BranchAndBoundPhase::Tree(tree) => tree.has_leases(),
            BranchAndBoundPhase::Over(_) => false,
        }
    }

    fn has_waiting_task(&self) -> bool {
        match &self.phase {
            BranchAndBoundPhase::Root(root) => !root.is_running(),
            BranchAndBoundPhase::Tree(tree) => tree.has_available_nodes(),
            BranchAndBoundPhase::Over(_) => false,
        }
    }

    fn speculative_leases(&self) -> Vec<LeaseId> {
        if let BranchAndBoundPhase::Root(root) = &self.phase { root.speculative_leases() } else { Vec::new() }
    }

    fn demand(&self) -> u64 {
        self.tree().map_or(1, DistributedTree::demand)
    }

    fn fill_snapshot(&self, snapshot: &mut ProgressSnapshot) {
        snapshot.objective = self.in_model_sense(self.objective());
        snapshot.bound = self.in_model_sense(self.bound());
        if let BranchAndBoundPhase::Tree(tree) = &self.phase {
            snapshot.open = tree.open_nodes() as u64;
        }
    }

    fn answer(&mut self, status: Status, effort: SolveEffort) -> JobAnswer {
        let unless_unbounded = |value| self.in_model_sense(value).filter(|_| status != Status::Unbounded);
        JobAnswer {
            status,
            method: "branch-and-cut".into(),
            objective: unless_unbounded(self.objective()),
            bound: unless_unbounded(self.bound()),
            effort,
            solutions: self.solution_pool.solutions().to_vec(),
            continuous: None,
        }
    }

    fn add_solution(&mut self, solution: &Arc<FeasibleSolution>) -> bool {
        let better = self.solution_pool.offer(solution);
        if better {
            self.prune_and_update_bound();
        }
        better
    }

    fn incumbent(&self) -> Option<&Arc<FeasibleSolution>> {
        self.solution_pool.solutions().first()
    }

    fn tree(&self) -> Option<&DistributedTree> {
        if let BranchAndBoundPhase::Tree(tree) = &self.phase { Some(tree) } else { None }
    }

    fn tree_mut(&mut self) -> Option<&mut DistributedTree> {
        if let BranchAndBoundPhase::Tree(tree) = &mut self.phase { Some(tree) } else { None }
    }

    fn on_spill_done(&mut self, result: NodeSpillResult) {
        if let Some(tree) = self.tree_mut() {
            tree.on_spill_done(result);
        }
        self.prune_and_update_bound();
    }

    /// Samples the open nodes, and estimates the progress as the mean of two shares. The closed share of the tree (the
    /// tree weight) overestimates it, and the closed share of the root gap underestimates it.
    fn tree_overview(&self) -> Option<SearchTreeOverview> {
        let tree = self.tree()?;
        let of_gap = (self.proven_bound - tree.root_bound()) / (self.objective() - tree.root_bound());
        let of_gap = if of_gap.is_finite() { of_gap.clamp(0.0, 1.0) } else { 0.0 };
        let mut samples = tree.samples();
        samples.iter_mut().for_each(|sample| sample.bound *= self.problem.model.sense.sign());
        Some(SearchTreeOverview { done: 0.5 * (of_gap + (1.0 - tree.open_weight()).max(0.0)), samples })
    }

    fn save(&self, checkpoint: &mut JobCheckpoint) {
        let Self { proven_bound, dropped_bound, granularity, restarts, .. } = *self;
        checkpoint.data.search = Some(SavedSearchState { proven_bound, dropped_bound, granularity, restarts });
        checkpoint.data.solutions = self.solution_pool.solutions().to_vec();
        match &self.phase {
            BranchAndBoundPhase::Root(RootPhaseTasks { restart: Some((package, knowledge)), .. }) => {
                (checkpoint.root, checkpoint.data.knowledge) = (Some(package.clone()), knowledge.clone());
            }
            BranchAndBoundPhase::Tree(tree) => tree.save(checkpoint),
            BranchAndBoundPhase::Root(_) | BranchAndBoundPhase::Over(_) => {}
        }
    }
}
