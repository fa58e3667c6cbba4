//! The status of all jobs and workers, and its updates from the state machine.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use branchwork_proto::JobId;

use super::{ClusterStatusView, IncumbentRecord, JobStatusView};
use crate::state::{CoordinatorEffect, CoordinatorState};

/// The shortest time between two refreshes of all jobs and workers.
const STATUS_REFRESH_INTERVAL: Duration = Duration::from_millis(200);

/// The coordinator's status view behind a lock, shared between the driver and its readers.
#[derive(Default)]
pub struct SharedStatusView(Mutex<CoordinatorStatusView>);

impl SharedStatusView {
    pub fn lock(&self) -> MutexGuard<'_, CoordinatorStatusView> {
        crate::lock(&self.0)
    }
}

/// What users see of a coordinator: its jobs, its workers and its counters.
#[derive(Default)]
pub struct CoordinatorStatusView {
    pub jobs: BTreeMap<JobId, JobStatusView>,
    pub cluster: ClusterStatusView,
    /// The number of failed writes to the job store.
    pub store_errors: u64,
    /// The number of checkpoints that have been stored.
    pub checkpoints: u64,
    last_refresh: Duration,
}

impl CoordinatorStatusView {
    /// Records the effect if it is a log line or a new incumbent.
    pub fn record_effect(&mut self, effect: &CoordinatorEffect) {
        match effect {
            CoordinatorEffect::Log(job, entry) => {
                self.jobs.get_mut(job).into_iter().for_each(|view| view.append_log_entry(entry.clone()))
            }
            CoordinatorEffect::NewIncumbent(job, update) => {
                let Some(view) = self.jobs.get_mut(job) else { return };
                view.best = Some(update.solution.clone());
                view.record.info.set_progress(update.snapshot);
                view.history.add_incumbent(IncumbentRecord {
                    seconds: update.snapshot.seconds,
                    objective: update.snapshot.objective,
                    technique: update.solution.source.clone(),
                    worker: update.worker.0,
                    host: self.cluster.workers.get(&update.worker).map(|view| view.host.clone()).unwrap_or_default(),
                });
            }
            CoordinatorEffect::SendToWorker(..)
            | CoordinatorEffect::Spill(..)
            | CoordinatorEffect::RunMasterStep(..)
            | CoordinatorEffect::JobFinished(..) => {}
        }
    }

    /// Updates all jobs and workers from the state machine, if a refresh is due.
    pub fn refresh(&mut self, state: &CoordinatorState, now: Duration) {
        if now < self.last_refresh + STATUS_REFRESH_INTERVAL {
            return;
        }
        let demand = state.jobs().map(|job| self.refresh_job(state, job, now)).sum();
        self.cluster.refresh(&state.worker_loads(now), demand, (now - self.last_refresh).as_secs_f64());
        self.last_refresh = now;
    }

    /// Updates one job from the state machine, and returns its demand for threads.
    pub fn refresh_job(&mut self, state: &CoordinatorState, job: JobId, now: Duration) -> u64 {
        let view = self.jobs.get_mut(&job).filter(|view| !view.info().state.has_ended());
        let Some((view, progress)) = view.zip(state.job_progress(job, now)) else { return 0 };
        let demand = progress.demand;
        view.update(progress);
        demand
    }

    /// The attended jobs that no client has followed for longer than `timeout`. Each call counts as `step` of time, so
    /// that a period in which the coordinator itself was stalled does not count against a client.
    pub fn abandoned_jobs(&mut self, step: Duration, timeout: Duration) -> Vec<JobId> {
        let attended = self.jobs.iter_mut().filter(|(_, view)| view.record.attended && !view.info().state.has_ended());
        let abandoned = |(&job, view): (&JobId, &mut JobStatusView)| {
            view.unfollowed_for =
                if view.follower_notifier.follower_count() == 0 { view.unfollowed_for + step } else { Duration::ZERO };
            (view.unfollowed_for > timeout).then_some(job)
        };
        attended.filter_map(abandoned).collect()
    }
}
