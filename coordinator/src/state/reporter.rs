//! Decides when a job's log gets a line.

use std::time::Duration;

use branchwork_core::options::LogDetail;
use branchwork_proto::{JobId, LogEntry, Snapshot};

use super::{Effect, Turn};

const LIVE_INTERVAL: Duration = Duration::from_millis(200);
const LEAST_ROW_INTERVAL: Duration = Duration::from_secs(1);
const MOST_ROW_INTERVAL: Duration = Duration::from_secs(60);

/// Rows lie this share of the elapsed time apart, so that a long solve's log stays readable.
const ROW_INTERVAL_SHARE: f64 = 0.02;

pub(super) struct Reporter {
    job: JobId,
    detail: LogDetail,
    next_row: Duration,
    next_live: Duration,
}

impl Reporter {
    pub fn new(job: JobId, detail: LogDetail, now: Duration) -> Self {
        Self { job, detail, next_row: now + LEAST_ROW_INTERVAL, next_live: now + LIVE_INTERVAL }
    }

    pub fn note(&self, detail: LogDetail, text: &str, turn: &mut Turn) {
        self.write(detail, LogEntry::Note(text.into()), turn);
    }

    pub fn is_due(&self, now: Duration) -> bool {
        now >= self.next_live
    }

    /// A row if it is time for one, and otherwise a live update.
    pub fn periodic(&mut self, snapshot: Snapshot, turn: &mut Turn) {
        self.next_live = turn.now + LIVE_INTERVAL;
        if turn.now >= self.next_row && turn.threads > 0 {
            self.row(snapshot, None, turn);
        } else {
            self.write(LogDetail::Normal, LogEntry::Live(snapshot), turn);
        }
    }

    pub fn row(&mut self, snapshot: Snapshot, found_by: Option<String>, turn: &mut Turn) {
        let interval = Duration::from_secs_f64(snapshot.seconds * ROW_INTERVAL_SHARE);
        self.next_row = turn.now + interval.clamp(LEAST_ROW_INTERVAL, MOST_ROW_INTERVAL);
        self.write(LogDetail::Normal, LogEntry::Row(snapshot, found_by), turn);
    }

    fn write(&self, detail: LogDetail, entry: LogEntry, turn: &mut Turn) {
        if self.detail != LogDetail::Off && detail <= self.detail {
            turn.effects.push(Effect::Log(self.job, entry));
        }
    }
}
