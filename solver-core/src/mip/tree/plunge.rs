//! Plunging: the search goes on to a child, and from a leaf back to the nearest open sibling whose bound is good
//! enough, since the LP is then almost solved already. When a plunge ends, the node selection rule picks where the next
//! one starts.

use super::node::Node;
use super::node_selection::LocalNodeQueue;
use super::subtree::SubtreeTask;
use crate::mip::cutoff::Cutoff;
use crate::options::NodeSelection;

/// A plunge backtracks to a sibling whose bound lies within this share of the gap.
const SIBLING_GAP_SHARE: f64 = 0.7;
/// A plunge ends after this many backtracks, so that one bad early decision cannot trap the search.
const MAX_PLUNGE_BACKTRACKS: u32 = 50;
/// A deep plunge, which visits every sibling whatever its bound, ends after this many backtracks.
const MAX_DEEP_PLUNGE_BACKTRACKS: u32 = 1000;

/// How the search moves from the last node to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeTransition {
    /// To a child of the last node.
    Child,
    /// To the last node's sibling. The current basis is then about as good a start as the parent's.
    Sibling,
    /// To the sibling of one of the last node's ancestors.
    Backtrack,
    /// To a node from the queue, which starts a plunge.
    Jump,
}

/// The open nodes of the current plunge: the next one, and the siblings along the path to it.
pub struct Plunge {
    next: Option<(Node, NodeTransition)>,
    /// The open siblings along the path, shallowest first.
    siblings: Vec<Node>,
    backtracks: u32,
    max_backtracks: u32,
    ignores_bounds: bool,
}

impl Plunge {
    pub fn new(selection: NodeSelection, subtree: &SubtreeTask) -> Self {
        let is_deep = subtree.deep_plunges && selection == NodeSelection::Hybrid;
        Self {
            next: None,
            siblings: Vec::new(),
            backtracks: 0,
            max_backtracks: if is_deep { MAX_DEEP_PLUNGE_BACKTRACKS } else { MAX_PLUNGE_BACKTRACKS },
            ignores_bounds: is_deep || selection == NodeSelection::DepthFirst,
        }
    }

    /// Whether the plunge has a next node.
    pub fn is_active(&self) -> bool {
        self.next.is_some()
    }

    /// Starts a plunge. The last one has to have ended.
    pub fn start_at(&mut self, node: Node) {
        (self.next, self.backtracks) = (Some((node, NodeTransition::Jump)), 0);
    }

    pub fn take_next(&mut self) -> Option<(Node, NodeTransition)> {
        self.next.take()
    }

    /// Goes on to the first child, and keeps the second for backtracking.
    pub fn descend(&mut self, [first, second]: [Node; 2]) {
        self.siblings.push(second);
        self.next = Some((first, NodeTransition::Child));
    }

    /// Goes from a leaf at `depth` to the nearest sibling that is good enough. Those that it passes over go to the
    /// queue.
    pub fn backtrack(&mut self, depth: u32, global_bound: f64, cutoff: Cutoff, queue: &mut LocalNodeQueue) {
        self.backtracks += 1;
        let gap = cutoff.improving - global_bound;
        while let Some(sibling) = self.siblings.pop() {
            let is_good =
                self.ignores_bounds || !gap.is_finite() || sibling.bound <= global_bound + SIBLING_GAP_SHARE * gap;
            if is_good && self.backtracks <= self.max_backtracks {
                let transition =
                    if sibling.depth == depth { NodeTransition::Sibling } else { NodeTransition::Backtrack };
                self.next = Some((sibling, transition));
                break;
            }
            queue.push(sibling);
        }
    }

    /// The open nodes, in the order in which the plunge would have taken them.
    pub fn into_nodes(self) -> impl Iterator<Item = Node> {
        self.next.map(|(node, _)| node).into_iter().chain(self.siblings.into_iter().rev())
    }
}
