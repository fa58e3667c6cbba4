//! Solves a network again and again on the calling thread, each time from the last basis, and shows that basis as a
//! tree. For one solve, [`Solver`](crate::Solver) recognises a network by itself.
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
use branchwork_core::options::Method;
use branchwork_core::solution::ContinuousAnswer;

use crate::model::checked;
use crate::{Basis, Col, Error, Model, Options, Row, Solution};

/// A row in the spanning tree of a basis. The tree's root is no row, and has the dual zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeNode {
    /// The row itself.
    pub row: Row,
    /// `None` for the root.
    pub parent: Option<Row>,
    /// The column that joins it to its parent, or `None` if the row's own activity does.
    pub arc: Option<Col>,
    /// The number of arcs up to the root.
    pub depth: u32,
}

/// Keeps a network and its basis between solves. The options' limits apply to each solve.
#[derive(Clone, Debug)]
pub struct NetworkSolver {
    inner: network::NetworkSolver,
    model: model::Model,
    options: Options,
}

impl NetworkSolver {
    /// Refuses a model that is no pure network, and names the first column at fault.
    pub fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        let model = model.finished()?;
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

    /// Replaces a node's sides.
    pub fn set_sides(&mut self, row: Row, sides: impl RangeBounds<f64>) -> Result<(), Error> {
        checked::set_sides(&mut self.model, row, sides)
            .map(|(lower, upper)| self.inner.set_row_sides(row, lower, upper))
    }

    /// Basic arcs that close a cycle leave, and rows become basic until the tree spans.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.inner.set_basis(&basis.fitted(&self.model));
    }

    /// For a first solve, and after changes of costs.
    pub fn solve_primal(&mut self) -> Solution {
        self.solve(NetworkMethod::Primal, Method::Network)
    }

    /// After changes of bounds or sides.
    pub fn solve_dual(&mut self) -> Solution {
        self.solve(NetworkMethod::Dual, Method::NetworkDual)
    }

    fn solve(&mut self, algorithm: NetworkMethod, method: Method) -> Solution {
        let mut budget = self.options.budget(Default::default());
        let status = self.inner.solve(algorithm, &mut budget);
        let (farkas_ray, improving_ray) = (self.inner.farkas_ray(), self.inner.improving_ray());
        let answer = ContinuousAnswer { farkas_ray, improving_ray, ..ContinuousAnswer::bare(status, method) };
        Solution::of_method(
            &self.model,
            &self.options.0,
            answer,
            self.inner.solution(),
            self.inner.iterations(),
            &mut budget,
        )
    }

    /// The current basis in preorder: each row is followed at once by all that are below it.
    pub fn tree(&self) -> Vec<TreeNode> {
        let tree = self.inner.tree();
        let arc = |row: Row| if let BasicArc::Col(col) = tree.arc[row] { Some(col) } else { None };
        tree.order
            .iter()
            .map(|&row| TreeNode { row, parent: tree.parent[row], arc: arc(row), depth: tree.depth[row] })
            .collect()
    }
}
