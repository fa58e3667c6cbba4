//! The coordinator as a state machine: events and the time go in, effects come out, and nothing here does I/O.
//!
//! `State` matches the `Roster`'s idle threads with jobs. A `Job` keeps one solve's limits and log around its plan,
//! which is a `Race` of methods for a continuous model, the `Rounds` of its decomposition, or a `Search` for a discrete
//! one. Each epoch of a search has its own `Root` and `Tree`.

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
pub use self::event::{Effect, Event, IncumbentUpdate, Loss, Submission, WorkerId};
use self::job::ScheduledJob;
pub use self::progress::{JobProgress, OpenNodeSample, SearchTreeOverview, WorkerLoad};
use self::worker_registry::{WorkerRegistry, WorkerThreadId};

/// How often a driver should send `Event::Tick`.
pub const TICK: Duration = Duration::from_millis(50);

/// The memory for open nodes, unless the user says otherwise.
pub const DEFAULT_MEMORY_LIMIT: u64 = 2 << 30;

/// What every part needs while one event is handled.
pub(crate) struct EventContext {
    now: Duration,
    /// The threads of all workers.
    threads: usize,
    effects: Vec<Effect>,
}

// RENAME: CoordinatorState
pub struct State {
    workers: WorkerRegistry,
    jobs: BTreeMap<JobId, ScheduledJob>,
    /// The jobs that have never had a thread and are not paused, most urgent first.
    queue: BTreeSet<(Reverse<i32>, JobId)>,
    /// The jobs that have had one. Only these are looked at on every event.
    started: Vec<JobId>,
    memory_limit: u64,
    removed_jobs: Vec<ScheduledJob>,
}

impl Default for State {
    fn default() -> Self {
        Self::new(DEFAULT_MEMORY_LIMIT)
    }
}

impl State {
    /// The open nodes of all jobs keep within about `memory_limit` bytes.
    pub fn new(memory_limit: u64) -> Self {
        let (roster, jobs, queue, started, remains) = Default::default();
        Self { workers: roster, jobs, queue, started, memory_limit, removed_jobs: remains }
    }

    /// The job that the last event dismissed. Freeing a large tree takes time, which a driver can spend elsewhere.
    pub fn take_removed_jobs(&mut self) -> impl Send + use<> {
        std::mem::take(&mut self.removed_jobs)
    }

    /// Whether a thread holds nodes, whose subtrees a checkpoint would miss.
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
