//! Checkpoints: everything that a job needs to resume after its coordinator has stopped.
//!
//! Taking a checkpoint copies almost nothing. The node pool's pages are shared until the search next writes to them,
//! and bundles of spilled nodes never change. Leased nodes are included as if they had never been handed out.
//!
//! The serialised types here are a stored format: their field names must not change.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::decomposition::DantzigWolfeCheckpoint;
use branchwork_core::mip::RootPackage;
use branchwork_core::task::{FeasibleSolution, Node, ObjectiveGranularity, SharedKnowledge, SolveEffort};
use branchwork_proto::JobId;
use serde::{Deserialize, Serialize};

use super::CoordinatorState;
use super::branch_and_bound::NodeSlabPage;
use crate::node_spill::{MAX_BUNDLE_NODES, NodeBundle};

/// The part of a checkpoint that is serialised directly, which is all but the root package and the open nodes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CheckpointData {
    pub elapsed: Duration,
    pub effort: SolveEffort,
    /// The number of incumbents found so far.
    pub improvements: u64,
    /// The solution pool, best first.
    pub solutions: Vec<Arc<FeasibleSolution>>,
    pub(super) search: Option<SavedSearchState>,
    /// If this is `None` although there is a root package, the search is about to restart from that package.
    pub(super) tree: Option<SearchTreeTotals>,
    #[serde(rename = "lessons")]
    pub(super) knowledge: SharedKnowledge,
    /// The saved master problem of a decomposition.
    #[serde(default)]
    pub(super) master: Option<DantzigWolfeCheckpoint>,
}

/// The part of a branch-and-bound search that survives restarts, as stored in a checkpoint. `BranchAndBoundStrategy`
/// describes the fields.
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

/// The effort spent on one search tree, and the bounds of the nodes that it closed without a proof.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SearchTreeTotals {
    pub effort: SolveEffort,
    /// The least bound of the nodes that were dropped for being within the gap tolerance.
    #[serde(rename = "dropped")]
    pub dropped_bound: f64,
    /// The least bound of the nodes that could be neither solved nor branched on.
    #[serde(rename = "failed")]
    pub failed_bound: f64,
}

/// The state of one job at one moment, from which it can resume.
#[derive(Clone, Debug, Default)]
pub struct JobCheckpoint {
    pub data: CheckpointData,
    pub root: Option<Arc<RootPackage>>,
    /// The open nodes that were spilled, or that were loaded from the store.
    pub bundles: Vec<Arc<NodeBundle>>,
    /// The open nodes that were in memory.
    pub(super) pages: Vec<NodeSlabPage>,
}

impl JobCheckpoint {
    pub fn stored(data: CheckpointData, root: Option<Arc<RootPackage>>, bundles: Vec<Arc<NodeBundle>>) -> Self {
        Self { data, root, bundles, pages: Vec::new() }
    }

    /// Takes all open nodes out, one bundle at a time. Each page is released as soon as it has been read.
    pub fn drain_bundles(&mut self) -> impl Iterator<Item = Arc<NodeBundle>> + use<> {
        let mut nodes = std::mem::take(&mut self.pages).into_iter().flat_map(|page| page.to_vec()).flatten();
        let root = self.root.clone();
        let unbundled = std::iter::from_fn(move || {
            let next: Vec<Node> = nodes.by_ref().take(MAX_BUNDLE_NODES).collect();
            Some(NodeBundle::new(next, root.clone()?)).filter(|bundle| bundle.summary.count > 0)
        });
        unbundled.chain(std::mem::take(&mut self.bundles))
    }

    pub fn open_nodes(&self) -> u64 {
        let unbundled = self.pages.iter().flat_map(|page| page.iter().flatten()).count() as u64;
        unbundled + self.bundles.iter().map(|bundle| bundle.summary.count).sum::<u64>()
    }
}

impl CoordinatorState {
    /// Takes a checkpoint. This works at any time, even after the job has stopped at a limit.
    pub fn checkpoint(&self, job: JobId, now: Duration) -> Option<JobCheckpoint> {
        Some(self.jobs.get(&job)?.checkpoint(now))
    }
}
