mod bundle;
mod file;

use std::sync::Arc;

use branchwork_core::task::Node;

pub(crate) use self::bundle::MAX_BUNDLE_NODES;
pub use self::bundle::{NodeBundle, NodeBundleSummary};
pub use self::file::Cellar;

#[derive(Clone, Debug)]
pub enum NodeSpillRequest {
    Write(Arc<NodeBundle>),
    Read(Arc<NodeBundle>),
}

/// A bundle that could not go out stays in memory, packed.
#[derive(Clone, Debug)]
pub enum NodeSpillResult {
    Written(Arc<NodeBundle>, Result<(), String>),
    Read(Arc<NodeBundle>, Result<Vec<Node>, String>),
}
