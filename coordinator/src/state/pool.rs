//! The open nodes that no thread holds, ordered by bound and by the selection rule.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet};

use branchwork_core::options::NodeSelection;
use branchwork_core::task::Node;

/// A bound that is not a number proves nothing. As it is, it would vanish from every minimum and so prove everything.
pub(super) fn meant_as_bound(bound: f64) -> f64 {
    if bound.is_nan() { f64::NEG_INFINITY } else { bound }
}

/// A number with a total order. Less is better.
#[derive(Clone, Copy, Debug)]
struct Score(f64);

impl Ord for Score {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Score {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Score {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Score {}

/// Names a pooled node. Tickets are ordered by bound, and among equal bounds the newest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket(Score, Reverse<u64>);

impl Ticket {
    pub fn bound(self) -> f64 {
        self.0.0
    }
}

pub(super) struct Pool {
    selection: NodeSelection,
    by_bound: BTreeMap<Ticket, Node>,
    /// Empty under the best-bound rule.
    by_rule: BTreeSet<(Score, Ticket)>,
    inserted: u64,
    popped: u64,
}

impl Pool {
    pub fn new(selection: NodeSelection) -> Self {
        Self { selection, by_bound: BTreeMap::new(), by_rule: BTreeSet::new(), inserted: 0, popped: 0 }
    }

    pub fn len(&self) -> usize {
        self.by_bound.len()
    }

    /// The least bound, which is infinite in an empty pool.
    pub fn bound(&self) -> f64 {
        self.by_bound.first_key_value().map_or(f64::INFINITY, |(ticket, _)| ticket.bound())
    }

    pub fn insert(&mut self, mut node: Node) -> Ticket {
        node.bound = meant_as_bound(node.bound);
        self.inserted += 1;
        let ticket = Ticket(Score(node.bound), Reverse(self.inserted));
        if self.selection != NodeSelection::BestBound {
            self.by_rule.insert((self.score(&node), ticket));
        }
        self.by_bound.insert(ticket, node);
        ticket
    }

    pub fn remove(&mut self, ticket: Ticket) -> Option<Node> {
        let node = self.by_bound.remove(&ticket)?;
        self.by_rule.remove(&(self.score(&node), ticket));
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
        self.remove(if by_bound { *self.by_bound.first_key_value()?.0 } else { self.by_rule.first()?.1 })
    }

    /// The node with the worst bound, if that is above `limit`.
    pub fn pop_above(&mut self, limit: f64) -> Option<Node> {
        let worst = self.by_bound.keys().next_back().copied();
        self.remove(worst.filter(|ticket| ticket.bound() > limit)?)
    }

    /// Puts nodes best first by the rule.
    pub fn sort(&self, nodes: &mut [Node]) {
        nodes.sort_by_key(|node| self.score(node));
    }

    fn score(&self, node: &Node) -> Score {
        Score(match self.selection {
            NodeSelection::BestBound => node.bound,
            NodeSelection::Hybrid | NodeSelection::BestEstimate => node.estimate,
            NodeSelection::DepthFirst => -f64::from(node.depth),
        })
    }
}

#[cfg(test)]
mod tests {
    use branchwork_core::task::Path;

    use super::*;

    /// Four nodes, known by their bounds.
    fn pool(selection: NodeSelection) -> Pool {
        let mut pool = Pool::new(selection);
        for (bound, estimate, depth) in [(1.0, 9.0, 2), (2.0, 8.0, 7), (3.0, 5.0, 1), (4.0, 6.0, 4)] {
            pool.insert(Node { path: Path::default(), depth, bound, estimate, basis: None, branching: None });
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
