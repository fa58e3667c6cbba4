//! Nodes on the wire. A path segment or a basis crosses once, and is known by its number from then on.
//!
//! One thread's tasks and reports alternate strictly, so both ends keep the same numbering without a word about it.
//! Beyond saving bytes, that keeps ancestors shared in memory on both ends.

use std::hint::black_box;
use std::sync::Arc;

use branchwork_core::basis::{CutId, PackedBasis};
use branchwork_core::index::Col;
use branchwork_core::mip::RootPackage;
use branchwork_core::solution::BoundSide;
use branchwork_core::task::{BoundChange, BoundChanges, BranchingDecision, Node, NodePath, PathSegment};
use prost::Message;
use rustc_hash::FxHashMap;

use super::{Blob, Decoded, MOST_UNPACKED_BYTES, Malformed, pb, present, require};

/// About what an allocation and its place in a numbering cost.
const ITEM_BYTES: usize = 96;

const USUAL_DEPTH: usize = 64;

/// About how many cache misses a core can wait for at once.
const SIDE_BY_SIDE: usize = 16;

struct Numbered<T> {
    items: Vec<Arc<T>>,
    by_address: FxHashMap<usize, u32>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self { items: Vec::new(), by_address: FxHashMap::default() }
    }
}

impl<T> Numbered<T> {
    fn add(&mut self, item: Arc<T>) -> u32 {
        let number = self.items.len() as u32 + 1;
        self.by_address.insert(Arc::as_ptr(&item).addr(), number);
        self.items.push(item);
        number
    }

    fn clear(&mut self) {
        // Each drop would wait for its own cache miss. Plain reads ahead of them wait together.
        while !self.items.is_empty() {
            let rest = self.items.len().saturating_sub(4 * SIDE_BY_SIDE);
            black_box(self.items[rest..].iter().map(Arc::strong_count).sum::<usize>());
            self.items.truncate(rest);
        }
        self.by_address.clear();
    }

    fn number(&self, item: &Arc<T>) -> Option<u32> {
        self.by_address.get(&Arc::as_ptr(item).addr()).copied()
    }

    fn item(&self, number: u32) -> Decoded<Option<Arc<T>>> {
        let lookup = |index: u32| present(self.items.get(index as usize).cloned(), "a node's path or basis");
        number.checked_sub(1).map(lookup).transpose()
    }
}

/// What has passed between a coordinator and one thread for one job.
#[derive(Default)]
pub(super) struct Numbering {
    segments: Numbered<PathSegment>,
    bases: Numbered<PackedBasis>,
    kept_bytes: usize,
}

impl Numbering {
    /// For a task. A numbering keeps what it has numbered alive, so it starts afresh once that is about `most_bytes`.
    /// It may only do so here: a report always refers to its task's nodes.
    pub fn encode_task(&mut self, nodes: &[Node], root: &RootPackage, most_bytes: usize) -> pb::Nodes {
        let renumber = self.kept_bytes > most_bytes;
        if renumber {
            self.clear();
        }
        nodes.chunks(SIDE_BY_SIDE).for_each(bring_into_cache);
        pb::Nodes { renumber, ..self.encode(nodes, root) }
    }

    fn clear(&mut self) {
        self.segments.clear();
        self.bases.clear();
        self.kept_bytes = 0;
    }

    pub fn encode(&mut self, nodes: &[Node], root: &RootPackage) -> pb::Nodes {
        let mut wire = pb::Nodes::default();
        for node in nodes {
            let path = self.encode_path(&node.path, wire.segments.get_or_insert_default());
            let basis = node.basis.as_ref().map_or(0, |basis| {
                self.bases.number(basis).unwrap_or_else(|| {
                    wire.bases.push(encode_basis(basis, &root.basis));
                    self.add_basis(basis.clone())
                })
            });
            let branching = node.branching.map(|BranchingDecision { col, side, distance, parent_objective }| {
                pb::Branching { bound: encode_bound(col, side), distance, parent_objective }
            });
            let (depth, bound, estimate) = (node.depth, node.bound, node.estimate);
            let data = node.data.as_ref().map(|data| data.to_vec().into());
            wire.nodes.push(pb::Node { path, basis, depth, bound, estimate, branching, data });
        }
        wire
    }

    fn encode_path(&mut self, path: &NodePath, wire: &mut pb::Segments) -> u32 {
        let mut new = Vec::with_capacity(USUAL_DEPTH);
        new.extend(path.segments().take_while(|segment| self.segments.number(segment).is_none()));
        let known = new.last().map_or(path, |segment| &segment.parent);
        let mut parent = known.0.as_ref().and_then(|segment| self.segments.number(segment)).unwrap_or(0);
        let room = 2 * new.len();
        [&mut wire.parents, &mut wire.lengths].into_iter().for_each(|list| list.reserve(room));
        [&mut wire.bounds, &mut wire.values].into_iter().for_each(|list| list.reserve(room));
        for segment in new.into_iter().rev() {
            wire.parents.push(parent);
            wire.lengths.push(2 * segment.changes.len() as u32 + u32::from(segment.decision));
            wire.bounds.extend(segment.changes.iter().map(|change| encode_bound(change.col, change.side)));
            wire.values.extend(segment.changes.iter().map(|change| change.value.to_bits().swap_bytes()));
            parent = self.add_segment(segment.clone());
        }
        parent
    }

    pub fn decode(&mut self, wire: Option<pb::Nodes>, root: &RootPackage) -> Decoded<Vec<Node>> {
        let (wire, cols) = (present(wire, "a list of nodes")?, root.model().num_cols());
        if wire.renumber {
            self.clear();
        }
        self.decode_segments(wire.segments.unwrap_or_default(), cols)?;
        for basis in wire.bases {
            self.add_basis(Arc::new(decode_basis(basis, &root.basis)?));
        }
        wire.nodes.into_iter().map(|node| self.decode_node(node, cols)).collect()
    }

    fn decode_segments(&mut self, wire: pb::Segments, cols: usize) -> Decoded<()> {
        let total: u64 = wire.lengths.iter().map(|&length| u64::from(length / 2)).sum();
        let whole =
            wire.parents.len() == wire.lengths.len() && [wire.bounds.len(), wire.values.len()] == [total as usize; 2];
        require(whole, "a path is cut short")?;
        let mut listed = wire.bounds.into_iter().zip(wire.values);
        for (parent, length) in wire.parents.into_iter().zip(wire.lengths) {
            let mut changes = BoundChanges::with_capacity(length as usize / 2);
            for (bound, bits) in listed.by_ref().take(length as usize / 2) {
                let ((col, side), value) = (decode_bound(bound, cols)?, f64::from_bits(bits.swap_bytes()));
                require(!value.is_nan(), "a bound has no value")?;
                changes.push(BoundChange { col, side, value });
            }
            let (parent, decision) = (NodePath(self.segments.item(parent)?), length % 2 == 1);
            self.add_segment(Arc::new(PathSegment { parent, changes, decision }));
        }
        Ok(())
    }

    fn decode_node(&self, node: pb::Node, cols: usize) -> Decoded<Node> {
        let branching = node.branching.map(|pb::Branching { bound, distance, parent_objective }| {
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

    fn add_segment(&mut self, segment: Arc<PathSegment>) -> u32 {
        self.kept_bytes += ITEM_BYTES + size_of_val(&*segment.changes);
        self.segments.add(segment)
    }

    fn add_basis(&mut self, basis: Arc<PackedBasis>) -> u32 {
        self.kept_bytes += ITEM_BYTES + basis.bytes().len() + size_of_val(basis.tight_cuts());
        self.bases.add(basis)
    }
}

/// A pooled node's path is rarely in the cache. Walking several side by side makes their misses overlap.
fn bring_into_cache(nodes: &[Node]) {
    let mut walks: Vec<_> = nodes.iter().map(|node| node.path.segments()).collect();
    black_box(nodes.iter().flat_map(|node| &node.basis).map(|basis| basis.bytes().first().copied()).max());
    for _ in 0..USUAL_DEPTH {
        walks.retain_mut(|walk| black_box(walk.next()).is_some());
    }
}

/// Nodes that stand alone, for the disk.
pub fn pack_nodes(nodes: &[Node], root: &RootPackage) -> Blob {
    Blob::of_bytes(&Numbering::default().encode(nodes, root).encode_to_vec())
}

pub fn unpack_nodes(blob: &Blob, root: &RootPackage) -> Decoded<Vec<Node>> {
    let wire = pb::Nodes::decode(&blob.inflate(MOST_UNPACKED_BYTES)?[..]);
    Numbering::default().decode(Some(wire.map_err(|error| Malformed(error.to_string()))?), root)
}

fn encode_bound(col: Col, side: BoundSide) -> u64 {
    2 * u64::from(col.0) + u64::from(side == BoundSide::Upper)
}

fn decode_bound(bound: u64, cols: usize) -> Decoded<(Col, BoundSide)> {
    require(bound / 2 < cols as u64, "a node names an unknown column")?;
    Ok((Col((bound / 2) as u32), if bound % 2 == 1 { BoundSide::Upper } else { BoundSide::Lower }))
}

/// A difference from the root basis takes about two bytes for each that differs, and is sent if that is shorter.
fn encode_basis(basis: &PackedBasis, root: &PackedBasis) -> pb::Basis {
    let differing = basis.bytes().iter().zip(root.bytes()).enumerate().filter(|(_, (ours, roots))| ours != roots);
    let from_root = basis.bytes().len() == root.bytes().len() && 2 * differing.clone().count() < basis.bytes().len();
    let (skips, statuses) = if from_root {
        let mut next = 0;
        differing.map(|(place, (&byte, _))| ((place - std::mem::replace(&mut next, place + 1)) as u32, byte)).unzip()
    } else {
        (Vec::new(), basis.bytes().to_vec())
    };
    let tight_cuts = basis.tight_cuts().iter().map(|cut| cut.0).collect();
    pb::Basis { count: basis.count() as u64, statuses: statuses.into(), from_root, skips, tight_cuts }
}

fn decode_basis(wire: pb::Basis, root: &PackedBasis) -> Decoded<PackedBasis> {
    let mut bytes = if wire.from_root { root.bytes().to_vec() } else { wire.statuses.to_vec() };
    if wire.from_root {
        require(wire.skips.len() == wire.statuses.len(), "a basis difference is cut short")?;
        let mut places = bytes.iter_mut();
        for (&skip, &byte) in wire.skips.iter().zip(&wire.statuses) {
            *present(places.nth(skip as usize), "a place in the root basis")? = byte;
        }
    }
    let tight_cuts = wire.tight_cuts.into_iter().map(CutId).collect();
    present(PackedBasis::from_bytes(wire.count as usize, bytes, tight_cuts), "part of a basis")
}
