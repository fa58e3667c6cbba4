//! Node spill: moves the open nodes with the worst bounds to disk when the branch-and-bound tree exceeds its memory
//! limit. CPLEX and Gurobi call this a node file.
//!
//! Nodes are written and read in bundles (`bundle.rs`), which are compressed and kept in one temporary file
//! (`file.rs`). The state machine chooses the nodes, in `state/branch_and_bound/spilled_nodes.rs`, and asks its driver
//! for the I/O with a `NodeSpillRequest`.

mod bundle;
mod file;

use std::sync::Arc;

use branchwork_core::task::Node;

pub(crate) use self::bundle::MAX_BUNDLE_NODES;
pub use self::bundle::{NodeBundle, NodeBundleSummary};
pub use self::file::NodeSpillFile;

/// A request to write a bundle of open nodes to the spill file, or to read one back.
#[derive(Clone, Debug)]
pub enum NodeSpillRequest {
    Write(Arc<NodeBundle>),
    Read(Arc<NodeBundle>),
}

/// The result of a `NodeSpillRequest`. A bundle that could not be written stays in memory, compressed.
#[derive(Clone, Debug)]
pub enum NodeSpillResult {
    Written(Arc<NodeBundle>, Result<(), String>),
    Read(Arc<NodeBundle>, Result<Vec<Node>, String>),
}
