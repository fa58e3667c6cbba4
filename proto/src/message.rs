//! The messages between a coordinator and a worker. Every driver (inline, threads, gRPC, simulated) delivers these
//! values in order.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::{HookStopReason, StopReason};
use branchwork_core::mip::RootPackage;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{FeasibleSolution, Problem, Task, TaskProgress, TaskReport};

/// The identifier of one solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub u64);

/// The identifier of one run of one task. A coordinator never uses one twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeaseId(pub u64);

/// A task for one thread of a worker, with the data and the limits that it needs.
#[derive(Clone, Debug)]
pub struct TaskAssignment {
    pub job: JobId,
    pub lease: LeaseId,
    /// The worker's thread that has to run the task. No other will do, because the task carries only the shared
    /// knowledge that this thread lacks.
    pub thread: u32,
    /// How many threads the task's parallel kernels may use. The coordinator gives those threads no other task.
    pub threads: u32,
    pub problem: Arc<Problem>,
    pub root: Option<Arc<RootPackage>>,
    pub task: Task,
    /// What is left of the job's work limit.
    pub work_left: u64,
    /// What is left of the job's time limit.
    pub time_left: Option<Duration>,
}

/// A message from a coordinator to a worker.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant)]
pub enum CommandToWorker {
    Assign(TaskAssignment),
    /// The job has a new best solution.
    Incumbent(JobId, Arc<FeasibleSolution>),
    /// Return the open nodes once the current node is solved.
    Recall(LeaseId),
    /// Stop the task and report at once.
    Stop(LeaseId),
    /// The job is over: drop everything that was kept for it.
    Forget(JobId),
}

/// A message from a worker to its coordinator about one running task.
#[derive(Clone, Debug)]
pub struct TaskFeedback {
    pub job: JobId,
    pub lease: LeaseId,
    /// The time since the task began, by the worker's clock.
    pub elapsed: Duration,
    pub event: TaskEvent,
}

/// Something that happened in a task: a solution, progress, a log line or its end.
#[derive(Clone, Debug)]
pub enum TaskEvent {
    Solution(Arc<FeasibleSolution>),
    Progress(TaskProgress),
    LogLine(LogDetail, String),
    /// A user's hook ends the job. The task's report follows.
    HookStop(HookStopReason),
    /// The task's result without the solutions already sent, and why its budget ran out if it did.
    Report(TaskReport, Option<StopReason>),
    /// The task panicked or could not start.
    Failed(String),
}

impl TaskEvent {
    /// Whether this event ends its lease.
    pub fn is_final(&self) -> bool {
        matches!(self, TaskEvent::Report(..) | TaskEvent::Failed(_))
    }
}
