//! A job's current state, as a snapshot for the log, as progress for the status views, and as a checkpoint.

use std::time::Duration;

use branchwork_proto::{JobState, ProgressSnapshot};

use super::{JobLifecycleStage, ScheduledJob};
use crate::state::{JobCheckpoint, JobProgress};

impl ScheduledJob {
    pub(super) fn snapshot(&self, now: Duration, threads: usize) -> ProgressSnapshot {
        let effort = self.tasks.effort();
        let mut snapshot = ProgressSnapshot {
            seconds: self.clock.elapsed(now).as_secs_f64(),
            iterations: effort.iterations,
            nodes: effort.nodes,
            threads: threads as u64,
            busy_threads: self.tasks.threads(),
            ..ProgressSnapshot::default()
        };
        self.strategy.fill_snapshot(&mut snapshot);
        snapshot
    }

    pub fn progress(&self, now: Duration, threads: usize) -> JobProgress {
        let state = match self.stage {
            JobLifecycleStage::Paused => JobState::Paused,
            JobLifecycleStage::Running if threads == 0 => JobState::Waiting,
            JobLifecycleStage::Running if !self.has_started() => JobState::Queued,
            JobLifecycleStage::Running | JobLifecycleStage::Stopping { .. } | JobLifecycleStage::Finished => {
                JobState::Running
            }
        };
        let demand = if self.is_running() { self.strategy.demand() } else { 0 };
        JobProgress { state, snapshot: self.snapshot(now, threads), demand, tree: self.strategy.tree_overview() }
    }

    pub fn checkpoint(&self, now: Duration) -> JobCheckpoint {
        let mut checkpoint = JobCheckpoint::default();
        let data = &mut checkpoint.data;
        (data.elapsed, data.effort) = (self.clock.elapsed(now), self.tasks.ended_effort());
        data.improvements = self.improvements;
        self.strategy.save(&mut checkpoint);
        checkpoint
    }
}
