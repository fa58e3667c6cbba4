//! What a job asks of its way of solving.

use std::sync::Arc;

use branchwork_core::budget::Stop;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, Outcome, Progress, Solution, Task};
use branchwork_proto::{Answer, LeaseId, Snapshot};

use super::{Thread, WorkerId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    Needed,
    /// Worth doing only on a thread that no job needs.
    Speculative,
}

/// An idle thread, and the lease that its task will have.
pub(super) struct Offer {
    pub lease: LeaseId,
    pub thread: Thread,
    pub urgency: Urgency,
    /// The idle threads, this one included.
    pub idle: usize,
    pub threads: usize,
}

/// A task with the root package under which it is meant.
pub(super) type Work = (Task, Option<Arc<RootPackage>>);

/// The end of a task.
pub(super) struct Ending {
    pub lease: LeaseId,
    pub effort: Effort,
    pub outcome: Outcome,
    pub stop: Option<Stop>,
}

/// What a task's end means for the rest of the job.
pub(super) enum Sequel {
    CarryOn,
    /// The other running tasks have lost their point. The text, if any, is for the log.
    StopOthers(Option<String>),
    /// The outcome does not answer the task.
    Mismatch,
}

pub(super) trait Plan: Send {
    /// A task for the thread. `nodes_left` is what finished tasks have left of the node limit.
    fn assign(&mut self, offer: &Offer, nodes_left: u64) -> Option<Work>;

    fn progress(&mut self, lease: LeaseId, progress: Progress);

    /// Called at most once for a lease, and never after the loss of its worker.
    fn report(&mut self, ending: Ending) -> Sequel;

    /// Takes back the worker's leases, and says how many nodes they held.
    fn lose(&mut self, worker: WorkerId, leases: &[LeaseId]) -> usize;

    /// The status, once there is no reason to go on.
    fn verdict(&self) -> Option<Status>;

    /// Whether a running task holds something that the answer should include.
    fn awaits_reports(&self) -> bool;

    /// Fills in what the plan knows.
    fn observe(&self, snapshot: &mut Snapshot);

    /// Called once, at the end. `effort` is that of all tasks.
    fn answer(&mut self, status: Status, effort: Effort) -> Answer;

    /// Whether the solution is the new incumbent.
    fn improve(&mut self, _: &Arc<Solution>) -> bool {
        false
    }

    fn incumbent(&self) -> Option<&Arc<Solution>> {
        None
    }

    /// The leases to recall, so that `idle` threads get work.
    fn recalls(&mut self, _idle: usize) -> Vec<LeaseId> {
        Vec::new()
    }
}
