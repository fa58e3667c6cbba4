//! The messages between the Dantzig-Wolfe master and the threads that solve its subproblems.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basis::PackedBasis;
use crate::index::ColVec;

/// The nonzeros of a vector over a block's columns, each with its position among those columns.
pub(super) type SparseBlockVector = Vec<(u32, f64)>;

/// A task that prices some of the blocks at one separation point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PricingTask {
    /// Identifies the separation point. One master never uses an id twice.
    #[serde(rename = "probe")]
    pub point_id: u64,
    /// The duals of the linking rows.
    pub(super) duals: Arc<Vec<f64>>,
    /// False in phase 1, which leaves the objective out.
    pub(super) with_objective: bool,
    pub requests: Vec<SubproblemRequest>,
}

impl PricingTask {
    /// A task at the same separation point for other blocks.
    pub fn with_requests(&self, requests: Vec<SubproblemRequest>) -> Self {
        Self { requests, duals: self.duals.clone(), ..*self }
    }
}

/// The part of a pricing task that concerns one block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SubproblemRequest {
    pub block: u32,
    /// The objective's gradient in the block's columns. It is empty if it equals the linear costs.
    pub(super) gradient: Arc<Vec<f64>>,
    /// A warm start, for a thread other than the one that last priced the block.
    pub basis: Option<Arc<PackedBasis>>,
}

impl SubproblemRequest {
    pub fn with_basis(self, basis: Option<Arc<PackedBasis>>) -> Self {
        Self { basis, ..self }
    }
}

/// The replies to a pricing task. A task that is stopped early leaves some out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PricingTaskResult {
    /// Identifies the task's separation point.
    #[serde(rename = "probe")]
    pub point_id: u64,
    pub replies: Vec<SubproblemReply>,
}

/// The reply to the request for one block.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SubproblemReply {
    pub block: u32,
    /// The final basis of the built-in pricer.
    pub basis: Option<Arc<PackedBasis>>,
    /// The work that the subproblem took, by which the blocks are balanced among the threads.
    pub work: u64,
    #[serde(rename = "finding")]
    pub(super) outcome: SubproblemOutcome,
}

/// How the solve of a subproblem ended, in the sparse form that is sent to the master.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum SubproblemOutcome {
    /// The optimal value, and a point that attains it.
    Optimal(f64, SparseBlockVector),
    /// A feasible point and an improving ray.
    Unbounded(SparseBlockVector, SparseBlockVector),
    Infeasible,
    Failed,
}

/// The task that turns the master's result into an exact answer. With neither field, it solves the model from scratch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DecompositionFinishTask {
    /// The best feasible point.
    pub(super) point: Option<Arc<ColVec<f64>>>,
    /// The pricing task whose subproblems' duals complete the proof that `point` is optimal or, if there is no point,
    /// that the model is infeasible.
    pub proof: Option<PricingTask>,
}
