//! The encoding of branch-and-bound nodes, for the wire and for the disk.
//!
//! Each path segment and each basis is sent once, and is referred to by its number from then on. One thread's tasks and
//! reports alternate strictly, so both ends assign the same numbers without exchanging them. Besides saving bytes, this
//! keeps the ancestors of nodes shared in memory on both ends.

use std::hint::black_box;
use std::sync::Arc;

use branchwork_core::basis::{CutId, PackedBasis};
use branchwork_core::index::Col;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::BoundSide;
use branchwork_core::task::{BoundChange, BoundChanges, BranchingDecision, Node, NodePath, NodePathSegment};
use prost::Message;
use rustc_hash::FxHashMap;

use super::{Blob, DecodeResult, MAX_UNPACKED_BYTES, MalformedMessage, pb, require, required};

/// The approximate memory overhead of one numbered item: its allocation and its entry in the table.
const ITEM_OVERHEAD_BYTES: usize = 96;

/// Most paths have no more segments than this. It sizes a buffer and limits prefetching.
const TYPICAL_PATH_SEGMENTS: usize = 64;

/// About how many cache misses a core can have outstanding at once.
const PARALLEL_CACHE_MISSES: usize = 16;

/// A table that numbers shared items from 1, and looks them up by number or by address. Zero means no item.
struct WireNumberingTable<T> {
    items: Vec<Arc<T>>,
    by_address: FxHashMap<usize, u32>,
}

impl<T> Default for WireNumberingTable<T> {
    fn default() -> Self {
        Self { items: Vec::new(), by_address: FxHashMap::default() }
    }
}

impl<T> WireNumberingTable<T> {
    fn add(&mut self, item: Arc<T>) -> u32 {
        let number = self.items.len() as u32 + 1;
        self.by_address.insert(Arc::as_ptr(&item).addr(), number);
        self.items.push(item);
        number
    }

    fn clear(&mut self) {
        // Each drop would stall on its own cache miss. Reading a batch of reference counts first overlaps the misses.
        while !self.items.is_empty() {
            let rest = self.items.len().saturating_sub(4 * PARALLEL_CACHE_MISSES);
            black_box(self.items[rest..].iter().map(Arc::strong_count).sum::<usize>());
            self.items.truncate(rest);
        }
        self.by_address.clear();
    }

    fn number(&self, item: &Arc<T>) -> Option<u32> {
        self.by_address.get(&Arc::as_ptr(item).addr()).copied()
    }

    fn item(&self, number: u32) -> DecodeResult<Option<Arc<T>>> {
        let lookup = |index: u32| required(self.items.get(index as usize).cloned(), "a node's path or basis");
        number.checked_sub(1).map(lookup).transpose()
    }
}

/// The encoder and decoder of nodes between a coordinator and one thread for one job. It remembers the path segments
/// and bases that have been sent in either direction.
#[derive(Default)]
pub(super) struct NodeCodec {
    segments: WireNumberingTable<NodePathSegment>,
    bases: WireNumberingTable<PackedBasis>,
    /// About how much memory the two tables keep alive.
    kept_bytes: usize,
}

impl NodeCodec {
    /// Encodes the nodes of a task. The tables keep their items alive, so they are cleared once they hold about
    /// `max_bytes`. They may be cleared only before a task and never before a report, because a report refers to its
    /// task's nodes.
    pub fn encode_task(&mut self, nodes: &[Node], root: &RootPackage, max_bytes: usize) -> pb::NodeList {
        let renumber = self.kept_bytes > max_bytes;
        if renumber {
            self.clear();
        }
        nodes.chunks(PARALLEL_CACHE_MISSES).for_each(prefetch_nodes);
        pb::NodeList { renumber, ..self.encode(nodes, root) }
    }

    fn clear(&mut self) {
        self.segments.clear();
        self.bases.clear();
        self.kept_bytes = 0;
    }

    pub fn encode(&mut self, nodes: &[Node], root: &RootPackage) -> pb::NodeList {
        let mut wire = pb::NodeList::default();
        for node in nodes {
            let path = self.encode_path(&node.path, wire.segments.get_or_insert_default());
            let basis = node.basis.as_ref().map_or(0, |basis| {
                self.bases.number(basis).unwrap_or_else(|| {
                    wire.bases.push(encode_basis(basis, &root.basis));
                    self.add_basis(basis.clone())
                })
            });
            let branching = node.branching.map(|BranchingDecision { col, side, distance, parent_objective }| {
                pb::BranchingDecision { bound: encode_bound(col, side), distance, parent_objective }
            });
            let (depth, bound, estimate) = (node.depth, node.bound, node.estimate);
            let data = node.data.as_ref().map(|data| data.to_vec().into());
            wire.nodes.push(pb::Node { path, basis, depth, bound, estimate, branching, data });
        }
        wire
    }

    /// Appends the segments of `path` that the other end lacks, and returns the number of its last segment.
    fn encode_path(&mut self, path: &NodePath, wire: &mut pb::PathSegments) -> u32 {
        let mut new = Vec::with_capacity(TYPICAL_PATH_SEGMENTS);
        new.extend(path.segments().take_while(|segment| self.segments.number(segment).is_none()));
        let known = new.last().map_or(path, |segment| &segment.parent);
        let mut parent = known.0.as_ref().and_then(|segment| self.segments.number(segment)).unwrap_or(0);
        let capacity = 2 * new.len();
        [&mut wire.parents, &mut wire.lengths].into_iter().for_each(|list| list.reserve(capacity));
        [&mut wire.bounds, &mut wire.values].into_iter().for_each(|list| list.reserve(capacity));
        for segment in new.into_iter().rev() {
            wire.parents.push(parent);
            wire.lengths.push(2 * segment.changes.len() as u32 + u32::from(segment.decision));
            wire.bounds.extend(segment.changes.iter().map(|change| encode_bound(change.col, change.side)));
            wire.values.extend(segment.changes.iter().map(|change| change.value.to_bits().swap_bytes()));
            parent = self.add_segment(segment.clone());
        }
        parent
    }

    pub fn decode(&mut self, wire: Option<pb::NodeList>, root: &RootPackage) -> DecodeResult<Vec<Node>> {
        let (wire, cols) = (required(wire, "a list of nodes")?, root.model().num_cols());
        if wire.renumber {
            self.clear();
        }
        self.decode_segments(wire.segments.unwrap_or_default(), cols)?;
        for basis in wire.bases {
            self.add_basis(Arc::new(decode_basis(basis, &root.basis)?));
        }
        wire.nodes.into_iter().map(|node| self.decode_node(node, cols)).collect()
    }

    fn decode_segments(&mut self, wire: pb::PathSegments, cols: usize) -> DecodeResult<()> {
        let total: u64 = wire.lengths.iter().map(|&length| u64::from(length / 2)).sum();
        let is_complete =
            wire.parents.len() == wire.lengths.len() && [wire.bounds.len(), wire.values.len()] == [total as usize; 2];
        require(is_complete, "a path is cut short")?;
        let mut listed = wire.bounds.into_iter().zip(wire.values);
        for (parent, length) in wire.parents.into_iter().zip(wire.lengths) {
            let mut changes = BoundChanges::with_capacity(length as usize / 2);
            for (bound, bits) in listed.by_ref().take(length as usize / 2) {
                let ((col, side), value) = (decode_bound(bound, cols)?, f64::from_bits(bits.swap_bytes()));
                require(!value.is_nan(), "a bound has no value")?;
                changes.push(BoundChange { col, side, value });
            }
            let (parent, decision) = (NodePath(self.segments.item(parent)?), length % 2 == 1);
            self.add_segment(Arc::new(NodePathSegment { parent, changes, decision }));
        }
        Ok(())
    }

    fn decode_node(&self, node: pb::Node, cols: usize) -> DecodeResult<Node> {
        let branching = node.branching.map(|pb::BranchingDecision { bound, distance, parent_objective }| {
            decode_bound(bound, cols).map(|(col, side)| BranchingDecision { col, side, distance, parent_objective })
        });
        Ok(Node {
            path: NodePath(self.segments.item(node.path)?),
            depth: node.depth,
            bound: node.bound,
            estimate: node.estimate,
            basis: self.bases.item(node.basis)?,
            branching: branching.transpose()?,
            data: node.data.map(|data| Arc::new(data.into())),
        })
    }

    fn add_segment(&mut self, segment: Arc<NodePathSegment>) -> u32 {
        self.kept_bytes += ITEM_OVERHEAD_BYTES + size_of_val(&*segment.changes);
        self.segments.add(segment)
    }

    fn add_basis(&mut self, basis: Arc<PackedBasis>) -> u32 {
        self.kept_bytes += ITEM_OVERHEAD_BYTES + basis.bytes().len() + size_of_val(basis.tight_cuts());
        self.bases.add(basis)
    }
}

/// Loads the paths and bases of these nodes into the processor's cache, which rarely holds those of a pooled node.
/// Walking several paths in lockstep overlaps their cache misses.
fn prefetch_nodes(nodes: &[Node]) {
    let mut walks: Vec<_> = nodes.iter().map(|node| node.path.segments()).collect();
    black_box(nodes.iter().flat_map(|node| &node.basis).map(|basis| basis.bytes().first().copied()).max());
    for _ in 0..TYPICAL_PATH_SEGMENTS {
        walks.retain_mut(|walk| black_box(walk.next()).is_some());
    }
}

/// Packs nodes into a self-contained blob, for the disk.
pub fn pack_nodes(nodes: &[Node], root: &RootPackage) -> Blob {
    Blob::of_bytes(&NodeCodec::default().encode(nodes, root).encode_to_vec())
}

pub fn unpack_nodes(blob: &Blob, root: &RootPackage) -> DecodeResult<Vec<Node>> {
    let wire = pb::NodeList::decode(&blob.inflate(MAX_UNPACKED_BYTES)?[..]);
    NodeCodec::default().decode(Some(wire.map_err(|error| MalformedMessage(error.to_string()))?), root)
}

fn encode_bound(col: Col, side: BoundSide) -> u64 {
    2 * u64::from(col.0) + u64::from(side == BoundSide::Upper)
}

fn decode_bound(bound: u64, cols: usize) -> DecodeResult<(Col, BoundSide)> {
    require(bound / 2 < cols as u64, "a node names an unknown column")?;
    Ok((Col((bound / 2) as u32), if bound % 2 == 1 { BoundSide::Upper } else { BoundSide::Lower }))
}

/// Encodes a basis in full, or as its difference from the root basis if that is shorter. A difference takes about two
/// bytes for each byte that differs.
fn encode_basis(basis: &PackedBasis, root: &PackedBasis) -> pb::Basis {
    let differing = basis.bytes().iter().zip(root.bytes()).enumerate().filter(|(_, (ours, roots))| ours != roots);
    let from_root = basis.bytes().len() == root.bytes().len() && 2 * differing.clone().count() < basis.bytes().len();
    let (skips, statuses) = if from_root {
        let mut next = 0;
        differing
            .map(|(position, (&byte, _))| ((position - std::mem::replace(&mut next, position + 1)) as u32, byte))
            .unzip()
    } else {
        (Vec::new(), basis.bytes().to_vec())
    };
    let tight_cuts = basis.tight_cuts().iter().map(|cut| cut.0).collect();
    pb::Basis { count: basis.count() as u64, statuses: statuses.into(), from_root, skips, tight_cuts }
}

fn decode_basis(wire: pb::Basis, root: &PackedBasis) -> DecodeResult<PackedBasis> {
    let mut bytes = if wire.from_root { root.bytes().to_vec() } else { wire.statuses.to_vec() };
    if wire.from_root {
        require(wire.skips.len() == wire.statuses.len(), "a basis difference is cut short")?;
        let mut positions = bytes.iter_mut();
        for (&skip, &byte) in wire.skips.iter().zip(&wire.statuses) {
            *required(positions.nth(skip as usize), "a position in the root basis")? = byte;
        }
    }
    let tight_cuts = wire.tight_cuts.into_iter().map(CutId).collect();
    required(PackedBasis::from_bytes(wire.count as usize, bytes, tight_cuts), "part of a basis")
}
