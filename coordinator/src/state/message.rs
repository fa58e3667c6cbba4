//! What goes into the state machine, and what comes out.

use std::sync::Arc;

use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{Action, Answer, JobId, LogEntry, Order, Snapshot};

use super::Checkpoint;
use crate::Admission;
use crate::cellar::{Move, Moved};
use crate::sitting::{Minutes, Sitting};
use crate::vet::{Vetted, VettedStart};

/// Names one connection of one worker. A driver never uses a name twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

impl WorkerId {
    /// Stands for the finder of a solution that no worker has found. Drivers number their workers from one.
    pub const NONE: Self = Self(0);
}

/// How a worker's connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// It said goodbye.
    Left,
    /// It missed its heartbeats.
    Silent,
    /// Its connection broke, for which its tasks may be to blame.
    Died,
}

#[derive(Clone, Debug, Default)]
pub struct Submission {
    /// It has passed `admit`.
    pub problem: Arc<Problem>,
    pub admission: Admission,
    /// The first incumbent, which no limit can keep from the answer.
    pub start: Option<VettedStart>,
    pub priority: i32,
    /// Somebody waits for the answer, so its time counts from now and not from its first task.
    pub attended: bool,
    /// It is in a coordinator's store, which keeps its checkpoints only until it has a status.
    pub durable: bool,
    pub paused: bool,
    pub checkpoint: Option<Checkpoint>,
}

impl Submission {
    pub fn attended(problem: Arc<Problem>) -> Box<Self> {
        Box::new(Self { start: VettedStart::of(&problem), problem, attended: true, ..Self::default() })
    }
}

#[derive(Clone, Debug)]
pub enum Event {
    Joined {
        worker: WorkerId,
        name: String,
        threads: u32,
        /// The names of the hooks that it has.
        plugins: Vec<String>,
    },
    /// The worker takes no more tasks, and cuts short those that it has.
    Leaving(WorkerId),
    Lost(WorkerId, Loss),
    Heard(WorkerId, Vetted),
    Submitted(JobId, Box<Submission>),
    Steered(JobId, Action),
    /// Answers `Effect::Move`.
    Moved(JobId, Moved),
    /// Answers `Effect::Sit`.
    Sat(JobId, Result<Box<Minutes>, String>),
    /// Only now is the job's memory freed, which a process about to exit can skip.
    Dismissed(JobId),
    /// The coordinator is about to stop. No task starts any more, and those that run hand back what they have.
    Closing,
    Tick,
}

/// A new incumbent.
#[derive(Clone, Debug)]
pub struct Finding {
    pub solution: Arc<FeasibleSolution>,
    pub worker: WorkerId,
    pub snapshot: Snapshot,
}

#[derive(Clone, Debug)]
pub enum Effect {
    Order(WorkerId, Order),
    Log(JobId, LogEntry),
    Found(JobId, Finding),
    /// For a `Cellar` to perform.
    Move(JobId, Move),
    /// For the driver to hold, beside the state machine.
    Sit(JobId, Box<Sitting>),
    /// The job's answer, or the cause of its failure. Nothing is logged after it.
    Finished(JobId, Result<Answer, String>),
}
