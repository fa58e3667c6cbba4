//! What users see of a coordinator: its jobs with their histories, and its workers.
//!
//! The driver of the state machine writes the board, and clients and the dashboard read it. So a reader never makes
//! the state machine wait for more than a lock.

mod chronicle;
mod page;
mod series;
mod staff;

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, SystemTime};

use branchwork_proto::JobId;

pub use self::chronicle::{Chronicle, Find, TreeMap};
pub use self::page::{Page, Record};
pub use self::staff::{Capacity, Change, Staff, WorkerView};
use crate::state::{Effect, State};

const SURVEY_INTERVAL: Duration = Duration::from_millis(200);

/// Rates are means over about this many seconds.
const SMOOTHING: f64 = 1.0;

#[derive(Default)]
pub struct Board(Mutex<Sheets>);

impl Board {
    pub fn open(&self) -> MutexGuard<'_, Sheets> {
        crate::lock(&self.0)
    }
}

#[derive(Default)]
pub struct Sheets {
    pub jobs: BTreeMap<JobId, Page>,
    pub staff: Staff,
    /// Writes to the store that have failed.
    pub store_errors: u64,
    pub checkpoints: u64,
    surveyed: Duration,
}

impl Sheets {
    /// Takes note of a line of the log or of a new incumbent.
    pub fn hear(&mut self, effect: &Effect) {
        match effect {
            Effect::Log(job, entry) => self.jobs.get_mut(job).into_iter().for_each(|page| page.write(entry.clone())),
            Effect::Found(job, finding) => {
                let Some(page) = self.jobs.get_mut(job) else { return };
                page.best = Some(finding.solution.clone());
                page.record.info.set_progress(finding.snapshot);
                page.chronicle.find(Find {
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
    pub fn survey(&mut self, state: &State, now: Duration) {
        if now < self.surveyed + SURVEY_INTERVAL {
            return;
        }
        let demand = state.jobs().map(|job| self.survey_job(state, job, now)).sum();
        self.staff.survey(&state.loads(now), demand, (now - self.surveyed).as_secs_f64());
        self.surveyed = now;
    }

    /// Returns the job's demand.
    pub fn survey_job(&mut self, state: &State, job: JobId, now: Duration) -> u64 {
        let page = self.jobs.get_mut(&job).filter(|page| !page.info().state.has_ended());
        let Some((page, standing)) = page.zip(state.standing(job, now)) else { return 0 };
        let demand = standing.demand;
        page.update(standing);
        demand
    }

    /// The attended jobs that nobody has followed for `patience`, of which each call counts a `step`. So a time in which
    /// the coordinator itself stood still is not held against a client.
    pub fn orphans(&mut self, step: Duration, patience: Duration) -> Vec<JobId> {
        let attended = self.jobs.iter_mut().filter(|(_, page)| page.record.attended && !page.info().state.has_ended());
        let orphaned = |(&job, page): (&JobId, &mut Page)| {
            page.lonely = if page.changed.receiver_count() == 0 { page.lonely + step } else { Duration::ZERO };
            (page.lonely > patience).then_some(job)
        };
        attended.filter_map(orphaned).collect()
    }
}

/// In seconds since 1970.
fn unix_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}

/// The rate, now that `amount` more has come in `seconds`.
fn smooth(rate: f64, amount: f64, seconds: f64) -> f64 {
    let kept = (-seconds / SMOOTHING).exp();
    kept * rate + (1.0 - kept) * amount / seconds
}
