//! One job in the state machine: its limits, log and running tasks, around the strategy that solves it.
//!
//! - `lifecycle`: creating, pausing, stopping and finishing the job.
//! - `dispatch`: sending out tasks, node spill requests and master steps.
//! - `feedback`: handling their results, and retrying failed tasks.
//! - `snapshot`: the job's progress and checkpoints.

mod dispatch;
mod feedback;
mod lifecycle;
mod limits;
mod logger;
mod snapshot;
mod tasks;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::options::LogDetail;
use branchwork_core::solution::Status;
use branchwork_core::task::Problem;
use branchwork_proto::{JobId, LeaseId};

use self::limits::{JobClock, JobLimits};
use self::logger::JobLogger;
use self::tasks::JobTaskTable;
use super::strategy::SolveStrategy;
use super::{EventContext, WorkerId};

/// Whether a job is running, paused, waiting for its last reports, or finished.
#[derive(Clone, Copy, PartialEq)]
enum JobLifecycleStage {
    Running,
    Paused,
    Stopping { status: Status, until: Duration },
    Finished,
}

/// The sort key by which jobs get idle threads: the highest priority first, then the job with the fewest threads, then
/// the one that has gone longest without a new task.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct JobSchedulingKey {
    pub priority: Reverse<i32>,
    threads: u64,
    latest_lease: Option<LeaseId>,
    pub job: JobId,
}

/// One solve as the coordinator's state machine sees it.
pub(crate) struct ScheduledJob {
    id: JobId,
    problem: Arc<Problem>,
    priority: i32,
    /// A client is waiting for the answer, so the clock runs even before the first task.
    attended: bool,
    /// When both memory and disk are full, the job pauses instead of ending.
    pauses_when_spill_fails: bool,
    started: bool,
    strategy: Box<dyn SolveStrategy>,
    limits: JobLimits,
    clock: JobClock,
    logger: JobLogger,
    stage: JobLifecycleStage,
    /// A reason to stop that comes from neither the strategy nor the limits, such as a cancellation.
    stop_request: Option<Status>,
    tasks: JobTaskTable,
    /// The number of incumbents found so far.
    improvements: u64,
    /// The objective of the last incumbent that was sent to all workers.
    broadcast_objective: f64,
    /// One of the job's tasks has failed repeatedly, so the job is suspected of crashing workers.
    suspect: bool,
    /// A suspect job takes no thread before this time.
    backoff_until: Duration,
    /// With a plugin, only a worker can check a MIP start. So the job's limits are ignored until its first task has
    /// been sent, but at most until this time.
    start_awaited_until: Option<Duration>,
    /// The workers that have had a task of this job, and so hold its incumbent.
    workers: BTreeSet<WorkerId>,
    /// The workers that have had a subtree task.
    workers_with_nodes: BTreeSet<WorkerId>,
}

impl ScheduledJob {
    pub fn priority(&self) -> i32 {
        self.priority
    }

    pub fn plugin(&self) -> Option<&str> {
        self.problem.plugin.as_deref()
    }

    pub fn scheduling_key(&self) -> JobSchedulingKey {
        JobSchedulingKey {
            priority: Reverse(self.priority),
            threads: self.tasks.threads(),
            latest_lease: self.tasks.latest(),
            job: self.id,
        }
    }

    /// Whether the job has had a thread. A job with a tree from a checkpoint counts too, because its spilled nodes have
    /// to be read before it can take a thread.
    pub fn has_started(&self) -> bool {
        self.started
    }

    pub fn is_running(&self) -> bool {
        self.stage == JobLifecycleStage::Running
    }

    pub fn is_suspect(&self) -> bool {
        self.suspect
    }

    /// Whether a needed task is waiting for a thread.
    pub fn has_waiting_task(&self) -> bool {
        self.is_running() && self.strategy.has_waiting_task()
    }

    pub fn has_tree(&self) -> bool {
        self.strategy.tree().is_some()
    }

    pub fn log(&self, text: &str, context: &mut EventContext) {
        if self.stage != JobLifecycleStage::Finished {
            self.logger.note(LogDetail::Normal, text, context);
        }
    }

    /// Logs that the job is waiting for a worker if `threads`, the number that could work on it, is zero.
    pub fn log_if_no_worker(&self, threads: usize, context: &mut EventContext) {
        if threads == 0 && self.is_running() {
            let with = self.plugin().map_or(String::new(), |name| format!(" with the plugin '{name}'"));
            self.log(&format!("Waiting for a worker{with}"), context);
        }
    }
}
