//! An open node of the search tree.

use std::sync::Arc;

use crate::basis::PackedBasis;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// The bound changes of one path segment. Most segments have a single one, which is stored inline: following a path
/// then misses the cache half as often.
pub type BoundChanges = smallvec::SmallVec<[BoundChange; 1]>;

/// The bound changes from the root to a node. Nodes share the segments of their common ancestors.
#[derive(Clone, Debug, Default)]
pub struct NodePath(pub Option<Arc<NodePathSegment>>);

/// One link of a node's path: a branching decision, or the deductions made at a node.
#[derive(Debug)]
pub struct NodePathSegment {
    pub parent: NodePath,
    pub changes: BoundChanges,
    /// Whether the changes are a branching decision, and not deductions made at a node.
    pub decision: bool,
}

impl NodePath {
    /// This path with one more segment, which is a branching `decision` or else a set of deductions.
    pub fn extended(&self, mut changes: BoundChanges, decision: bool) -> NodePath {
        changes.shrink_to_fit();
        NodePath(Some(Arc::new(NodePathSegment { parent: self.clone(), changes, decision })))
    }

    /// From the node up to the root.
    pub fn segments(&self) -> impl Iterator<Item = &Arc<NodePathSegment>> {
        std::iter::successors(self.0.as_ref(), |segment| segment.parent.0.as_ref())
    }
}

/// Unlinks in a loop, since a recursive drop of a deep path would overflow the stack.
impl Drop for NodePath {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut segment) = next.and_then(Arc::into_inner) {
            next = segment.parent.0.take();
        }
    }
}

/// The branching that made a node, from which its first solve yields a pseudocost observation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BranchingDecision {
    pub col: Col,
    /// The bound that was moved: `Lower` in the up branch.
    pub side: BoundSide,
    /// How far the new bound lies from the parent's value.
    pub distance: f64,
    pub parent_objective: f64,
}

/// An open node of the branch-and-bound tree.
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub path: NodePath,
    pub depth: u32,
    /// No solution below the node is better. It may be minus infinity.
    pub bound: f64,
    /// An estimate of the best solution below the node, or the score that a user's node selector has given it.
    pub estimate: f64,
    /// The parent's optimal basis, shared with the sibling.
    pub basis: Option<Arc<PackedBasis>>,
    pub branching: Option<BranchingDecision>,
    /// What a user's hooks have stored on the node.
    pub data: Option<Arc<Vec<u8>>>,
}

/// The bytes that the allocator and the reference counts add to an `Arc` that holds one `Vec`.
const OVERHEAD_BYTES: usize = 56;

impl Node {
    /// The share of the whole tree that lies below the node, if every branching halves it.
    pub fn weight(&self) -> f64 {
        0.5_f64.powi(self.depth.min(1000) as i32)
    }

    /// The node's share of the bytes of its path, basis and data. Each part is split evenly among its holders, so the
    /// shares of all holders add up to the memory in use.
    pub fn share_of_memory(&self) -> f64 {
        let (mut bytes, mut share) = (0.0, 1.0);
        for segment in self.path.segments() {
            share /= Arc::strong_count(segment) as f64;
            let list = if segment.changes.spilled() { OVERHEAD_BYTES / 2 + size_of_val(&*segment.changes) } else { 0 };
            bytes += share * (OVERHEAD_BYTES / 2 + size_of::<NodePathSegment>() + list) as f64;
        }
        let of_basis = |basis: &Arc<PackedBasis>| {
            let own = OVERHEAD_BYTES + size_of::<PackedBasis>() + basis.bytes().len() + size_of_val(basis.tight_cuts());
            own as f64 / Arc::strong_count(basis) as f64
        };
        let of_data = |data: &Arc<Vec<u8>>| (OVERHEAD_BYTES + data.len()) as f64 / Arc::strong_count(data) as f64;
        bytes + self.basis.as_ref().map_or(0.0, of_basis) + self.data.as_ref().map_or(0.0, of_data)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_very_deep_path_drops_without_recursion() {
        let step = |path: NodePath, _| path.extended([BoundChange::lower(Col(0), 1.0)].into(), true);
        let path = (0..500_000).fold(NodePath::default(), step);
        assert_eq!(path.segments().count(), 500_000);
    }
}
