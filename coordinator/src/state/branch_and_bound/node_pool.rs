//! The node pool: the open nodes that are in memory and that no thread holds, ordered both by bound and by the node
//! selection rule (best bound, best estimate, hybrid or depth first).

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;

use branchwork_core::options::NodeSelection;
use branchwork_core::task::Node;

use super::node_slab::{NodeSlab, NodeSlabIndex, NodeSlabPage};
use crate::state::OpenNodeSample;

/// The memory for one node's entries in the slab and in both orders, including their unused capacity.
const POOL_ENTRY_BYTES: f64 = 170.0;

/// The mean size of a node is estimated from a sample of this many.
const SIZE_SAMPLE_NODES: usize = 64;

/// The size is sampled again after at least this many insertions.
const MIN_INSERTS_PER_SIZE_SAMPLE: u64 = 256;

/// The weight that the previous size estimate keeps with each sample. Without this smoothing, the noise of one sample
/// would spill more nodes at once than the disk can take.
const NODE_SIZE_DECAY: f64 = 0.8;

/// Nodes at this depth or deeper count as zero in the tree weight.
const MAX_WEIGHTED_DEPTH: usize = 64;

/// Maps a NaN bound to minus infinity, which proves nothing. A NaN would drop out of every minimum, and so appear to
/// prove everything.
pub(crate) fn sanitise_bound(bound: f64) -> f64 {
    if bound.is_nan() { f64::NEG_INFINITY } else { bound }
}

/// A node's bound or selection score as a totally ordered number. Less is better.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeSortKey(pub f64);

impl Ord for NodeSortKey {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for NodeSortKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for NodeSortKey {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for NodeSortKey {}

/// A handle to a node in the pool. Keys are ordered by bound, and among equal bounds the newest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PooledNodeKey {
    bound: NodeSortKey,
    /// The node's number in the order of insertion. It has only 32 bits, because the speed of the ordered sets depends
    /// on the size of a key. It may wrap around, which affects only ties.
    serial: Reverse<u32>,
    slot: NodeSlabIndex,
}

impl PooledNodeKey {
    pub fn bound(self) -> f64 {
        self.bound.0
    }
}

/// The priority queue of the open nodes that are in the coordinator's memory and not leased to a thread.
pub(crate) struct OpenNodePool {
    selection: NodeSelection,
    slab: NodeSlab,
    by_bound: BTreeSet<PooledNodeKey>,
    /// The order of the node selection rule. It is empty under the best-bound rule.
    by_rule: BTreeSet<(NodeSortKey, PooledNodeKey)>,
    /// The number of nodes at each depth.
    by_depth: [u64; MAX_WEIGHTED_DEPTH + 1],
    inserted: u64,
    popped: u64,
    /// The estimated mean size of a node.
    bytes_per_node: f64,
    /// The value of `inserted` when `bytes_per_node` was last updated.
    inserted_at_size_sample: u64,
}

impl OpenNodePool {
    pub fn new(selection: NodeSelection) -> Self {
        let (slab, by_bound, by_rule) = Default::default();
        let by_depth = [0; MAX_WEIGHTED_DEPTH + 1];
        Self {
            selection,
            slab,
            by_bound,
            by_rule,
            by_depth,
            inserted: 0,
            popped: 0,
            bytes_per_node: POOL_ENTRY_BYTES,
            inserted_at_size_sample: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.by_bound.len()
    }

    /// The least bound, which is infinite in an empty pool.
    pub fn bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |key| key.bound())
    }

    /// How many nodes have been taken by the selection rule.
    pub fn popped(&self) -> u64 {
        self.popped
    }

    pub fn insert(&mut self, mut node: Node) -> PooledNodeKey {
        node.bound = sanitise_bound(node.bound);
        self.inserted += 1;
        self.by_depth[MAX_WEIGHTED_DEPTH.min(node.depth as usize)] += 1;
        let (bound, score) = (NodeSortKey(node.bound), self.score(&node));
        let key = PooledNodeKey { bound, serial: Reverse(self.inserted as u32), slot: self.slab.insert(node) };
        if self.selection != NodeSelection::BestBound {
            self.by_rule.insert((score, key));
        }
        self.by_bound.insert(key);
        key
    }

    pub fn remove(&mut self, key: PooledNodeKey) -> Option<Node> {
        let node = self.slab.remove(self.by_bound.take(&key)?.slot)?;
        self.by_rule.remove(&(self.score(&node), key));
        self.by_depth[MAX_WEIGHTED_DEPTH.min(node.depth as usize)] -= 1;
        Some(node)
    }

    /// Takes the next node by the selection rule. The hybrid rule alternates between best bound and best estimate.
    pub fn pop(&mut self) -> Option<Node> {
        self.popped += 1;
        let by_bound = self.selection.takes_best_bound(self.popped + 1);
        self.remove(if by_bound { *self.by_bound.first()? } else { self.by_rule.first()?.1 })
    }

    /// Takes the node with the worst bound, if that is above `limit`.
    pub fn pop_above(&mut self, limit: f64) -> Option<Node> {
        self.by_bound.last().filter(|key| key.bound() > limit)?;
        self.pop_worst()
    }

    pub fn pop_worst(&mut self) -> Option<Node> {
        self.remove(*self.by_bound.last()?)
    }

    /// An estimate of the memory that the nodes take.
    pub fn bytes(&mut self) -> f64 {
        if self.inserted >= self.inserted_at_size_sample + MIN_INSERTS_PER_SIZE_SAMPLE.max(self.len() as u64 / 256) {
            let sizes: Vec<_> = self.slab.sample(SIZE_SAMPLE_NODES).map(Node::share_of_memory).collect();
            let mean = POOL_ENTRY_BYTES + sizes.iter().sum::<f64>() / sizes.len().max(1) as f64;
            let kept = if self.inserted_at_size_sample == 0 { 0.0 } else { NODE_SIZE_DECAY };
            self.bytes_per_node = kept * self.bytes_per_node + (1.0 - kept) * mean;
            self.inserted_at_size_sample = self.inserted;
        }
        self.bytes_per_node * self.len() as f64
    }

    pub fn samples(&self, wanted: usize) -> Vec<OpenNodeSample> {
        OpenNodeSample::of(self.slab.sample(wanted), self.len())
    }

    /// The share of the complete tree that lies below these nodes, if every branching halves it.
    pub fn weight(&self) -> f64 {
        self.by_depth[..MAX_WEIGHTED_DEPTH].iter().rev().fold(0.0, |deeper, &count| 0.5 * deeper + count as f64)
    }

    /// A copy-on-write snapshot of all nodes, which costs almost nothing.
    pub fn pages(&self) -> Vec<NodeSlabPage> {
        self.slab.pages()
    }

    /// Sorts nodes by the selection rule, best first.
    pub fn sort(&self, nodes: &mut [Node]) {
        nodes.sort_by_key(|node| self.score(node));
    }

    fn score(&self, node: &Node) -> NodeSortKey {
        NodeSortKey(node.score(self.selection))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pool of four nodes, which the tests identify by their bounds.
    fn pool(selection: NodeSelection) -> OpenNodePool {
        let mut pool = OpenNodePool::new(selection);
        for (bound, estimate, depth) in [(1.0, 9.0, 2), (2.0, 8.0, 7), (3.0, 5.0, 1), (4.0, 6.0, 4)] {
            pool.insert(Node { depth, bound, estimate, ..Node::default() });
        }
        pool
    }

    fn bounds(next: impl FnMut() -> Option<Node>) -> Vec<f64> {
        std::iter::from_fn(next).map(|node| node.bound).collect()
    }

    #[test]
    fn each_rule_has_its_order() {
        for (selection, expected) in [
            (NodeSelection::BestBound, [1.0, 2.0, 3.0, 4.0]),
            (NodeSelection::BestEstimate, [3.0, 4.0, 2.0, 1.0]),
            (NodeSelection::Hybrid, [1.0, 3.0, 2.0, 4.0]),
            (NodeSelection::DepthFirst, [2.0, 4.0, 1.0, 3.0]),
        ] {
            let mut pool = pool(selection);
            assert_eq!(bounds(|| pool.pop()), expected, "{selection}");
        }
    }

    #[test]
    fn pruned_nodes_leave_both_orders() {
        let mut pool = pool(NodeSelection::BestEstimate);
        assert_eq!(bounds(|| pool.pop_above(2.0)), [4.0, 3.0]);
        assert_eq!(bounds(|| pool.pop()), [2.0, 1.0]);
        assert_eq!(pool.bound(), f64::INFINITY);
    }
}
