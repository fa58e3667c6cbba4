//! The open nodes that are in memory and that no thread holds, ordered by bound and by the selection rule.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;

use branchwork_core::options::NodeSelection;
use branchwork_core::task::Node;

use super::node_slab::{NodeSlab, NodeSlabIndex, NodeSlabPage};
use crate::state::OpenNodeSample;

/// What a node's places in the slab and in both orders take, with their slack.
const POOL_ENTRY_BYTES: f64 = 170.0;

/// The nodes' size is judged by this many of them, and anew once so many have come in.
const SIZE_SAMPLE_NODES: usize = 64;
const MIN_INSERTS_PER_SIZE_SAMPLE: u64 = 256;

/// Deeper nodes weigh nothing in the tree.
const MAX_WEIGHTED_DEPTH: usize = 64;

/// A bound that is not a number proves nothing. As it is, it would vanish from every minimum and so prove everything.
pub(crate) fn sanitise_bound(bound: f64) -> f64 {
    if bound.is_nan() { f64::NEG_INFINITY } else { bound }
}

/// A number with a total order. Less is better.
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

/// Names a pooled node. Tickets are ordered by bound, and among equal bounds the newest comes first. The serial
/// number is short and may wrap, since the orders' speed depends on a ticket's size, and only that tie on the number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PooledNodeKey(NodeSortKey, Reverse<u32>, NodeSlabIndex);

impl PooledNodeKey {
    pub fn bound(self) -> f64 {
        self.0.0
    }
}

pub(crate) struct OpenNodePool {
    selection: NodeSelection,
    slab: NodeSlab,
    by_bound: BTreeSet<PooledNodeKey>,
    /// Empty under the best-bound rule.
    by_rule: BTreeSet<(NodeSortKey, PooledNodeKey)>,
    by_depth: [u64; MAX_WEIGHTED_DEPTH + 1],
    inserted: u64,
    popped: u64,
    /// A node's mean size, and the number inserted when that was found.
    weighed: (f64, u64),
}

impl OpenNodePool {
    pub fn new(selection: NodeSelection) -> Self {
        let (slab, by_bound, by_rule) = Default::default();
        let by_depth = [0; MAX_WEIGHTED_DEPTH + 1];
        Self { selection, slab, by_bound, by_rule, by_depth, inserted: 0, popped: 0, weighed: (POOL_ENTRY_BYTES, 0) }
    }

    pub fn len(&self) -> usize {
        self.by_bound.len()
    }

    /// The least bound, which is infinite in an empty pool.
    pub fn bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |ticket| ticket.bound())
    }

    /// How many nodes have been taken by the rule.
    pub fn popped(&self) -> u64 {
        self.popped
    }

    pub fn insert(&mut self, mut node: Node) -> PooledNodeKey {
        node.bound = sanitise_bound(node.bound);
        self.inserted += 1;
        self.by_depth[MAX_WEIGHTED_DEPTH.min(node.depth as usize)] += 1;
        let (bound, score) = (NodeSortKey(node.bound), self.score(&node));
        let ticket = PooledNodeKey(bound, Reverse(self.inserted as u32), self.slab.insert(node));
        if self.selection != NodeSelection::BestBound {
            self.by_rule.insert((score, ticket));
        }
        self.by_bound.insert(ticket);
        ticket
    }

    pub fn remove(&mut self, ticket: PooledNodeKey) -> Option<Node> {
        let node = self.slab.remove(self.by_bound.take(&ticket)?.2)?;
        self.by_rule.remove(&(self.score(&node), ticket));
        self.by_depth[MAX_WEIGHTED_DEPTH.min(node.depth as usize)] -= 1;
        Some(node)
    }

    /// The next node by the rule. The hybrid rule takes turns between the best bound and the best estimate.
    pub fn pop(&mut self) -> Option<Node> {
        self.popped += 1;
        let by_bound = match self.selection {
            NodeSelection::BestBound => true,
            NodeSelection::Hybrid => self.popped % 2 == 1,
            NodeSelection::BestEstimate | NodeSelection::DepthFirst => false,
        };
        self.remove(if by_bound { *self.by_bound.first()? } else { self.by_rule.first()?.1 })
    }

    /// The node with the worst bound, if that is above `limit`.
    pub fn pop_above(&mut self, limit: f64) -> Option<Node> {
        self.by_bound.last().filter(|ticket| ticket.bound() > limit)?;
        self.pop_worst()
    }

    pub fn pop_worst(&mut self) -> Option<Node> {
        self.remove(*self.by_bound.last()?)
    }

    /// About how much memory the nodes hold.
    pub fn bytes(&mut self) -> f64 {
        if self.inserted >= self.weighed.1 + MIN_INSERTS_PER_SIZE_SAMPLE.max(self.len() as u64 / 256) {
            let sizes: Vec<_> = self.slab.sample(SIZE_SAMPLE_NODES).map(Node::share_of_memory).collect();
            let mean = POOL_ENTRY_BYTES + sizes.iter().sum::<f64>() / sizes.len().max(1) as f64;
            // One sample's noise would move more nodes at once than the disk takes.
            let kept = if self.weighed.1 == 0 { 0.0 } else { 0.8 };
            self.weighed = (kept * self.weighed.0 + (1.0 - kept) * mean, self.inserted);
        }
        self.weighed.0 * self.len() as f64
    }

    pub fn samples(&self, most: usize) -> Vec<OpenNodeSample> {
        OpenNodeSample::of(self.slab.sample(most), self.len())
    }

    /// The share of the whole tree that lies below its nodes, if every branch halves it.
    pub fn weight(&self) -> f64 {
        self.by_depth[..MAX_WEIGHTED_DEPTH].iter().rev().fold(0.0, |deeper, &count| 0.5 * deeper + count as f64)
    }

    /// All nodes as they are now, at almost no cost.
    pub fn pages(&self) -> Vec<NodeSlabPage> {
        self.slab.pages()
    }

    /// Puts nodes best first by the rule.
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

    /// Four nodes, known by their bounds.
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
