//! The traits of a user's lazy constraints, node selector, node event handler and node solver.

use super::focus_node::FocusNode;
use super::rows::RowCollector;
use crate::index::{Col, Idx};
use crate::mip::tree::node::Node;
use crate::solution::BoundSide;

/// Rows that belong to the model, but are too many to list.
pub trait LazyConstraints: Send {
    /// Is called with each point that is about to become a solution, and rejects it by adding a row that it violates.
    fn check(&mut self, values: &[f64], rows: &mut RowCollector);
}

/// A branch-and-bound node that has just been made by branching. Its bound and estimate are those of a minimisation:
/// less is better.
#[derive(Clone, Copy)]
pub struct OpenNode<'a> {
    node: &'a Node,
    user_cols: usize,
}

impl<'a> OpenNode<'a> {
    pub(in crate::mip) fn new(node: &'a Node, user_cols: usize) -> Self {
        Self { node, user_cols }
    }

    /// The number of branchings above the node.
    pub fn depth(&self) -> u32 {
        self.node.depth
    }

    /// No solution below the node is better.
    pub fn bound(&self) -> f64 {
        self.node.bound
    }

    /// An estimate of the best solution below the node.
    pub fn estimate(&self) -> f64 {
        self.node.estimate
    }

    /// What hooks have stored on the node, or on its nearest ancestor.
    pub fn data(&self) -> &[u8] {
        self.node.data.as_deref().map_or(&[], Vec::as_slice)
    }

    /// The column and the new lower and upper bound of each change that sets the node apart from its parent. There is
    /// none where the search has branched on whether a semi-continuous column is zero.
    pub fn changes(&self) -> impl Iterator<Item = (Col, f64, f64)> {
        let changes = self.node.path.0.iter().flat_map(|segment| segment.changes.iter());
        changes.filter(|change| change.col.index() < self.user_cols).map(|change| match change.side {
            BoundSide::Lower => (change.col, change.value, f64::INFINITY),
            BoundSide::Upper => (change.col, f64::NEG_INFINITY, change.value),
        })
    }
}

/// A node selection rule: the order in which open nodes are solved.
pub trait NodeSelector: Send {
    /// The node with the least score comes first. A score that is not a number fails the solve.
    fn score(&mut self, node: OpenNode) -> f64;
}

/// Is called at each event in the life of a node. A node whose task is cut short, or whose worker is lost, is entered
/// again.
pub trait NodeEvents: Send {
    /// The node's relaxation is not solved yet. Its bounds are set, unless they contradict each other and it is closed
    /// next.
    fn entered(&mut self, _node: &mut FocusNode) {}

    /// The node's relaxation has an optimum, for the first time.
    fn solved(&mut self, _node: &mut FocusNode) {}

    /// The node has been split, and this is one of its two children. Returns the child's data, or `None` to let it
    /// inherit the parent's.
    fn branched(&mut self, _parent: &mut FocusNode, _child: OpenNode) -> Option<Vec<u8>> {
        None
    }

    /// The node has been entered, and needs no children: it is infeasible, solved, or no better than the incumbent.
    fn closed(&mut self, _node: &mut FocusNode) {}
}

/// Solves the relaxation of each node of the tree, in place of the simplex method or before it.
pub trait NodeSolver: Send {
    /// Is called once for each node, after its bounds have been propagated.
    fn solve(&mut self, node: &mut FocusNode) -> NodeSolverHookResult;
}

/// What a [`NodeSolver`] has found. Objectives are in the model's sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NodeSolverHookResult {
    /// No solution within the node's bounds is better than this objective. The values, one for each column and within
    /// the node's bounds, are tried as a solution, and otherwise branched on.
    Optimal(f64, Vec<f64>),
    /// No solution within the node's bounds is better than this. Unless that closes the node, the simplex method runs.
    Bound(f64),
    /// No solution lies within the node's bounds.
    Infeasible,
    /// The simplex method is to solve the node.
    Declined,
}
