//! What passes between the master and those who price its blocks.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basis::PackedBasis;
use crate::index::ColVec;

/// Nonzeros by their places among a block's columns.
pub(super) type Sparse = Vec<(u32, f64)>;

/// Some blocks to be priced at one probe.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pricing {
    /// One master never uses a number twice.
    pub probe: u64,
    pub(super) duals: Arc<Vec<f64>>,
    /// Phase 1 leaves the objective out.
    pub(super) with_objective: bool,
    pub requests: Vec<Request>,
}

impl Pricing {
    /// The same probe for other blocks.
    pub fn with(&self, requests: Vec<Request>) -> Self {
        Self { requests, duals: self.duals.clone(), ..*self }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub block: u32,
    /// In the block's columns. It is empty where it equals the costs.
    pub(super) gradient: Arc<Vec<f64>>,
    /// For a thread that did not price the block last.
    pub basis: Option<Arc<PackedBasis>>,
}

impl Request {
    pub fn with_basis(self, basis: Option<Arc<PackedBasis>>) -> Self {
        Self { basis, ..self }
    }
}

/// The replies to a `Pricing`. A task that is cut short leaves some out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Priced {
    pub probe: u64,
    pub replies: Vec<Reply>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    pub block: u32,
    pub basis: Option<Arc<PackedBasis>>,
    pub work: u64,
    pub(super) finding: Finding,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Finding {
    /// The least value of the costs, and where they take it.
    Optimal(f64, Sparse),
    /// A feasible point and an improving ray.
    Unbounded(Sparse, Sparse),
    Infeasible,
    Failed,
}

/// What the finish starts from. With neither part, it solves the model from scratch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Handover {
    /// The best feasible point.
    pub(super) point: Option<Arc<ColVec<f64>>>,
    /// A probe whose blocks' duals complete the proof that the point is optimal or, without one, that there is none.
    pub proof: Option<Pricing>,
}
