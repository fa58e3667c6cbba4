//! What the root task hands to every subtree task.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basis::PackedBasis;
use crate::index::Col;
use crate::model::Model;
use crate::task::{Cut, History, Node, Path};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RootPackage {
    /// The presolved model, to be minimised.
    pub model: Model,
    /// The cuts that follow the model's rows in the root LP.
    pub cuts: Vec<Cut>,
    pub basis: Arc<PackedBasis>,
    pub bound: f64,
    /// Divides all differences between objective values; 0 if there is no such number.
    pub objective_step: f64,
    /// The pseudocosts that the search starts with.
    pub pseudocosts: Vec<(Col, History)>,
}

impl RootPackage {
    pub fn root_node(&self) -> Node {
        let basis = Some(self.basis.clone());
        Node { path: Path::default(), depth: 0, bound: self.bound, estimate: self.bound, basis, branching: None }
    }
}
