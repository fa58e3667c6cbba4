use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use branchwork_proto::JobId;

use super::{ClusterStatusView, IncumbentRecord, Page};
use crate::state::{Effect, State};

const STATUS_REFRESH_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Default)]
// RENAME: SharedStatusView
pub struct Board(Mutex<CoordinatorStatusView>);

impl Board {
    // RENAME: lock
    pub fn open(&self) -> MutexGuard<'_, CoordinatorStatusView> {
        crate::lock(&self.0)
    }
}

#[derive(Default)]
pub struct CoordinatorStatusView {
    pub jobs: BTreeMap<JobId, Page>,
    // RENAME: cluster
    pub staff: ClusterStatusView,
    /// Writes to the store that have failed.
    pub store_errors: u64,
    pub checkpoints: u64,
    last_refresh: Duration,
}

impl CoordinatorStatusView {
    /// Takes note of a line of the log or of a new incumbent.
    // RENAME: record_effect
    pub fn hear(&mut self, effect: &Effect) {
        match effect {
            Effect::Log(job, entry) => self.jobs.get_mut(job).into_iter().for_each(|page| page.write(entry.clone())),
            Effect::Found(job, finding) => {
                let Some(page) = self.jobs.get_mut(job) else { return };
                page.best = Some(finding.solution.clone());
                page.record.info.set_progress(finding.snapshot);
                page.history.add_incumbent(IncumbentRecord {
                    seconds: finding.snapshot.seconds,
                    objective: finding.snapshot.objective,
                    technique: finding.solution.source.clone(),
                    worker: finding.worker.0,
                    host: self.staff.workers.get(&finding.worker).map(|view| view.host.clone()).unwrap_or_default(),
                });
            }
            Effect::Order(..) | Effect::Move(..) | Effect::Sit(..) | Effect::Finished(..) => {}
        }
    }

    /// Brings all jobs and workers up to date, if it is time to.
    // RENAME: refresh
    pub fn survey(&mut self, state: &State, now: Duration) {
        if now < self.last_refresh + STATUS_REFRESH_INTERVAL {
            return;
        }
        let demand = state.jobs().map(|job| self.survey_job(state, job, now)).sum();
        self.staff.refresh(&state.worker_loads(now), demand, (now - self.last_refresh).as_secs_f64());
        self.last_refresh = now;
    }

    /// Returns the job's demand.
    // RENAME: refresh_job
    pub fn survey_job(&mut self, state: &State, job: JobId, now: Duration) -> u64 {
        let page = self.jobs.get_mut(&job).filter(|page| !page.info().state.has_ended());
        let Some((page, standing)) = page.zip(state.standing(job, now)) else { return 0 };
        let demand = standing.demand;
        page.update(standing);
        demand
    }

    /// The attended jobs that nobody has followed for `patience`, of which each call counts a `step`. So a time in which
    /// the coordinator itself stood still is not held against a client.
    pub fn abandoned_jobs(&mut self, step: Duration, patience: Duration) -> Vec<JobId> {
        let attended = self.jobs.iter_mut().filter(|(_, page)| page.record.attended && !page.info().state.has_ended());
        let orphaned = |(&job, page): (&JobId, &mut Page)| {
            page.unfollowed_for =
                if page.changed.receiver_count() == 0 { page.unfollowed_for + step } else { Duration::ZERO };
            (page.unfollowed_for > patience).then_some(job)
        };
        attended.filter_map(orphaned).collect()
    }
}
