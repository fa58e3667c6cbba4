//! Bundles of open nodes: the unit in which nodes are spilled to disk and stored in checkpoints.

use std::io;
use std::sync::{Arc, Mutex};

use branchwork_core::mip::RootPackage;
use branchwork_core::task::Node;
use branchwork_proto::wire::{Blob, Bytes, pack_nodes, unpack_nodes};
use serde::{Deserialize, Serialize};

use super::file::SpillFileExtent;
use crate::lock;
use crate::state::OpenNodeSample;

/// The largest number of nodes in one bundle.
pub(crate) const MAX_BUNDLE_NODES: usize = 4096;

/// About this many nodes of each bundle are sampled for the dashboard's overview of the tree.
const SAMPLES_PER_BUNDLE: usize = 8;

/// What the search knows about a bundle's nodes without reading them. It is stored in checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeBundleSummary {
    pub count: u64,
    /// The least bound of the nodes.
    pub bound: f64,
    /// The sum of `Node::weight`.
    pub weight: f64,
    pub samples: Vec<OpenNodeSample>,
}

/// Where a bundle's nodes currently are: in memory, in memory and compressed, or in the spill file.
#[derive(Debug)]
enum NodeBundleLocation {
    Unpacked(Vec<Node>),
    Packed(Blob),
    Disk(SpillFileExtent),
}

/// An immutable group of open nodes that are spilled and read back together.
#[derive(Debug)]
pub struct NodeBundle {
    pub summary: NodeBundleSummary,
    /// The root package, which is needed to pack and unpack the nodes.
    root: Arc<RootPackage>,
    location: Mutex<NodeBundleLocation>,
}

impl NodeBundle {
    pub fn new(nodes: Vec<Node>, root: Arc<RootPackage>) -> Arc<Self> {
        let summary = NodeBundleSummary {
            count: nodes.len() as u64,
            bound: nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min),
            weight: nodes.iter().map(Node::weight).sum(),
            samples: OpenNodeSample::of(nodes.iter().step_by(1 + nodes.len() / SAMPLES_PER_BUNDLE), nodes.len()),
        };
        Arc::new(Self { summary, root, location: Mutex::new(NodeBundleLocation::Unpacked(nodes)) })
    }

    pub fn packed(summary: NodeBundleSummary, root: Arc<RootPackage>, blob: Blob) -> Arc<Self> {
        Arc::new(Self { summary, root, location: Mutex::new(NodeBundleLocation::Packed(blob)) })
    }

    /// The hash of the packed nodes, if they have been packed.
    pub fn hash(&self) -> Option<Bytes> {
        match &*lock(&self.location) {
            NodeBundleLocation::Unpacked(_) => None,
            NodeBundleLocation::Packed(blob) => Some(blob.hash()),
            NodeBundleLocation::Disk(extent) => Some(extent.hash().clone()),
        }
    }

    /// Returns the packed nodes, packing them or reading them from disk if necessary.
    pub fn blob(&self) -> io::Result<Blob> {
        let mut location = lock(&self.location);
        let blob = match &*location {
            NodeBundleLocation::Unpacked(nodes) => pack_nodes(nodes, &self.root),
            NodeBundleLocation::Packed(blob) => return Ok(blob.clone()),
            NodeBundleLocation::Disk(extent) => return extent.read(),
        };
        *location = NodeBundleLocation::Packed(blob.clone());
        Ok(blob)
    }

    /// Records that the bundle has been written, and frees its copy in memory.
    pub(super) fn set_on_disk(&self, extent: SpillFileExtent) {
        *lock(&self.location) = NodeBundleLocation::Disk(extent);
    }

    pub(super) fn nodes(&self) -> io::Result<Vec<Node>> {
        unpack_nodes(&self.blob()?, &self.root).map_err(io::Error::other)
    }
}
