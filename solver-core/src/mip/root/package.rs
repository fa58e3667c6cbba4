//! What the root task hands to every subtree task.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basis::PackedBasis;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::mip::cutoff::ObjectiveGranularity;
use crate::mip::domain::reduced_cost_fixing::RootReducedCosts;
use crate::mip::instance::ReducedMip;
use crate::mip::knowledge::{BranchingHistory, Cut};
use crate::mip::symmetry::SymmetryGroup;
use crate::mip::tree::node::Node;
use crate::model::Model;

/// The presolved model and the results of its root node: all that a thread needs to search the tree.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RootPackage {
    pub reduced: Arc<ReducedMip>,
    /// The cuts that follow the model's rows in the root LP.
    pub cuts: Vec<Cut>,
    /// The root LP's last basis.
    pub basis: Arc<PackedBasis>,
    /// The bound that the root has proven.
    pub bound: f64,
    #[serde(rename = "lattice")]
    pub granularity: ObjectiveGranularity,
    /// The pseudocosts that the search starts with.
    pub pseudocosts: Vec<(Col, BranchingHistory)>,
    /// The global bounds that the root has deduced. They hold for every improving solution.
    pub bounds: Vec<BoundChange>,
    pub root_costs: RootReducedCosts,
    pub symmetry: SymmetryGroup,
    /// The work of the root since its last restart.
    pub work: u64,
    /// Whether presolve has proved unreliable on this model, so that the tree must not restart.
    #[serde(default)]
    pub presolve_failed: bool,
}

impl RootPackage {
    /// The presolved model, to be minimised.
    pub fn model(&self) -> &Model {
        &self.reduced.model
    }

    /// The node from which the tree search starts.
    pub fn root_node(&self) -> Node {
        let basis = Some(self.basis.clone());
        Node { bound: self.bound, estimate: self.bound, basis, ..Node::default() }
    }
}
