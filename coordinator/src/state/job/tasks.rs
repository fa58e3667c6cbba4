//! A job's running tasks, and the effort of all its tasks.

use std::collections::BTreeMap;

use branchwork_core::task::SolveEffort;
use branchwork_proto::{CommandToWorker, LeaseId};

use crate::state::{CoordinatorEffect, EventContext, WorkerId};

/// A job's record of one task that a worker is running.
pub(crate) struct RunningTask {
    pub worker: WorkerId,
    /// How many times in a row this work has failed before.
    pub failures: u32,
    threads: u32,
    /// The effort as of the task's last progress message.
    effort: SolveEffort,
    stop_sent: bool,
}

/// A job's running tasks by lease, with the total effort of its running and ended tasks.
#[derive(Default)]
pub(crate) struct JobTaskTable {
    running: BTreeMap<LeaseId, RunningTask>,
    latest: Option<LeaseId>,
    threads: u64,
    /// The effort of the tasks that have ended.
    ended: SolveEffort,
    /// The effort of the ended tasks, plus that of the running tasks so far.
    total: SolveEffort,
}

impl JobTaskTable {
    pub fn with_past_effort(effort: SolveEffort) -> Self {
        Self { ended: effort, total: effort, ..Self::default() }
    }

    pub fn latest(&self) -> Option<LeaseId> {
        self.latest
    }

    pub fn threads(&self) -> u64 {
        self.threads
    }

    pub fn ended_effort(&self) -> SolveEffort {
        self.ended
    }

    pub fn effort(&self) -> SolveEffort {
        self.total
    }

    pub fn worker_of(&self, lease: LeaseId) -> Option<WorkerId> {
        self.running.get(&lease).map(|task| task.worker)
    }

    pub fn leases_of(&self, worker: WorkerId) -> Vec<LeaseId> {
        self.running.iter().filter(|(_, task)| task.worker == worker).map(|(&lease, _)| lease).collect()
    }

    pub fn start(&mut self, lease: LeaseId, worker: WorkerId, failures: u32, threads: u32) {
        self.running
            .insert(lease, RunningTask { worker, failures, threads, effort: SolveEffort::default(), stop_sent: false });
        self.threads += u64::from(threads);
        self.latest = Some(lease);
    }

    pub fn record_task_effort(&mut self, lease: LeaseId, effort: SolveEffort) {
        if let Some(task) = self.running.get_mut(&lease) {
            let earlier = std::mem::replace(&mut task.effort, effort);
            self.total += effort;
            self.total.work = self.total.work.saturating_sub(earlier.work);
            self.total.iterations = self.total.iterations.saturating_sub(earlier.iterations);
            self.total.nodes = self.total.nodes.saturating_sub(earlier.nodes);
        }
    }

    /// Counts effort that was spent outside any task.
    pub fn add(&mut self, effort: SolveEffort) {
        self.ended += effort;
        self.total += effort;
    }

    /// Removes a task. If it has no final `effort`, that of its last progress message is counted.
    pub fn end(&mut self, lease: LeaseId, effort: Option<SolveEffort>) -> Option<RunningTask> {
        effort.into_iter().for_each(|effort| self.record_task_effort(lease, effort));
        let task = self.running.remove(&lease)?;
        self.ended += task.effort;
        self.threads -= u64::from(task.threads);
        Some(task)
    }

    pub fn stop(&mut self, lease: LeaseId, context: &mut EventContext) {
        if let Some(task) = self.running.get_mut(&lease).filter(|task| !task.stop_sent) {
            task.stop_sent = true;
            context.effects.push(CoordinatorEffect::SendToWorker(task.worker, CommandToWorker::Stop(lease)));
        }
    }

    pub fn stop_all(&mut self, context: &mut EventContext) {
        let leases: Vec<_> = self.running.keys().copied().collect();
        leases.into_iter().for_each(|lease| self.stop(lease, context));
    }
}
