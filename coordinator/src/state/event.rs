//! The state machine's inputs (events) and outputs (effects).

use std::sync::Arc;

use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{CommandToWorker, JobAction, JobAnswer, JobId, LogEntry, ProgressSnapshot};

use super::JobCheckpoint;
use crate::AdmissionResult;
use crate::master_step::{MasterStepRequest, MasterStepResponse};
use crate::node_spill::{NodeSpillRequest, NodeSpillResult};
use crate::verification::{VerifiedFeedback, VerifiedStartSolution};

/// The identifier of one connection of one worker. A driver never reuses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

impl WorkerId {
    /// Stands in for the worker of a solution that no worker found, such as a MIP start. Drivers number their workers
    /// from one.
    pub const NONE: Self = Self(0);
}

/// The reason why a worker's connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisconnectReason {
    /// The worker announced that it was leaving.
    Left,
    /// The worker missed its heartbeats.
    TimedOut,
    /// The connection broke. One of the worker's tasks may have crashed it.
    Died,
}

/// A new or resumed job, as a driver hands it to the state machine.
#[derive(Clone, Debug, Default)]
pub struct JobSubmission {
    /// The problem, which must have passed `admit`.
    pub problem: Arc<Problem>,
    pub admission: AdmissionResult,
    /// The first incumbent. It is part of the answer even if a limit is zero.
    pub start: Option<VerifiedStartSolution>,
    pub priority: i32,
    /// A client is waiting for the answer, so the job's time counts from submission and not from its first task.
    pub attended: bool,
    /// The job is in a coordinator's store, which deletes its checkpoints as soon as it ends with any status.
    pub durable: bool,
    pub paused: bool,
    pub checkpoint: Option<JobCheckpoint>,
}

impl JobSubmission {
    pub fn attended(problem: Arc<Problem>) -> Box<Self> {
        Box::new(Self { start: VerifiedStartSolution::of(&problem), problem, attended: true, ..Self::default() })
    }
}

/// An input to the coordinator's state machine.
#[derive(Clone, Debug)]
pub enum CoordinatorEvent {
    WorkerJoined {
        worker: WorkerId,
        name: String,
        threads: u32,
        /// The names of the worker's plugins.
        plugins: Vec<String>,
    },
    /// The worker takes no more tasks, and cuts its running tasks short.
    WorkerLeaving(WorkerId),
    WorkerDisconnected(WorkerId, DisconnectReason),
    TaskFeedback(WorkerId, VerifiedFeedback),
    JobSubmitted(JobId, Box<JobSubmission>),
    /// A user pauses, resumes or cancels the job.
    ActionRequested(JobId, JobAction),
    /// The reply to `CoordinatorEffect::Spill`.
    SpillDone(JobId, NodeSpillResult),
    /// The reply to `CoordinatorEffect::RunMasterStep`.
    MasterStepDone(JobId, Result<Box<MasterStepResponse>, String>),
    /// Removes the job and frees its memory. A process that is about to exit can skip this.
    JobRemoved(JobId),
    /// The coordinator is about to stop. No new task starts, and the running ones return what they have.
    ShuttingDown,
    /// Time has passed, so limits and timeouts are checked.
    Tick,
}

/// A new incumbent, with the worker that found it and the job's progress at that moment.
#[derive(Clone, Debug)]
pub struct IncumbentUpdate {
    pub solution: Arc<FeasibleSolution>,
    pub worker: WorkerId,
    pub snapshot: ProgressSnapshot,
}

/// An output of the coordinator's state machine, for its driver to carry out.
#[derive(Clone, Debug)]
pub enum CoordinatorEffect {
    SendToWorker(WorkerId, CommandToWorker),
    Log(JobId, LogEntry),
    NewIncumbent(JobId, IncumbentUpdate),
    /// The driver passes the request to `NodeSpillFile::perform`, and replies with `CoordinatorEvent::SpillDone`.
    Spill(JobId, NodeSpillRequest),
    /// The driver runs the step outside the state machine, and replies with `CoordinatorEvent::MasterStepDone`.
    RunMasterStep(JobId, Box<MasterStepRequest>),
    /// The job's answer, or the cause of its failure. The job logs nothing after this.
    JobFinished(JobId, Result<JobAnswer, String>),
}
