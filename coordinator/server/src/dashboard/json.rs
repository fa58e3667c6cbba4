//! The JSON forms of the status views. They are a released format, to which later releases may only add fields.

use branchwork_coordinator::status::{
    ClusterCapacity, ClusterStatusView, IncumbentRecord, JobStatusView, OpenNodeHistogram, WorkerMembershipEvent,
};
use branchwork_proto::{JobInfo, LogEntry, ProgressSnapshot};
use serde::Serialize;

/// The JSON for one job in a list: its state and current progress.
#[derive(Serialize)]
pub struct JobSummaryJson<'a> {
    #[serde(flatten)]
    info: &'a JobInfo,
    done: Option<f64>,
    nodes_per_second: f64,
}

impl<'a> JobSummaryJson<'a> {
    pub fn new(view: &'a JobStatusView) -> Self {
        Self { info: view.info(), done: view.done, nodes_per_second: view.nodes_per_second }
    }
}

/// The JSON for one line of a job's log, which is either a text or a progress row.
#[derive(Serialize)]
#[serde(untagged)]
pub enum LogLineJson<'a> {
    Note { note: &'a str },
    Row { row: &'a ProgressSnapshot, found_by: Option<&'a str> },
}

pub fn log_after(view: &JobStatusView, position: u64) -> Vec<LogLineJson<'_>> {
    let lines = view.history.log_after(position).iter().map(|(_, entry)| match entry {
        LogEntry::Note(note) => LogLineJson::Note { note },
        LogEntry::Row(row, found_by) => LogLineJson::Row { row, found_by: found_by.as_deref() },
        LogEntry::Live(row) => LogLineJson::Row { row, found_by: None },
    });
    lines.collect()
}

/// The histogram of the current open nodes or, once the job has ended, of the tree at its widest.
pub fn tree(view: &JobStatusView) -> Option<&OpenNodeHistogram> {
    if view.info().state.has_ended() { view.history.widest_tree.as_ref() } else { view.tree.as_ref() }
}

/// The JSON for one job with its history, incumbents, tree and log.
#[derive(Serialize)]
pub struct JobDetailJson<'a> {
    #[serde(flatten)]
    job: JobSummaryJson<'a>,
    history: &'a [ProgressSnapshot],
    solutions: &'a [IncumbentRecord],
    tree: Option<&'a OpenNodeHistogram>,
    log: Vec<LogLineJson<'a>>,
}

impl<'a> JobDetailJson<'a> {
    pub fn new(view: &'a JobStatusView) -> Self {
        let (history, solutions) = (view.history.snapshots.points(), &view.history.incumbents[..]);
        Self { job: JobSummaryJson::new(view), history, solutions, tree: tree(view), log: log_after(view, 0) }
    }
}

/// The JSON for the cluster's current capacity and demand.
#[derive(Serialize)]
pub struct ClusterJson<'a> {
    #[serde(flatten)]
    now: ClusterCapacity,
    demand_workers: u64,
    join_command: Option<&'a str>,
    version: &'static str,
}

impl<'a> ClusterJson<'a> {
    pub fn new(cluster: &ClusterStatusView, join_command: Option<&'a str>) -> Self {
        let now = cluster.capacity();
        Self { now, demand_workers: demand_workers(&now), join_command, version: env!("CARGO_PKG_VERSION") }
    }
}

/// The JSON for the cluster's capacity over time, and for the workers that joined and left.
#[derive(Serialize)]
pub struct ClusterTimelineJson<'a> {
    history: &'a [ClusterCapacity],
    changes: Vec<&'a WorkerMembershipEvent>,
}

impl<'a> ClusterTimelineJson<'a> {
    pub fn new(cluster: &'a ClusterStatusView) -> Self {
        Self { history: cluster.history.points(), changes: cluster.changes.iter().collect() }
    }
}

/// The demand as a number of workers of the current mean size. With no worker connected it is at most one, because the
/// size is not known until that worker has joined.
pub fn demand_workers(now: &ClusterCapacity) -> u64 {
    match now.threads {
        0 => now.demand_threads.min(1),
        threads => (now.demand_threads * now.workers as u64).div_ceil(threads),
    }
}
