//! The status of all jobs and workers, and its updates from the state machine.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use branchwork_proto::JobId;

use super::{ClusterStatusView, IncumbentRecord, Page};
use crate::state::{Effect, State};

/// The shortest time between two refreshes of all jobs and workers.
const STATUS_REFRESH_INTERVAL: Duration = Duration::from_millis(200);

/// The coordinator's status view behind a lock, shared between the driver and its readers.
#[derive(Default)]
// RENAME: SharedStatusView
pub struct Board(Mutex<CoordinatorStatusView>);

impl Board {
    // RENAME: lock
    pub fn open(&self) -> MutexGuard<'_, CoordinatorStatusView> {
        crate::lock(&self.0)
    }
}

/// What users see of a coordinator: its jobs, its workers and its counters.
#[derive(Default)]
pub struct CoordinatorStatusView {
    pub jobs: BTreeMap<JobId, Page>,
    // RENAME: cluster
    pub staff: ClusterStatusView,
    /// The number of failed writes to the job store.
    pub store_errors: u64,
    /// The number of checkpoints that have been stored.
    pub checkpoints: u64,
    last_refresh: Duration,
}

impl CoordinatorStatusView {
    /// Records the effect if it is a log line or a new incumbent.
    // RENAME: record_effect
    pub fn hear(&mut self, effect: &Effect) {
        match effect {
            Effect::Log(job, entry) => self.jobs.get_mut(job).into_iter().for_each(|view| view.write(entry.clone())),
            Effect::Found(job, update) => {
                let Some(view) = self.jobs.get_mut(job) else { return };
                view.best = Some(update.solution.clone());
                view.record.info.set_progress(update.snapshot);
                view.history.add_incumbent(IncumbentRecord {
                    seconds: update.snapshot.seconds,
                    objective: update.snapshot.objective,
                    technique: update.solution.source.clone(),
                    worker: update.worker.0,
                    host: self.staff.workers.get(&update.worker).map(|view| view.host.clone()).unwrap_or_default(),
                });
            }
            Effect::Order(..) | Effect::Move(..) | Effect::Sit(..) | Effect::Finished(..) => {}
        }
    }

    /// Updates all jobs and workers from the state machine, if a refresh is due.
    // RENAME: refresh
    pub fn survey(&mut self, state: &State, now: Duration) {
        if now < self.last_refresh + STATUS_REFRESH_INTERVAL {
            return;
        }
        let demand = state.jobs().map(|job| self.survey_job(state, job, now)).sum();
        self.staff.refresh(&state.worker_loads(now), demand, (now - self.last_refresh).as_secs_f64());
        self.last_refresh = now;
    }

    /// Updates one job from the state machine, and returns its demand for threads.
    // RENAME: refresh_job
    pub fn survey_job(&mut self, state: &State, job: JobId, now: Duration) -> u64 {
        let view = self.jobs.get_mut(&job).filter(|view| !view.info().state.has_ended());
        let Some((view, progress)) = view.zip(state.standing(job, now)) else { return 0 };
        let demand = progress.demand;
        view.update(progress);
        demand
    }

    /// The attended jobs that no client has followed for longer than `timeout`. Each call counts as `step` of time, so
    /// that a period in which the coordinator itself was stalled does not count against a client.
    pub fn abandoned_jobs(&mut self, step: Duration, timeout: Duration) -> Vec<JobId> {
        let attended = self.jobs.iter_mut().filter(|(_, view)| view.record.attended && !view.info().state.has_ended());
        let abandoned = |(&job, view): (&JobId, &mut Page)| {
            view.unfollowed_for =
                if view.changed.receiver_count() == 0 { view.unfollowed_for + step } else { Duration::ZERO };
            (view.unfollowed_for > timeout).then_some(job)
        };
        attended.filter_map(abandoned).collect()
    }
}
