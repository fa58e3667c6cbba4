//! The node selection rules (best bound, best estimate, depth first, and a hybrid of the first two), and the queue of a
//! subtree task's open nodes. The coordinator's pool orders its nodes by the same rules.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::node::Node;
use crate::mip::hooks::traits::{NodeSelector, OpenNode};
use crate::options::NodeSelection;

/// The hybrid rule takes the best bound once in this many turns, and otherwise the best estimate.
const HYBRID_BEST_BOUND_PERIOD: u64 = 2;

impl NodeSelection {
    /// Whether the rule takes the node with the best bound in this turn. Otherwise it takes the one with the least
    /// score.
    pub fn takes_best_bound(self, turn: u64) -> bool {
        match self {
            NodeSelection::BestBound => true,
            NodeSelection::Hybrid => turn.is_multiple_of(HYBRID_BEST_BOUND_PERIOD),
            NodeSelection::BestEstimate | NodeSelection::DepthFirst => false,
        }
    }
}

impl Node {
    /// The node's score under a built-in rule. The least comes first.
    pub fn score(&self, mut selection: NodeSelection) -> f64 {
        selection.score(OpenNode::new(self, 0))
    }
}

/// The scores of the built-in rules. The hybrid rule alternates between its score, the estimate, and the bound.
impl NodeSelector for NodeSelection {
    fn score(&mut self, node: OpenNode) -> f64 {
        match self {
            NodeSelection::BestBound => node.bound(),
            NodeSelection::Hybrid | NodeSelection::BestEstimate => node.estimate(),
            NodeSelection::DepthFirst => -f64::from(node.depth()),
        }
    }
}

/// An integer that sorts as the float does.
fn ordered_bits(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Keys with the indices of their nodes. The least key comes first, and among equal keys the newest node.
type NodeHeap = BinaryHeap<(Reverse<i64>, usize)>;

/// The open nodes of one subtree task that are outside its current plunge.
pub struct LocalNodeQueue {
    selection: NodeSelection,
    /// A node that has been taken leaves `None`, which the heaps skip.
    nodes: Vec<Option<Node>>,
    by_bound: NodeHeap,
    by_estimate: NodeHeap,
    turns: u64,
}

impl LocalNodeQueue {
    pub fn new(selection: NodeSelection) -> Self {
        Self { selection, nodes: Vec::new(), by_bound: NodeHeap::new(), by_estimate: NodeHeap::new(), turns: 0 }
    }

    pub fn push(&mut self, node: Node) {
        self.by_bound.push((Reverse(ordered_bits(node.bound)), self.nodes.len()));
        self.by_estimate.push((Reverse(ordered_bits(node.score(self.selection))), self.nodes.len()));
        self.nodes.push(Some(node));
    }

    pub fn pop(&mut self) -> Option<Node> {
        self.turns += 1;
        let by_bound = self.selection.takes_best_bound(self.turns);
        let heap = if by_bound { &mut self.by_bound } else { &mut self.by_estimate };
        std::iter::from_fn(|| heap.pop()).find_map(|(_, index)| self.nodes[index].take())
    }

    /// The least bound; infinite if the queue is empty.
    pub fn bound(&mut self) -> f64 {
        while let Some(&(_, index)) = self.by_bound.peek() {
            if let Some(node) = &self.nodes[index] {
                return node.bound;
            }
            self.by_bound.pop();
        }
        f64::INFINITY
    }

    pub fn into_nodes(self) -> impl Iterator<Item = Node> {
        self.nodes.into_iter().flatten()
    }
}
