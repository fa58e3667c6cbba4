//! What goes into the state machine, and what comes out.

use std::sync::Arc;

use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{Action, Answer, JobId, LogEntry, Order, Snapshot};

use super::JobCheckpoint;
use crate::Admission;
use crate::master_step::{MasterStepRequest, MasterStepResponse};
use crate::node_spill::{NodeSpillRequest, NodeSpillResult};
use crate::verification::{VerifiedStartSolution, Vetted};

/// Names one connection of one worker. A driver never uses a name twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

impl WorkerId {
    /// Stands for the finder of a solution that no worker has found. Drivers number their workers from one.
    pub const NONE: Self = Self(0);
}

/// How a worker's connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// RENAME: DisconnectReason
pub enum Loss {
    /// It said goodbye.
    Left,
    /// It missed its heartbeats.
    // RENAME: TimedOut
    Silent,
    /// Its connection broke, for which its tasks may be to blame.
    Died,
}

#[derive(Clone, Debug, Default)]
// RENAME: JobSubmission
pub struct Submission {
    /// It has passed `admit`.
    pub problem: Arc<Problem>,
    pub admission: Admission,
    /// The first incumbent, which no limit can keep from the answer.
    pub start: Option<VerifiedStartSolution>,
    pub priority: i32,
    /// Somebody waits for the answer, so its time counts from now and not from its first task.
    pub attended: bool,
    /// It is in a coordinator's store, which keeps its checkpoints only until it has a status.
    pub durable: bool,
    pub paused: bool,
    pub checkpoint: Option<JobCheckpoint>,
}

impl Submission {
    pub fn attended(problem: Arc<Problem>) -> Box<Self> {
        Box::new(Self { start: VerifiedStartSolution::of(&problem), problem, attended: true, ..Self::default() })
    }
}

#[derive(Clone, Debug)]
// RENAME: CoordinatorEvent
pub enum Event {
    // RENAME: WorkerJoined
    Joined {
        worker: WorkerId,
        name: String,
        threads: u32,
        /// The names of the hooks that it has.
        plugins: Vec<String>,
    },
    /// The worker takes no more tasks, and cuts short those that it has.
    // RENAME: WorkerLeaving
    Leaving(WorkerId),
    // RENAME: WorkerDisconnected
    Lost(WorkerId, Loss),
    // RENAME: TaskFeedback
    Heard(WorkerId, Vetted),
    // RENAME: JobSubmitted
    Submitted(JobId, Box<Submission>),
    // RENAME: ActionRequested
    Steered(JobId, Action),
    /// Answers `Effect::Move`.
    // RENAME: SpillDone
    Moved(JobId, NodeSpillResult),
    /// Answers `Effect::Sit`.
    // RENAME: MasterStepDone
    Sat(JobId, Result<Box<MasterStepResponse>, String>),
    /// Only now is the job's memory freed, which a process about to exit can skip.
    JobRemoved(JobId),
    /// The coordinator is about to stop. No task starts any more, and those that run hand back what they have.
    ShuttingDown,
    Tick,
}

/// A new incumbent.
#[derive(Clone, Debug)]
pub struct IncumbentUpdate {
    pub solution: Arc<FeasibleSolution>,
    pub worker: WorkerId,
    pub snapshot: Snapshot,
}

#[derive(Clone, Debug)]
// RENAME: CoordinatorEffect
pub enum Effect {
    // RENAME: SendToWorker
    Order(WorkerId, Order),
    Log(JobId, LogEntry),
    // RENAME: NewIncumbent
    Found(JobId, IncumbentUpdate),
    /// For a `Cellar` to perform.
    // RENAME: Spill
    Move(JobId, NodeSpillRequest),
    /// For the driver to hold, beside the state machine.
    // RENAME: RunMasterStep
    Sit(JobId, Box<MasterStepRequest>),
    /// The job's answer, or the cause of its failure. Nothing is logged after it.
    // RENAME: JobFinished
    Finished(JobId, Result<Answer, String>),
}
