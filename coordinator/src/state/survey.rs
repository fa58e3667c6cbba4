//! What the state machine tells those who watch it.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_core::task::Node;
use branchwork_proto::{JobId, JobState, Snapshot};
use serde::{Deserialize, Serialize};

use super::{State, WorkerId};

/// An open node that stands for `count` of them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub depth: u32,
    pub bound: f64,
    pub count: f64,
}

impl Sample {
    /// Samples that together stand for `total` nodes.
    pub(crate) fn of<'a>(nodes: impl Iterator<Item = &'a Node>, total: usize) -> Vec<Self> {
        let nodes: Vec<_> = nodes.collect();
        let count = total as f64 / nodes.len() as f64;
        nodes.iter().map(|node| Self { depth: node.depth, bound: node.bound, count }).collect()
    }
}

/// The open tree, with bounds in the model's own sense.
#[derive(Clone, Debug)]
pub struct Picture {
    /// A guess at the share of the search that is done.
    pub done: f64,
    pub samples: Vec<Sample>,
}

#[derive(Clone, Debug)]
pub struct Standing {
    pub state: JobState,
    pub snapshot: Snapshot,
    /// How many threads the job could put to good use.
    pub demand: u64,
    pub picture: Option<Picture>,
}

/// What a worker has done since it joined.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// Summed over its threads.
    pub busy: Duration,
    pub nodes: u64,
}

impl State {
    pub fn jobs(&self) -> impl Iterator<Item = JobId> {
        self.jobs.keys().copied()
    }

    pub fn standing(&self, job: JobId, now: Duration) -> Option<Standing> {
        self.jobs.get(&job).map(|job| job.standing(now, self.roster.census(job.plugin()).threads))
    }

    pub fn loads(&self, now: Duration) -> BTreeMap<WorkerId, Load> {
        self.roster.loads(now)
    }
}
