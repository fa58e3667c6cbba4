//! The status of the workers: which are connected, how busy they are, and which have joined and left.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use serde::Serialize;

use super::time_series::{BoundedTimeSeries, Timestamped};
use super::{smoothed_rate, unix_time};
use crate::state::{DisconnectReason, WorkerId, WorkerLoad};

/// Only this many of the latest joins and departures are kept.
const MAX_MEMBERSHIP_EVENTS: usize = 200;

/// What users see of one connected worker.
#[derive(Clone, Debug, Serialize)]
pub struct WorkerStatusView {
    pub id: u64,
    pub host: String,
    pub process: u32,
    pub threads: u32,
    pub joined_at: f64,
    pub leaving: bool,
    /// The share of its threads' time that was spent computing, over the last few seconds.
    pub busy_share: f64,
    pub nodes: u64,
    pub nodes_per_second: f64,
    #[serde(skip)]
    busy: Duration,
}

/// A worker's joining, leaving or loss, as shown on the dashboard.
#[derive(Clone, Debug, Serialize)]
pub struct WorkerMembershipEvent {
    pub time: f64,
    /// `joined`, `left` or `lost`.
    pub event: &'static str,
    pub worker: u64,
    pub host: String,
    pub threads: u32,
}

/// The number of workers and threads at one moment, with their use and the demand for them.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct ClusterCapacity {
    pub time: f64,
    pub workers: usize,
    pub threads: u64,
    pub busy_threads: f64,
    /// How many threads all jobs together could use productively.
    pub demand_threads: u64,
}

impl Timestamped for ClusterCapacity {
    fn time(&self) -> f64 {
        self.time
    }
}

/// What users see of the cluster: its workers, and their history.
#[derive(Default)]
pub struct ClusterStatusView {
    pub workers: BTreeMap<WorkerId, WorkerStatusView>,
    /// The latest joins and departures, oldest first.
    pub changes: VecDeque<WorkerMembershipEvent>,
    pub history: BoundedTimeSeries<ClusterCapacity>,
    pub demand_threads: u64,
    pub joins: u64,
    pub losses: u64,
}

impl ClusterStatusView {
    pub fn join(&mut self, worker: WorkerId, host: String, process: u32, threads: u32) {
        let (leaving, busy_share, nodes, nodes_per_second, busy) = Default::default();
        let (id, joined_at) = (worker.0, unix_time());
        let view = WorkerStatusView {
            id,
            host,
            process,
            threads,
            joined_at,
            leaving,
            busy_share,
            nodes,
            nodes_per_second,
            busy,
        };
        self.record_event("joined", &view);
        self.workers.insert(worker, view);
        self.joins += 1;
    }

    pub fn disconnect(&mut self, worker: WorkerId, reason: DisconnectReason) {
        if let Some(view) = self.workers.remove(&worker) {
            self.record_event(if reason == DisconnectReason::Left { "left" } else { "lost" }, &view);
            self.losses += u64::from(reason != DisconnectReason::Left);
        }
    }

    fn record_event(&mut self, event: &'static str, view: &WorkerStatusView) {
        let (worker, host, threads) = (view.id, view.host.clone(), view.threads);
        self.changes.push_back(WorkerMembershipEvent { time: unix_time(), event, worker, host, threads });
        self.changes.drain(..self.changes.len().saturating_sub(MAX_MEMBERSHIP_EVENTS));
    }

    /// Updates the workers' rates. `seconds` have passed since the last refresh.
    pub(super) fn refresh(&mut self, loads: &BTreeMap<WorkerId, WorkerLoad>, demand_threads: u64, seconds: f64) {
        for (view, load) in self.workers.iter_mut().filter_map(|(id, view)| Some((view, loads.get(id)?))) {
            let busy = (load.busy.as_secs_f64() - view.busy.as_secs_f64()) / f64::from(view.threads);
            view.busy_share = smoothed_rate(view.busy_share, busy, seconds).clamp(0.0, 1.0);
            view.nodes_per_second =
                smoothed_rate(view.nodes_per_second, load.nodes.saturating_sub(view.nodes) as f64, seconds);
            (view.busy, view.nodes) = (load.busy, load.nodes);
        }
        self.demand_threads = demand_threads;
        self.history.offer(self.capacity());
    }

    pub fn capacity(&self) -> ClusterCapacity {
        ClusterCapacity {
            time: unix_time(),
            workers: self.workers.len(),
            threads: self.workers.values().map(|view| u64::from(view.threads)).sum(),
            busy_threads: self.workers.values().fold(0.0, |sum, view| sum + view.busy_share * f64::from(view.threads)),
            demand_threads: self.demand_threads,
        }
    }
}
