//! Writes a job's log, and decides when a progress row is due.

use std::time::Duration;

use branchwork_core::options::LogDetail;
use branchwork_proto::{JobId, LogEntry, ProgressSnapshot};

use crate::state::{CoordinatorEffect, EventContext};

/// The time between live updates, which a client shows but which are not kept in the log.
const LIVE_UPDATE_INTERVAL: Duration = Duration::from_millis(200);

/// The shortest time between periodic progress rows.
const MIN_ROW_INTERVAL: Duration = Duration::from_secs(1);

/// The longest time between periodic progress rows.
const MAX_ROW_INTERVAL: Duration = Duration::from_secs(60);

/// The time between progress rows as a share of the elapsed time, so that a long solve's log stays readable.
const ROW_INTERVAL_SHARE: f64 = 0.02;

/// The writer of one job's log, which filters by verbosity and paces the progress rows.
pub(crate) struct JobLogger {
    job: JobId,
    detail: LogDetail,
    next_row: Duration,
    next_live: Duration,
}

impl JobLogger {
    pub fn new(job: JobId, detail: LogDetail, now: Duration) -> Self {
        Self { job, detail, next_row: now + MIN_ROW_INTERVAL, next_live: now + LIVE_UPDATE_INTERVAL }
    }

    pub fn note(&self, detail: LogDetail, text: &str, context: &mut EventContext) {
        self.write(detail, LogEntry::Note(text.into()), context);
    }

    pub fn is_due(&self, now: Duration) -> bool {
        now >= self.next_live
    }

    /// Writes a progress row if one is due, and otherwise a live update.
    pub fn periodic(&mut self, snapshot: ProgressSnapshot, context: &mut EventContext) {
        self.next_live = context.now + LIVE_UPDATE_INTERVAL;
        if context.now >= self.next_row && context.threads > 0 {
            self.row(snapshot, None, context);
        } else {
            self.write(LogDetail::Normal, LogEntry::Live(snapshot), context);
        }
    }

    pub fn row(&mut self, snapshot: ProgressSnapshot, found_by: Option<String>, context: &mut EventContext) {
        let interval = Duration::from_secs_f64(snapshot.seconds * ROW_INTERVAL_SHARE);
        self.next_row = context.now + interval.clamp(MIN_ROW_INTERVAL, MAX_ROW_INTERVAL);
        self.write(LogDetail::Normal, LogEntry::Row(snapshot, found_by), context);
    }

    fn write(&self, detail: LogDetail, entry: LogEntry, context: &mut EventContext) {
        if self.detail != LogDetail::Off && detail <= self.detail {
            context.effects.push(CoordinatorEffect::Log(self.job, entry));
        }
    }
}
