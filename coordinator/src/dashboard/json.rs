//! The board as JSON. Later releases only add fields.

use branchwork_proto::{JobInfo, LogEntry, Snapshot};
use serde::Serialize;

use crate::status::{
    ClusterCapacity, ClusterStatusView, IncumbentRecord, OpenNodeHistogram, Page, WorkerMembershipEvent,
};

#[derive(Serialize)]
pub struct JobSummaryJson<'a> {
    #[serde(flatten)]
    info: &'a JobInfo,
    done: Option<f64>,
    nodes_per_second: f64,
}

impl<'a> JobSummaryJson<'a> {
    pub fn new(page: &'a Page) -> Self {
        Self { info: page.info(), done: page.done, nodes_per_second: page.nodes_per_second }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum LogLineJson<'a> {
    Note { note: &'a str },
    Row { row: &'a Snapshot, found_by: Option<&'a str> },
}

pub fn log_after(page: &Page, place: u64) -> Vec<LogLineJson<'_>> {
    let lines = page.history.log_after(place).iter().map(|(_, entry)| match entry {
        LogEntry::Note(note) => LogLineJson::Note { note },
        LogEntry::Row(row, found_by) => LogLineJson::Row { row, found_by: found_by.as_deref() },
        LogEntry::Live(row) => LogLineJson::Row { row, found_by: None },
    });
    lines.collect()
}

/// The open tree now or, once the job has ended, at its widest.
pub fn tree(page: &Page) -> Option<&OpenNodeHistogram> {
    if page.info().state.has_ended() { page.history.widest_tree.as_ref() } else { page.tree.as_ref() }
}

#[derive(Serialize)]
pub struct JobDetailJson<'a> {
    #[serde(flatten)]
    job: JobSummaryJson<'a>,
    history: &'a [Snapshot],
    solutions: &'a [IncumbentRecord],
    tree: Option<&'a OpenNodeHistogram>,
    log: Vec<LogLineJson<'a>>,
}

impl<'a> JobDetailJson<'a> {
    /// With the log after a place.
    pub fn new(page: &'a Page, place: u64) -> Self {
        let (history, solutions) = (page.history.snapshots.points(), &page.history.incumbents[..]);
        Self { job: JobSummaryJson::new(page), history, solutions, tree: tree(page), log: log_after(page, place) }
    }
}

#[derive(Serialize)]
pub struct ClusterJson<'a> {
    #[serde(flatten)]
    now: ClusterCapacity,
    demand_workers: u64,
    join_command: Option<&'a str>,
    version: &'static str,
}

impl<'a> ClusterJson<'a> {
    pub fn new(staff: &ClusterStatusView, join_command: Option<&'a str>) -> Self {
        let now = staff.capacity();
        Self { now, demand_workers: demand_workers(&now), join_command, version: env!("CARGO_PKG_VERSION") }
    }
}

#[derive(Serialize)]
pub struct ClusterTimelineJson<'a> {
    history: &'a [ClusterCapacity],
    changes: Vec<&'a WorkerMembershipEvent>,
}

impl<'a> ClusterTimelineJson<'a> {
    pub fn new(staff: &'a ClusterStatusView) -> Self {
        Self { history: staff.history.points(), changes: staff.changes.iter().collect() }
    }
}

/// The demand in workers of the present mean size. With none present, one is asked for, whose size then tells.
pub fn demand_workers(now: &ClusterCapacity) -> u64 {
    match now.threads {
        0 => now.demand_threads.min(1),
        threads => (now.demand_threads * now.workers as u64).div_ceil(threads),
    }
}
