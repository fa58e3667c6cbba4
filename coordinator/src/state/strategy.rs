//! The interface between a job and the algorithm that splits it into tasks.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::StopReason;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::Status;
use branchwork_core::task::{FeasibleSolution, SolveEffort, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{JobAnswer, JobId, LeaseId, ProgressSnapshot};

use super::branch_and_bound::DistributedTree;
use super::decomposition::DecompositionStrategy;
use super::{JobCheckpoint, SearchTreeOverview, WorkerId, WorkerThreadId};
use crate::node_spill::NodeSpillResult;

/// Whether a thread is offered for a task that a job needs, or for a speculative one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TaskUrgency {
    /// The job cannot finish without the task.
    Needed,
    /// The task may speed the job up, but is worth running only on a thread that no job needs.
    Speculative,
}

/// An idle worker thread that is offered to a job, with the facts needed to size a task for it.
#[derive(Clone, Copy)]
pub(crate) struct IdleThreadOffer {
    /// The lease that the task will have.
    pub lease: LeaseId,
    pub thread: WorkerThreadId,
    pub urgency: TaskUrgency,
    pub now: Duration,
    /// The number of idle threads, this one included.
    pub idle: usize,
    /// The number of threads that can work on the job, busy or idle.
    pub threads: usize,
    /// The number of other idle threads on the same worker.
    pub idle_siblings: u32,
    /// The worker's speed relative to the cluster's mean if it is markedly slower, and otherwise one.
    pub relative_speed: f64,
    /// The worker's mean round-trip time.
    pub latency: Duration,
    /// The job that is suspected of having crashed other workers, if such a job has tasks on this worker.
    pub suspect_job: Option<JobId>,
}

/// The task that a strategy has chosen for an offered thread.
pub(crate) struct PlannedTask {
    pub task: Task,
    /// The root package to which the task's nodes and knowledge refer.
    pub root: Option<Arc<RootPackage>>,
    /// How many times in a row this work has panicked, or its worker has died.
    pub failures: u32,
    /// The offered thread, plus the idle threads of its worker that are reserved for parallel kernels.
    pub threads: u32,
}

impl PlannedTask {
    pub fn new(task: Task, root: Option<Arc<RootPackage>>, failures: u32) -> Self {
        Self { task, root, failures, threads: 1 }
    }
}

/// The report of a finished task, without its solutions.
pub(crate) struct FinishedTask {
    pub lease: LeaseId,
    pub now: Duration,
    pub effort: SolveEffort,
    pub outcome: TaskOutcome,
    pub stop: Option<StopReason>,
}

/// What a job has to do after its strategy has taken in a task's report.
pub(crate) enum TaskFollowUp {
    Continue,
    /// Stop this task, which was doing the same work.
    Stop(LeaseId),
    /// Stop all running tasks, which are no longer useful. The text, if any, is for the log.
    StopOthers(Option<String>),
    /// Fail the job, because the outcome is not one that the task can have.
    Mismatch,
}

/// An algorithm that splits one solve into tasks for worker threads, and combines their results.
pub(crate) trait SolveStrategy: Send {
    /// Chooses a task for the thread. `nodes_left` is the node limit minus the nodes of the finished tasks.
    fn assign(&mut self, offer: &IdleThreadOffer, nodes_left: u64) -> Option<PlannedTask>;

    fn on_progress(&mut self, lease: LeaseId, progress: TaskProgress);

    /// Takes in a task's report. Each lease ends exactly once, either here or in `abandon`. The work of an interrupted
    /// task has to be assigned again.
    fn on_report(&mut self, finished: FinishedTask) -> TaskFollowUp;

    /// Takes back a task that will never report, and returns the number of nodes that it held.
    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize;

    /// The status of the solve, once there is no reason to continue.
    fn final_status(&self) -> Option<Status>;

    /// Whether a running task holds something that the answer should include.
    fn awaits_reports(&self) -> bool;

    /// Whether a needed task is waiting for a thread.
    fn has_waiting_task(&self) -> bool;

    /// The running tasks that the job can do without.
    fn speculative_leases(&self) -> Vec<LeaseId>;

    /// How many threads the job could use productively.
    fn demand(&self) -> u64;

    /// Fills in the objective, the bound and whatever else the strategy knows.
    fn fill_snapshot(&self, snapshot: &mut ProgressSnapshot);

    /// Builds the final answer, and is called once. `effort` is the total over all tasks.
    fn answer(&mut self, status: Status, effort: SolveEffort) -> JobAnswer;

    /// Takes in a solution, and returns whether it is the new incumbent.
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

    /// Forgets what the worker's threads hold, because the worker is gone or has reset its solvers.
    fn forget_worker(&mut self, worker: WorkerId) {
        self.tree_mut().into_iter().for_each(|tree| tree.forget_worker(worker));
    }

    /// Takes in the result of a write to, or a read from, the node spill file.
    fn on_spill_done(&mut self, _: NodeSpillResult) {}

    fn tree_overview(&self) -> Option<SearchTreeOverview> {
        None
    }

    /// Fills in everything that a new strategy needs to resume from this point.
    fn save(&self, _: &mut JobCheckpoint) {}
}
