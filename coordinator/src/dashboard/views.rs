//! The board as JSON. Later releases only add fields.

use branchwork_proto::{JobInfo, LogEntry, Snapshot};
use serde::Serialize;

use crate::board::{Capacity, Change, Find, Page, Staff, TreeMap};

#[derive(Serialize)]
pub struct JobView<'a> {
    #[serde(flatten)]
    info: &'a JobInfo,
    done: Option<f64>,
    nodes_per_second: f64,
}

impl<'a> JobView<'a> {
    pub fn new(page: &'a Page) -> Self {
        Self { info: page.info(), done: page.done, nodes_per_second: page.nodes_per_second }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Line<'a> {
    Note { note: &'a str },
    Row { row: &'a Snapshot, found_by: Option<&'a str> },
}

pub fn log_after(page: &Page, place: u64) -> Vec<Line<'_>> {
    let lines = page.chronicle.log_after(place).iter().map(|(_, entry)| match entry {
        LogEntry::Note(note) => Line::Note { note },
        LogEntry::Row(row, found_by) => Line::Row { row, found_by: found_by.as_deref() },
        LogEntry::Live(row) => Line::Row { row, found_by: None },
    });
    lines.collect()
}

/// The open tree now or, once the job has ended, at its widest.
pub fn tree(page: &Page) -> Option<&TreeMap> {
    if page.info().state.has_ended() { page.chronicle.widest.as_ref() } else { page.tree.as_ref() }
}

#[derive(Serialize)]
pub struct JobDetail<'a> {
    #[serde(flatten)]
    job: JobView<'a>,
    history: &'a [Snapshot],
    solutions: &'a [Find],
    tree: Option<&'a TreeMap>,
    log: Vec<Line<'a>>,
}

impl<'a> JobDetail<'a> {
    /// With the log after a place.
    pub fn new(page: &'a Page, place: u64) -> Self {
        let (history, solutions) = (page.chronicle.history.points(), &page.chronicle.finds[..]);
        Self { job: JobView::new(page), history, solutions, tree: tree(page), log: log_after(page, place) }
    }
}

#[derive(Serialize)]
pub struct ClusterView<'a> {
    #[serde(flatten)]
    now: Capacity,
    demand_workers: u64,
    join_command: Option<&'a str>,
    version: &'static str,
}

impl<'a> ClusterView<'a> {
    pub fn new(staff: &Staff, join_command: Option<&'a str>) -> Self {
        let now = staff.capacity();
        Self { now, demand_workers: demand_workers(&now), join_command, version: env!("CARGO_PKG_VERSION") }
    }
}

#[derive(Serialize)]
pub struct Timeline<'a> {
    history: &'a [Capacity],
    changes: Vec<&'a Change>,
}

impl<'a> Timeline<'a> {
    pub fn new(staff: &'a Staff) -> Self {
        Self { history: staff.history.points(), changes: staff.changes.iter().collect() }
    }
}

/// The demand in workers of the present mean size. With none present, one is asked for, whose size then tells.
pub fn demand_workers(now: &Capacity) -> u64 {
    match now.threads {
        0 => now.demand_threads.min(1),
        threads => (now.demand_threads * now.workers as u64).div_ceil(threads),
    }
}
