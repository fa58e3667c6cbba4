//! What the state machine tells those who watch it.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_core::task::Node;
use branchwork_proto::{JobId, JobState, Snapshot};
use serde::{Deserialize, Serialize};

use super::{State, WorkerId};

/// An open node that stands for `count` of them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OpenNodeSample {
    pub depth: u32,
    pub bound: f64,
    pub count: f64,
}

impl OpenNodeSample {
    /// Samples that together stand for `total` nodes.
    pub(crate) fn of<'a>(nodes: impl Iterator<Item = &'a Node>, total: usize) -> Vec<Self> {
        let nodes: Vec<_> = nodes.collect();
        let count = total as f64 / nodes.len() as f64;
        nodes.iter().map(|node| Self { depth: node.depth, bound: node.bound, count }).collect()
    }
}

/// The open tree, with bounds in the model's own sense.
#[derive(Clone, Debug)]
pub struct SearchTreeOverview {
    /// A guess at the share of the search that is done.
    pub done: f64,
    pub samples: Vec<OpenNodeSample>,
}

#[derive(Clone, Debug)]
pub struct JobProgress {
    pub state: JobState,
    pub snapshot: Snapshot,
    /// How many threads the job could put to good use.
    pub demand: u64,
    pub tree: Option<SearchTreeOverview>,
}

/// What a worker has done since it joined.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorkerLoad {
    /// Summed over its threads.
    pub busy: Duration,
    pub nodes: u64,
}

impl State {
    pub fn jobs(&self) -> impl Iterator<Item = JobId> {
        self.jobs.keys().copied()
    }

    // RENAME: job_progress
    pub fn standing(&self, job: JobId, now: Duration) -> Option<JobProgress> {
        self.jobs.get(&job).map(|job| job.progress(now, self.workers.thread_counts(job.plugin()).threads))
    }

    pub fn worker_loads(&self, now: Duration) -> BTreeMap<WorkerId, WorkerLoad> {
        self.workers.loads(now)
    }
}
