//! One solve, on its way from running through stopping to finished.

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

#[derive(Clone, Copy, PartialEq)]
enum JobLifecycleStage {
    Running,
    Paused,
    Stopping { status: Status, until: Duration },
    Finished,
}

/// The job with the least claim gets the next thread.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct JobSchedulingKey {
    pub priority: Reverse<i32>,
    threads: u64,
    latest_lease: Option<LeaseId>,
    pub job: JobId,
}

pub(crate) struct ScheduledJob {
    id: JobId,
    problem: Arc<Problem>,
    priority: i32,
    attended: bool,
    /// With memory and disk full, it pauses and does not end.
    pauses_when_full: bool,
    started: bool,
    strategy: Box<dyn SolveStrategy>,
    limits: JobLimits,
    clock: JobClock,
    logger: JobLogger,
    stage: JobLifecycleStage,
    /// A reason to stop that comes from outside the plan and the limits.
    stop_request: Option<Status>,
    tasks: JobTaskTable,
    improvements: u64,
    /// The objective of the last incumbent that went to all workers.
    broadcast_objective: f64,
    /// One of its tasks has been on several workers that died.
    suspect: bool,
    backoff_until: Duration,
    /// Only a worker can check a start under a plugin, so the limits wait until then for the first task to go out.
    start_awaited_until: Option<Duration>,
    /// Those that have had a task, and so hold the incumbent.
    workers: BTreeSet<WorkerId>,
    /// Those that have had nodes.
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

    /// A tree from a checkpoint counts too, since its nodes have to be fetched before it can take a thread.
    pub fn has_started(&self) -> bool {
        self.started
    }

    pub fn is_running(&self) -> bool {
        self.stage == JobLifecycleStage::Running
    }

    pub fn is_suspect(&self) -> bool {
        self.suspect
    }

    pub fn is_starved(&self) -> bool {
        self.is_running() && self.strategy.is_starved()
    }

    pub fn has_tree(&self) -> bool {
        self.strategy.tree().is_some()
    }

    pub fn log(&self, text: &str, context: &mut EventContext) {
        if self.stage != JobLifecycleStage::Finished {
            self.logger.note(LogDetail::Normal, text, context);
        }
    }

    /// `threads` are those that could work on it.
    pub fn log_if_no_worker(&self, threads: usize, context: &mut EventContext) {
        if threads == 0 && self.is_running() {
            let with = self.plugin().map_or(String::new(), |name| format!(" with the plugin '{name}'"));
            self.log(&format!("Waiting for a worker{with}"), context);
        }
    }
}
