//! What a job asks of its way of solving.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::StopReason;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, FeasibleSolution, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{Answer, JobId, LeaseId, Snapshot};

use super::branch_and_bound::DistributedTree;
use super::decomposition::DecompositionStrategy;
use super::{JobCheckpoint, SearchTreeOverview, WorkerId, WorkerThreadId};
use crate::node_spill::NodeSpillResult;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TaskUrgency {
    Needed,
    /// Worth doing only on a thread that no job needs.
    Speculative,
}

/// An idle thread, and the lease that its task will have.
#[derive(Clone, Copy)]
pub(crate) struct IdleThreadOffer {
    pub lease: LeaseId,
    pub thread: WorkerThreadId,
    pub urgency: TaskUrgency,
    pub now: Duration,
    /// The idle threads, this one included.
    pub idle: usize,
    pub threads: usize,
    /// The other idle threads of its worker.
    pub idle_siblings: u32,
    /// The worker's speed beside the others', if it is markedly slower, and otherwise one.
    pub relative_speed: f64,
    pub latency: Duration,
    /// The job on this worker that may have killed others.
    pub suspect_job: Option<JobId>,
}

pub(crate) struct PlannedTask {
    pub task: Task,
    /// The root package under which the task is meant.
    pub root: Option<Arc<RootPackage>>,
    /// How often in a row it has panicked, or its worker has died.
    pub failures: u32,
    /// The offered thread, and the neighbours that its kernels get.
    pub threads: u32,
}

impl PlannedTask {
    pub fn new(task: Task, root: Option<Arc<RootPackage>>, failures: u32) -> Self {
        Self { task, root, failures, threads: 1 }
    }
}

/// The end of a task.
pub(crate) struct FinishedTask {
    pub lease: LeaseId,
    pub now: Duration,
    pub effort: Effort,
    pub outcome: TaskOutcome,
    pub stop: Option<StopReason>,
}

/// What a task's end means for the rest of the job.
pub(crate) enum TaskFollowUp {
    Continue,
    /// This task was doing the same work.
    Stop(LeaseId),
    /// The other running tasks have lost their point. The text, if any, is for the log.
    StopOthers(Option<String>),
    /// The outcome does not answer the task.
    Mismatch,
}

pub(crate) trait SolveStrategy: Send {
    /// A task for the thread. `nodes_left` is what finished tasks have left of the node limit.
    fn assign(&mut self, offer: &IdleThreadOffer, nodes_left: u64) -> Option<PlannedTask>;

    fn on_progress(&mut self, lease: LeaseId, progress: TaskProgress);

    /// A lease ends in this or in `abandon`, once. A task that was interrupted has to be taken up again.
    fn on_report(&mut self, ending: FinishedTask) -> TaskFollowUp;

    /// Takes back a task that will never report, and says how many nodes it held.
    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize;

    /// The status, once there is no reason to go on.
    fn final_status(&self) -> Option<Status>;

    /// Whether a running task holds something that the answer should include.
    fn awaits_reports(&self) -> bool;

    /// Whether a needed task is waiting for a thread.
    fn is_starved(&self) -> bool;

    /// The running tasks that the job can do without.
    fn speculative_leases(&self) -> Vec<LeaseId>;

    /// How many threads it could put to good use.
    fn demand(&self) -> u64;

    /// Fills in what the plan knows.
    fn fill_snapshot(&self, snapshot: &mut Snapshot);

    /// Called once, at the end. `effort` is that of all tasks.
    fn answer(&mut self, status: Status, effort: Effort) -> Answer;

    /// Whether the solution is the new incumbent.
    fn add_solution(&mut self, _: &Arc<FeasibleSolution>) -> bool {
        false
    }

    fn incumbent(&self) -> Option<&Arc<FeasibleSolution>> {
        None
    }

    fn tree(&self) -> Option<&DistributedTree> {
        None
    }

    fn tree_mut(&mut self) -> Option<&mut DistributedTree> {
        None
    }

    fn decomposition_mut(&mut self) -> Option<&mut DecompositionStrategy> {
        None
    }

    /// The worker's threads no longer know what they were told.
    fn forget_worker(&mut self, worker: WorkerId) {
        self.tree_mut().into_iter().for_each(|tree| tree.forget_worker(worker));
    }

    /// Takes in nodes that have come back from the disk.
    fn on_spill_done(&mut self, _: NodeSpillResult) {}

    fn tree_overview(&self) -> Option<SearchTreeOverview> {
        None
    }

    /// Fills in all that a new plan needs to go on from here.
    fn save(&self, _: &mut JobCheckpoint) {}
}
