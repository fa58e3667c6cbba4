//! The hooks of a tree search that have no module of their own in `mip`.

use super::rows::Rows;
use crate::index::{Col, Idx};
use crate::mip::Node;
use crate::options::NodeSelection;
use crate::solution::BoundSide;
use crate::task;

/// Rows that belong to the model, but are too many to list.
pub trait LazyConstraints: Send {
    /// Is shown each point that is about to become a solution, and rejects it by adding a row that it violates.
    fn check(&mut self, values: &[f64], rows: &mut Rows);
}

/// A node that has just been made by branching. Its numbers are those of a minimisation: less is better.
#[derive(Clone, Copy)]
pub struct OpenNode<'a>(pub(crate) &'a task::Node, pub(crate) usize);

impl OpenNode<'_> {
    pub fn depth(&self) -> u32 {
        self.0.depth
    }

    /// No solution below it is better.
    pub fn bound(&self) -> f64 {
        self.0.bound
    }

    /// A guess at the best solution below it.
    pub fn estimate(&self) -> f64 {
        self.0.estimate
    }

    pub fn data(&self) -> &[u8] {
        self.0.data.as_deref().map_or(&[], Vec::as_slice)
    }

    /// The column and the new lower and upper bound of each change that sets it apart from its parent. There is none
    /// where the search has branched on whether a semi-continuous column is zero.
    pub fn changes(&self) -> impl Iterator<Item = (Col, f64, f64)> {
        let changes = self.0.path.0.iter().flat_map(|segment| segment.changes.iter());
        changes.filter(|change| change.col.index() < self.1).map(|change| match change.side {
            BoundSide::Lower => (change.col, change.value, f64::INFINITY),
            BoundSide::Upper => (change.col, f64::NEG_INFINITY, change.value),
        })
    }
}

/// The order in which open nodes are taken up.
pub trait NodeChoice: Send {
    /// The node with the least score comes first. A score that is not a number fails the solve.
    fn score(&mut self, node: OpenNode) -> f64;
}

/// The hybrid rule takes turns between this score and the bound.
impl NodeChoice for NodeSelection {
    fn score(&mut self, node: OpenNode) -> f64 {
        match self {
            NodeSelection::BestBound => node.bound(),
            NodeSelection::Hybrid | NodeSelection::BestEstimate => node.estimate(),
            NodeSelection::DepthFirst => -f64::from(node.depth()),
        }
    }
}

impl task::Node {
    pub fn score(&self, mut selection: NodeSelection) -> f64 {
        selection.score(OpenNode(self, 0))
    }
}

/// Hears of the life of each node. A node whose task is cut short or whose worker is lost is entered again.
pub trait NodeEvents: Send {
    /// Its relaxation is not solved yet. Its bounds are set, unless they contradict each other and it is closed next.
    fn entered(&mut self, _node: &mut Node) {}

    /// Its relaxation has an optimum, for the first time.
    fn solved(&mut self, _node: &mut Node) {}

    /// It has been split, and this is one of its two children. Returns the child's data, unless that is its parent's.
    fn branched(&mut self, _parent: &mut Node, _child: OpenNode) -> Option<Vec<u8>> {
        None
    }

    /// It has been entered, and needs no children: it is infeasible, solved, or no better than the incumbent.
    fn closed(&mut self, _node: &mut Node) {}
}

/// Solves the relaxation of each node of the tree, in place of the simplex method or before it.
pub trait NodeSolver: Send {
    fn solve(&mut self, node: &mut Node) -> Relaxed;
}

/// What a [`NodeSolver`] has found. Objectives are in the model's sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Relaxed {
    /// No solution within the node's bounds is better than this objective. The values, one for each column and within
    /// the node's bounds, are tried as a solution, and otherwise branched on.
    Optimal(f64, Vec<f64>),
    /// No solution within the node's bounds is better than this. Unless that closes the node, the simplex method runs.
    Bound(f64),
    Infeasible,
    /// The simplex method is to solve it.
    Declined,
}
