//! The nodes that a subtree task has set aside.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::node::Node;
use crate::options::NodeSelection;

/// The hybrid rule takes the best bound once in so many turns, and otherwise the best estimate.
const BOUND_TURN: u64 = 2;

/// Orders floats as integers.
fn key(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// A key, with the newest node first among equals.
type Heap = BinaryHeap<(Reverse<i64>, usize)>;

pub struct Queue {
    selection: NodeSelection,
    nodes: Vec<Option<Node>>,
    by_bound: Heap,
    by_estimate: Heap,
    turns: u64,
}

impl Queue {
    pub fn new(selection: NodeSelection) -> Self {
        Self { selection, nodes: Vec::new(), by_bound: Heap::new(), by_estimate: Heap::new(), turns: 0 }
    }

    pub fn push(&mut self, node: Node) {
        self.by_bound.push((Reverse(key(node.bound)), self.nodes.len()));
        self.by_estimate.push((Reverse(key(node.score(self.selection))), self.nodes.len()));
        self.nodes.push(Some(node));
    }

    pub fn pop(&mut self) -> Option<Node> {
        self.turns += 1;
        let by_bound = self.selection == NodeSelection::BestBound
            || (self.selection == NodeSelection::Hybrid && self.turns.is_multiple_of(BOUND_TURN));
        let heap = if by_bound { &mut self.by_bound } else { &mut self.by_estimate };
        std::iter::from_fn(|| heap.pop()).find_map(|(_, at)| self.nodes[at].take())
    }

    /// The least bound; infinite if the queue is empty.
    pub fn bound(&mut self) -> f64 {
        while let Some(&(_, at)) = self.by_bound.peek() {
            if let Some(node) = &self.nodes[at] {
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
