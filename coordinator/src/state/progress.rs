//! Read-only queries on the state machine, for the status views.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_core::task::Node;
use branchwork_proto::{JobId, JobState, ProgressSnapshot};
use serde::{Deserialize, Serialize};

use super::{CoordinatorState, WorkerId};

/// The depth and bound of one sampled open node, which represents `count` nodes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OpenNodeSample {
    pub depth: u32,
    pub bound: f64,
    pub count: f64,
}

impl OpenNodeSample {
    /// Turns the nodes into samples that together represent `total` nodes.
    pub(crate) fn of<'a>(nodes: impl Iterator<Item = &'a Node>, total: usize) -> Vec<Self> {
        let nodes: Vec<_> = nodes.collect();
        let count = total as f64 / nodes.len() as f64;
        nodes.iter().map(|node| Self { depth: node.depth, bound: node.bound, count }).collect()
    }
}

/// A sample of the open nodes, with bounds in the model's objective sense, and an estimate of the search's progress.
#[derive(Clone, Debug)]
pub struct SearchTreeOverview {
    /// The estimated share of the search that is complete.
    pub done: f64,
    pub samples: Vec<OpenNodeSample>,
}

/// The current state, bounds and counts of one job.
#[derive(Clone, Debug)]
pub struct JobProgress {
    pub state: JobState,
    pub snapshot: ProgressSnapshot,
    /// How many threads the job could use productively.
    pub demand: u64,
    pub tree: Option<SearchTreeOverview>,
}

/// The computing time and the nodes that a worker has contributed since it joined.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorkerLoad {
    /// The computing time, summed over the worker's threads.
    pub busy: Duration,
    pub nodes: u64,
}

impl CoordinatorState {
    pub fn jobs(&self) -> impl Iterator<Item = JobId> {
        self.jobs.keys().copied()
    }

    pub fn job_progress(&self, job: JobId, now: Duration) -> Option<JobProgress> {
        self.jobs.get(&job).map(|job| job.progress(now, self.workers.thread_counts(job.plugin()).threads))
    }

    pub fn worker_loads(&self, now: Duration) -> BTreeMap<WorkerId, WorkerLoad> {
        self.workers.loads(now)
    }
}
