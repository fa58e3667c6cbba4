//! The coordinator as a state machine: events and the current time go in, effects come out, and nothing here does I/O.
//!
//! `CoordinatorState` gives the idle threads of the `WorkerRegistry` to jobs (`event_handling.rs`, `scheduling.rs`). A
//! `ScheduledJob` holds the limits, the log and the running tasks of one solve. It leaves the choice of tasks to a
//! `SolveStrategy`, of which there are three:
//!
//! - `concurrent`: several methods run at once on an LP or QP.
//! - `decomposition`: rounds of pricing and master steps.
//! - `branch_and_bound`: parallel branch and bound for a MIP.
//!
//! Each task runs under a *lease*, whose identifier is never reused. A lease ends when its task reports, or when its
//! worker is lost.

mod branch_and_bound;
mod checkpoint;
mod concurrent;
mod decomposition;
mod event;
mod event_handling;
mod job;
mod progress;
mod scheduling;
mod strategy;
#[cfg(test)]
pub(crate) mod tests;
mod worker_registry;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use branchwork_proto::JobId;

pub use self::checkpoint::{CheckpointData, JobCheckpoint};
pub use self::event::{
    CoordinatorEffect, CoordinatorEvent, DisconnectReason, IncumbentUpdate, JobSubmission, WorkerId,
};
use self::job::ScheduledJob;
pub use self::progress::{JobProgress, OpenNodeSample, SearchTreeOverview, WorkerLoad};
use self::worker_registry::{WorkerRegistry, WorkerThreadId};

/// How often a driver should send `CoordinatorEvent::Tick`.
pub const TICK: Duration = Duration::from_millis(50);

/// The default limit on the memory for open nodes, in bytes.
pub const DEFAULT_MEMORY_LIMIT: u64 = 2 << 30;

/// The time and the thread count at which one event is handled, and the effects that it has caused so far.
pub(crate) struct EventContext {
    now: Duration,
    /// The number of threads on all workers.
    threads: usize,
    effects: Vec<CoordinatorEffect>,
}

/// The coordinator's state machine: all jobs, all workers, and the tasks that connect them.
pub struct CoordinatorState {
    workers: WorkerRegistry,
    jobs: BTreeMap<JobId, ScheduledJob>,
    /// The jobs that have never had a thread and are not paused, by descending priority and then by age.
    queue: BTreeSet<(Reverse<i32>, JobId)>,
    /// The jobs that have had a thread. Only these are visited on every event.
    started: Vec<JobId>,
    memory_limit: u64,
    /// The job that the last event removed. It is kept so that the driver can free it on another thread.
    removed_jobs: Vec<ScheduledJob>,
}

impl Default for CoordinatorState {
    fn default() -> Self {
        Self::new(DEFAULT_MEMORY_LIMIT)
    }
}

impl CoordinatorState {
    /// The open nodes of all jobs together are kept within about `memory_limit` bytes.
    pub fn new(memory_limit: u64) -> Self {
        let (workers, jobs, queue, started, removed_jobs) = Default::default();
        Self { workers, jobs, queue, started, memory_limit, removed_jobs }
    }

    /// Takes the job that the last event removed. Freeing a large tree is slow, so a driver may drop it elsewhere.
    pub fn take_removed_jobs(&mut self) -> impl Send + use<> {
        std::mem::take(&mut self.removed_jobs)
    }

    /// Whether any thread holds nodes. A checkpoint taken now would lose the work done on them.
    pub fn has_leased_nodes(&self) -> bool {
        self.started_jobs().any(ScheduledJob::has_leased_nodes)
    }

    fn started_jobs(&self) -> impl Iterator<Item = &ScheduledJob> {
        self.started.iter().filter_map(|id| self.jobs.get(id))
    }

    fn for_each_started_job(&mut self, mut visit: impl FnMut(&mut ScheduledJob, &WorkerRegistry)) {
        self.started.iter().for_each(|id| self.jobs.get_mut(id).into_iter().for_each(|job| visit(job, &self.workers)));
    }
}
