//! The entry point of the network methods. It keeps a network between solves, so that each starts from the last basis.

use std::borrow::Cow;

use super::basis::{NetworkBasis, NetworkOutcome};
use super::dual_simplex;
use super::graph::{FlowNetwork, NetworkArc};
use super::max_flow::MaxFlowProblem;
use super::primal_simplex::{self, NetworkStartKind};
use super::properties::NetworkDataProperties;
use super::recognise::NotNetworkError;
use super::shortest_path::ShortestPathProblem;
use super::work_meter::NetworkWorkMeter;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::link::TaskProgress;
use crate::model::{Model, ObjectiveSense};
use crate::options::Options;
use crate::solution::{BasicSolution, Status};

/// The variant of the network simplex method that a solve uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetworkMethod {
    /// For a first solve, and after changes of costs. Without a basis, a maximum flow or shortest path problem is
    /// solved by its own algorithm.
    Primal,
    /// For a solve after changes of column or row bounds.
    Dual,
}

/// The variable that joins a row to its parent in the basis tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasicArc {
    Col(Col),
    /// The row's own activity is basic, and joins it to the root.
    Logical,
}

/// A basis as a spanning tree of the rows. Its root is not a row, and has a dual of zero.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetworkBasisTree {
    /// Each row's parent, or `None` if that is the root.
    pub parent: RowVec<Option<Row>>,
    /// The number of arcs up to the root.
    pub depth: RowVec<u32>,
    /// The rows in preorder: each is followed at once by all that are below it.
    pub order: Vec<Row>,
    /// The variable that joins each row to its parent.
    pub arc: RowVec<BasicArc>,
}

/// Solves an LP that is a pure network, repeatedly as its costs and bounds change.
///
/// Everything is in the terms and the sense of the model. Methods that take a row or column panic if the model does not
/// have it.
#[derive(Clone, Debug)]
pub struct NetworkSolver {
    network: FlowNetwork,
    options: Options,
    sense: ObjectiveSense,
    /// `None` before the first solve, unless a basis has been set.
    basis: Option<NetworkBasis>,
    /// How the last solve ended. The remaining fields describe that solve too.
    outcome: Option<NetworkOutcome>,
    iterations: u64,
    special_case: Option<&'static str>,
    integer_bounds: bool,
}

impl NetworkSolver {
    /// The model has to be valid.
    pub fn new(model: &Model, options: &Options) -> Result<Self, NotNetworkError> {
        let (network, options) = (FlowNetwork::of(model)?, options.clone());
        Ok(Self {
            network,
            options,
            sense: model.sense,
            basis: None,
            outcome: None,
            iterations: 0,
            special_case: None,
            integer_bounds: false,
        })
    }

    /// # Panics
    /// If the cost is not finite.
    pub fn set_cost(&mut self, col: Col, cost: f64) {
        assert!(cost.is_finite(), "a cost has to be finite");
        self.network.arcs[..self.network.num_cols][col.index()].cost = self.sense.sign() * cost;
    }

    /// # Panics
    /// If a bound is not a number.
    pub fn set_col_bounds(&mut self, col: Col, lower: f64, upper: f64) {
        assert!(col.index() < self.network.num_cols, "the model has no such column");
        self.set_bounds(col.index(), lower, upper);
    }

    /// # Panics
    /// If a bound is not a number.
    pub fn set_row_bounds(&mut self, row: Row, lower: f64, upper: f64) {
        self.set_bounds(self.network.num_cols + row.index(), lower, upper);
    }

    fn set_bounds(&mut self, index: usize, lower: f64, upper: f64) {
        assert!(!lower.is_nan() && !upper.is_nan(), "a bound has to be a number");
        let arc = &mut self.network.arcs[index];
        (arc.lower, arc.upper) = (lower, upper);
        let status = self.basis.as_mut().map(|basis| &mut basis.status[index]);
        if let Some(status) = status.filter(|status| **status != VarStatus::Basic) {
            *status = arc.nonbasic_status(*status);
        }
    }

    /// Accepts any statuses: basic arcs that close a cycle become nonbasic, and rows become basic until the tree spans.
    ///
    /// # Panics
    /// If the basis has another number of rows or columns than the model.
    pub fn set_basis(&mut self, basis: &Basis) {
        let sizes = (self.network.num_cols, self.network.root() as usize);
        assert_eq!((basis.cols.len(), basis.rows.len()), sizes, "the basis has to fit the model");
        let status = [basis.cols.as_slice(), basis.rows.as_slice()].concat();
        let basic = (0..status.len()).filter(|&arc| status[arc] == VarStatus::Basic);
        self.basis = Some(NetworkBasis::spanning(&self.network, status.clone(), basic));
    }

    /// Solves from the current basis, if there is one.
    pub fn solve(&mut self, method: NetworkMethod, budget: &mut Budget) -> Status {
        self.solve_observed(method, budget, &mut |_| {})
    }

    /// The observer's objective is that of a minimisation, without the model's constant.
    pub(crate) fn solve_observed(
        &mut self,
        method: NetworkMethod,
        budget: &mut Budget,
        observer: &mut dyn FnMut(TaskProgress),
    ) -> Status {
        let mut meter = NetworkWorkMeter::new(budget, observer, self.options.iteration_limit, self.network.arcs.len());
        self.special_case = None;
        let outcome = self.run(method, &mut meter).unwrap_or_else(NetworkOutcome::Stopped);
        self.iterations = meter.iterations();
        match self.outcome.insert(outcome) {
            NetworkOutcome::Optimal => Status::Optimal,
            NetworkOutcome::Infeasible(_) => Status::Infeasible,
            NetworkOutcome::Unbounded(_) => Status::Unbounded,
            NetworkOutcome::Stopped(status) => *status,
        }
    }

    fn run(&mut self, method: NetworkMethod, meter: &mut NetworkWorkMeter) -> Result<NetworkOutcome, Status> {
        meter.spend(self.network.arcs.len())?;
        let properties = NetworkDataProperties::of(&self.network);
        self.integer_bounds = properties.integer_bounds;
        if properties.has_crossed_bounds {
            return Ok(NetworkOutcome::Infeasible(None));
        }
        let mut start = NetworkStartKind::Warm;
        if self.basis.is_none() && method == NetworkMethod::Primal {
            self.basis = self.solve_special_case(meter)?;
            if self.basis.is_none() {
                start = NetworkStartKind::Cold;
                self.basis = if self.options.crash { primal_simplex::crash(&self.network, meter)? } else { None };
            }
        }
        let (network, options) = (&self.network, &self.options);
        let basis = self.basis.get_or_insert_with(|| NetworkBasis::with_default_statuses(network, std::iter::empty()));
        let outcome =
            (method == NetworkMethod::Dual).then(|| dual_simplex::solve(network, properties, options, basis, meter));
        Ok(outcome
            .flatten()
            .unwrap_or_else(|| primal_simplex::solve(network, properties, options, basis, start, meter)))
    }

    /// Solves a maximum flow or shortest path problem by its own algorithm. The primal method then confirms the basis,
    /// or finds the ray of a model that has no optimum.
    fn solve_special_case(&mut self, meter: &mut NetworkWorkMeter) -> Result<Option<NetworkBasis>, Status> {
        let network = &self.network;
        let (name, basis) = if !self.options.network_special_cases {
            return Ok(None);
        } else if let Some(problem) = MaxFlowProblem::recognise(network) {
            ("Maximum flow, by push-relabel", problem.solve(network, meter)?)
        } else if let Some(problem) = ShortestPathProblem::recognise(network) {
            let name = match problem.has_negative_cost {
                true => "Shortest paths, by label correcting",
                false => "Shortest paths, by Dijkstra's method",
            };
            (name, problem.solve(network, meter)?)
        } else {
            return Ok(None);
        };
        self.special_case = basis.is_some().then_some(name);
        Ok(basis)
    }

    /// A line for the log, if the last solve used a maximum flow or shortest path algorithm.
    pub(crate) fn special_case(&self) -> Option<&'static str> {
        self.special_case
    }

    /// Whether all the column and row bounds of the last solve were integers.
    pub(crate) fn has_integer_bounds(&self) -> bool {
        self.integer_bounds
    }

    /// The simplex pivots of the last solve.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The current basis or, before there is any, the slack basis of the logical arcs.
    fn current_basis(&self) -> Cow<'_, NetworkBasis> {
        let slack = || Cow::Owned(NetworkBasis::with_default_statuses(&self.network, std::iter::empty()));
        self.basis.as_ref().map_or_else(slack, Cow::Borrowed)
    }

    /// The flows, duals and statuses of the current basis. They are feasible after an optimal or unbounded solve.
    pub fn solution(&self) -> BasicSolution {
        let (network, basis, sign) = (&self.network, self.current_basis(), self.sense.sign());
        let (mut values, potential) = (basis.flows(network, self.integer_bounds), basis.potentials(network));
        let arcs = network.arcs.iter().zip(&basis.status);
        let reduced = |(arc, &status): (&NetworkArc, _)| match status {
            VarStatus::Basic => 0.0,
            // Adding zero turns -0.0 into 0.0.
            _ => sign * arc.reduced_cost(&potential) + 0.0,
        };
        let mut reduced_costs: Vec<f64> = arcs.map(reduced).collect();
        let (cols, rows) = basis.status.split_at(network.num_cols);
        BasicSolution {
            activities: values.split_off(network.num_cols).into(),
            duals: reduced_costs.split_off(network.num_cols).into(),
            values: values.into(),
            reduced_costs: reduced_costs.into(),
            basis: Basis { cols: cols.to_vec().into(), rows: rows.to_vec().into() },
        }
    }

    /// After an infeasible solve, row multipliers of 1, 0 and -1 that prove it, unless a variable's own bounds cross.
    pub fn farkas_ray(&self) -> Option<RowVec<f64>> {
        let Some(NetworkOutcome::Infeasible(Some(potential))) = &self.outcome else { return None };
        // Adding zero turns -0.0 into 0.0.
        Some(self.network.logicals().iter().map(|arc| arc.reduced_cost(potential) + 0.0).collect())
    }

    /// After an unbounded solve, a cycle along which the objective improves without limit.
    pub fn improving_ray(&self) -> Option<ColVec<f64>> {
        let Some(NetworkOutcome::Unbounded(cycle)) = &self.outcome else { return None };
        let mut ray = ColVec::filled(self.network.num_cols, 0.0);
        let cols = cycle.iter().filter(|oriented| oriented.arc() < self.network.num_cols);
        cols.for_each(|oriented| ray[Col::new(oriented.arc())] = oriented.signed(1.0));
        Some(ray)
    }

    /// The current basis.
    pub fn tree(&self) -> NetworkBasisTree {
        let (basis, root) = (self.current_basis(), self.network.root());
        let rows = indices::<Row>(root as usize);
        let parent: RowVec<_> =
            rows.clone().map(|row| Some(Row(basis.tree.parent(row.0))).filter(|row| row.0 != root)).collect();
        let order: Vec<Row> = basis.tree.nodes_parents_first().map(Row).collect();
        let mut depth = RowVec::filled(root as usize, 0);
        order.iter().for_each(|&row| depth[row] = 1 + parent[row].map_or(0, |parent| depth[parent]));
        let basic =
            |arc: usize| if arc < self.network.num_cols { BasicArc::Col(Col::new(arc)) } else { BasicArc::Logical };
        NetworkBasisTree {
            parent,
            depth,
            order,
            arc: rows.map(|row| basic(basis.tree.parent_arc(row.0).oriented.arc())).collect(),
        }
    }
}
