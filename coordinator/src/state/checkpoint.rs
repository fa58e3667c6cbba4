//! All that a job needs to go on after its coordinator has gone.
//!
//! Taking a checkpoint copies almost nothing: the pool's pages are shared until the search next writes to them, and
//! bundles never change. Leased nodes are in it as if they had never been handed out.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::decomposition::Record;
use branchwork_core::mip::RootPackage;
use branchwork_core::task::{Effort, FeasibleSolution, Node, ObjectiveGranularity, SharedKnowledge};
use branchwork_proto::JobId;
use serde::{Deserialize, Serialize};

use super::State;
use super::branch_and_bound::NodeSlabPage;
use crate::node_spill::{MAX_BUNDLE_NODES, NodeBundle};

/// The part of a checkpoint that is stored as it is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CheckpointData {
    pub elapsed: Duration,
    pub effort: Effort,
    pub improvements: u64,
    /// Best first.
    pub solutions: Vec<Arc<FeasibleSolution>>,
    pub(super) search: Option<SavedSearchState>,
    /// With a root package but without this, the search is about to restart from that package.
    pub(super) tree: Option<SearchTreeTotals>,
    #[serde(rename = "lessons")]
    pub(super) knowledge: SharedKnowledge,
    #[serde(default)]
    pub(super) master: Option<Record>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SavedSearchState {
    #[serde(rename = "proven")]
    pub proven_bound: f64,
    #[serde(rename = "dropped")]
    pub dropped_bound: f64,
    #[serde(rename = "lattice")]
    pub granularity: ObjectiveGranularity,
    pub restarts: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SearchTreeTotals {
    pub effort: Effort,
    #[serde(rename = "dropped")]
    pub dropped_bound: f64,
    #[serde(rename = "failed")]
    pub failed_bound: f64,
}

#[derive(Clone, Debug, Default)]
pub struct JobCheckpoint {
    // RENAME: data
    pub facts: CheckpointData,
    pub root: Option<Arc<RootPackage>>,
    pub bundles: Vec<Arc<NodeBundle>>,
    pub(super) pages: Vec<NodeSlabPage>,
}

impl JobCheckpoint {
    pub(crate) fn stored(facts: CheckpointData, root: Option<Arc<RootPackage>>, bundles: Vec<Arc<NodeBundle>>) -> Self {
        Self { facts, root, bundles, pages: Vec::new() }
    }

    /// Every open node, a bundle at a time. Each page is let go as soon as it is read.
    pub(crate) fn drain_bundles(&mut self) -> impl Iterator<Item = Arc<NodeBundle>> + use<> {
        let mut nodes = std::mem::take(&mut self.pages).into_iter().flat_map(|page| page.to_vec()).flatten();
        let root = self.root.clone();
        let loose = std::iter::from_fn(move || {
            let next: Vec<Node> = nodes.by_ref().take(MAX_BUNDLE_NODES).collect();
            Some(NodeBundle::new(next, root.clone()?)).filter(|bundle| bundle.summary.count > 0)
        });
        loose.chain(std::mem::take(&mut self.bundles))
    }

    pub fn open_nodes(&self) -> u64 {
        let loose = self.pages.iter().flat_map(|page| page.iter().flatten()).count() as u64;
        loose + self.bundles.iter().map(|bundle| bundle.summary.count).sum::<u64>()
    }
}

impl State {
    /// It can be taken at any time, also of a job that has ended at a limit.
    pub fn checkpoint(&self, job: JobId, now: Duration) -> Option<JobCheckpoint> {
        Some(self.jobs.get(&job)?.checkpoint(now))
    }
}
