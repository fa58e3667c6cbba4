//! Solves a network repeatedly by the network simplex method, on the calling thread and each time from the last basis,
//! which it can show as a spanning tree. For one solve, [`Solver`](crate::Solver) recognises a network by itself.
//!
//! ```
//! use branchwork::network::NetworkSolver;
//! use branchwork::{Col, Model, Options};
//!
//! let mut solver = NetworkSolver::new(&Model::read("examples/canals.min")?, &Options::new())?;
//! assert_eq!(solver.solve_primal().objective(), Some(200.0));
//!
//! // The first canal closes.
//! solver.set_bounds(Col(0), 0.0..=0.0)?;
//! assert!(solver.solve_dual().objective() > Some(200.0));
//!
//! for node in solver.tree() {
//!     if let Some((parent, col)) = node.parent.zip(node.arc) {
//!         println!("{:?} hangs from {parent:?} by {col:?}, at depth {}", node.row, node.depth);
//!     }
//! }
//! # Ok::<(), branchwork::Error>(())
//! ```

use std::ops::RangeBounds;

use branchwork_core::model;
use branchwork_core::network::{self, BasicArc, NetworkMethod};
use branchwork_core::options::SolveMethod;
use branchwork_core::solution::ContinuousAnswer;

use crate::model::checked;
use crate::{Basis, Col, Error, Model, Options, Row, Solution};

/// A row in the spanning tree of a basis. The tree's root is not a row, and its dual is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpanningTreeNode {
    /// The row itself.
    pub row: Row,
    /// The row above it, or `None` if that is the root.
    pub parent: Option<Row>,
    /// The column that joins it to its parent, or `None` if the row's own activity does.
    pub arc: Option<Col>,
    /// The number of arcs up to the root.
    pub depth: u32,
}

/// A shorter name for [`SpanningTreeNode`].
pub type TreeNode = SpanningTreeNode;

/// A network simplex solver that keeps its basis between solves. The options' limits apply to each solve.
#[derive(Clone, Debug)]
pub struct NetworkSolver {
    inner: network::NetworkSolver,
    model: model::Model,
    options: Options,
}

impl NetworkSolver {
    /// Returns an error for a model that is not a pure network, naming the first column that is not an arc.
    pub fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        let model = model.validated_core_model()?;
        let inner = network::NetworkSolver::new(&model, &options.0).map_err(Error::refused)?;
        Ok(Self { inner, model, options: options.clone() })
    }

    /// Replaces an arc's cost.
    pub fn set_cost(&mut self, col: Col, cost: f64) -> Result<(), Error> {
        checked::set_cost(&mut self.model, col, cost).map(|()| self.inner.set_cost(col, cost))
    }

    /// Replaces an arc's bounds.
    pub fn set_bounds(&mut self, col: Col, bounds: impl RangeBounds<f64>) -> Result<(), Error> {
        checked::set_bounds(&mut self.model, col, bounds)
            .map(|(lower, upper)| self.inner.set_col_bounds(col, lower, upper))
    }

    /// Replaces the bounds of a node's row, which are its supply or demand.
    pub fn set_sides(&mut self, row: Row, bounds: impl RangeBounds<f64>) -> Result<(), Error> {
        checked::set_row_bounds(&mut self.model, row, bounds)
            .map(|(lower, upper)| self.inner.set_row_bounds(row, lower, upper))
    }

    /// Sets the basis for the next solve. Arcs that close a cycle become nonbasic, and rows become basic until the tree
    /// spans the network.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.inner.set_basis(&basis.fitted(&self.model));
    }

    /// Solves by the primal method, which suits a first solve and changes of costs.
    pub fn solve_primal(&mut self) -> Solution {
        self.solve(NetworkMethod::Primal, SolveMethod::Network)
    }

    /// Solves by the dual method, which suits changes of column or row bounds.
    pub fn solve_dual(&mut self) -> Solution {
        self.solve(NetworkMethod::Dual, SolveMethod::NetworkDual)
    }

    fn solve(&mut self, algorithm: NetworkMethod, method: SolveMethod) -> Solution {
        let mut budget = self.options.budget(Default::default());
        let status = self.inner.solve(algorithm, &mut budget);
        let (farkas_ray, improving_ray) = (self.inner.farkas_ray(), self.inner.improving_ray());
        let answer =
            ContinuousAnswer { farkas_ray, improving_ray, ..ContinuousAnswer::with_status_only(status, method) };
        Solution::from_method_result(
            &self.model,
            &self.options.0,
            answer,
            self.inner.solution(),
            self.inner.iterations(),
            &mut budget,
        )
    }

    /// The current basis in preorder: each row is followed directly by its descendants.
    pub fn tree(&self) -> Vec<SpanningTreeNode> {
        let tree = self.inner.tree();
        let arc = |row: Row| if let BasicArc::Col(col) = tree.arc[row] { Some(col) } else { None };
        tree.order
            .iter()
            .map(|&row| SpanningTreeNode { row, parent: tree.parent[row], arc: arc(row), depth: tree.depth[row] })
            .collect()
    }
}
