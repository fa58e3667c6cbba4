//! A network that is kept between solves, so that each starts from the basis of the last.

use std::borrow::Cow;

use super::dual;
use super::graph::{Arc, Network, Numbers};
use super::max_flow::MaxFlow;
use super::meter::Meter;
use super::primal::{self, Start};
use super::recognise::NotNetwork;
use super::shortest_path::ShortestPath;
use super::vertex::{Ending, Vertex};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::link::TaskProgress;
use crate::model::{Model, Sense};
use crate::options::Options;
use crate::solution::{BasicSolution, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetworkMethod {
    /// For a first solve, and after changes of costs. Without a basis, a maximum flow or shortest path problem is
    /// solved by its own algorithm.
    Primal,
    /// After changes of bounds or sides.
    Dual,
}

/// The variable that joins a row to its parent in the basis tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasicArc {
    Col(Col),
    /// The row's own activity is basic, and joins it to the root.
    Logical,
}

/// A basis as a spanning tree of the rows. Its root is no row, and has the dual zero.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BasisTree {
    /// `None` for the root.
    pub parent: RowVec<Option<Row>>,
    /// The number of arcs up to the root.
    pub depth: RowVec<u32>,
    /// The rows in preorder: each is followed at once by all that are below it.
    pub order: Vec<Row>,
    pub arc: RowVec<BasicArc>,
}

/// Solves an LP that is a pure network, again and again as its costs, bounds and sides change.
///
/// Everything is in the terms and the sense of the model. Methods that take a row or column panic if the model has no
/// such one.
#[derive(Clone, Debug)]
pub struct NetworkSolver {
    network: Network,
    options: Options,
    sense: Sense,
    /// There is none before the first solve, unless one has been set.
    vertex: Option<Vertex>,
    ending: Option<Ending>,
    iterations: u64,
    special_case: Option<&'static str>,
    whole_bounds: bool,
}

impl NetworkSolver {
    /// The model has to be valid.
    pub fn new(model: &Model, options: &Options) -> Result<Self, NotNetwork> {
        let (network, options) = (Network::of(model)?, options.clone());
        Ok(Self {
            network,
            options,
            sense: model.sense,
            vertex: None,
            ending: None,
            iterations: 0,
            special_case: None,
            whole_bounds: false,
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
    /// If a side is not a number.
    pub fn set_row_sides(&mut self, row: Row, lower: f64, upper: f64) {
        self.set_bounds(self.network.num_cols + row.index(), lower, upper);
    }

    fn set_bounds(&mut self, index: usize, lower: f64, upper: f64) {
        assert!(!lower.is_nan() && !upper.is_nan(), "a bound has to be a number");
        let arc = &mut self.network.arcs[index];
        (arc.lower, arc.upper) = (lower, upper);
        let status = self.vertex.as_mut().map(|vertex| &mut vertex.status[index]);
        if let Some(status) = status.filter(|status| **status != VarStatus::Basic) {
            *status = arc.rest(*status);
        }
    }

    /// Any statuses will do: basic arcs that close a cycle leave, and rows become basic until the tree spans.
    ///
    /// # Panics
    /// If the basis has another number of rows or columns than the model.
    pub fn set_basis(&mut self, basis: &Basis) {
        let sizes = (self.network.num_cols, self.network.root() as usize);
        assert_eq!((basis.cols.len(), basis.rows.len()), sizes, "the basis has to fit the model");
        let status = [basis.cols.as_slice(), basis.rows.as_slice()].concat();
        let basic = (0..status.len()).filter(|&arc| status[arc] == VarStatus::Basic);
        self.vertex = Some(Vertex::spanning(&self.network, status.clone(), basic));
    }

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
        let mut meter = Meter::new(budget, observer, self.options.iteration_limit, self.network.arcs.len());
        self.special_case = None;
        let ending = self.run(method, &mut meter).unwrap_or_else(Ending::Stopped);
        self.iterations = meter.iterations();
        match self.ending.insert(ending) {
            Ending::Optimal => Status::Optimal,
            Ending::Infeasible(_) => Status::Infeasible,
            Ending::Unbounded(_) => Status::Unbounded,
            Ending::Stopped(status) => *status,
        }
    }

    fn run(&mut self, method: NetworkMethod, meter: &mut Meter) -> Result<Ending, Status> {
        meter.spend(self.network.arcs.len())?;
        let numbers = Numbers::of(&self.network);
        self.whole_bounds = numbers.whole_bounds;
        if numbers.crossed {
            return Ok(Ending::Infeasible(None));
        }
        let mut start = Start::Warm;
        if self.vertex.is_none() && method == NetworkMethod::Primal {
            self.vertex = self.solve_special_case(meter)?;
            if self.vertex.is_none() {
                start = Start::Cold;
                self.vertex = if self.options.crash { primal::crash(&self.network, meter)? } else { None };
            }
        }
        let (network, options) = (&self.network, &self.options);
        let vertex = self.vertex.get_or_insert_with(|| Vertex::natural(network, std::iter::empty()));
        let ending = (method == NetworkMethod::Dual).then(|| dual::solve(network, numbers, options, vertex, meter));
        Ok(ending.flatten().unwrap_or_else(|| primal::solve(network, numbers, options, vertex, start, meter)))
    }

    /// The primal method confirms the basis from here, or finds the ray of a model that has no optimum.
    fn solve_special_case(&mut self, meter: &mut Meter) -> Result<Option<Vertex>, Status> {
        let network = &self.network;
        let (name, vertex) = if !self.options.network_special_cases {
            return Ok(None);
        } else if let Some(problem) = MaxFlow::recognise(network) {
            ("Maximum flow, by push-relabel", problem.solve(network, meter)?)
        } else if let Some(problem) = ShortestPath::recognise(network) {
            let name = match problem.has_negative_cost {
                true => "Shortest paths, by label correcting",
                false => "Shortest paths, by Dijkstra's method",
            };
            (name, problem.solve(network, meter)?)
        } else {
            return Ok(None);
        };
        self.special_case = vertex.is_some().then_some(name);
        Ok(vertex)
    }

    /// A line for the log, if the last solve did without the simplex method.
    pub(crate) fn special_case(&self) -> Option<&'static str> {
        self.special_case
    }

    /// Whether all bounds and sides of the last solve were whole numbers.
    pub(crate) fn has_whole_bounds(&self) -> bool {
        self.whole_bounds
    }

    /// The simplex pivots of the last solve.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Before there is any basis, that of the logical arcs stands in.
    fn vertex(&self) -> Cow<'_, Vertex> {
        let slack = || Cow::Owned(Vertex::natural(&self.network, std::iter::empty()));
        self.vertex.as_ref().map_or_else(slack, Cow::Borrowed)
    }

    /// The flows, duals and statuses of the current basis. They are feasible after an optimal or unbounded solve.
    pub fn solution(&self) -> BasicSolution {
        let (network, vertex, sign) = (&self.network, self.vertex(), self.sense.sign());
        let (mut values, potential) = (vertex.flows(network, self.whole_bounds), vertex.potentials(network));
        let arcs = network.arcs.iter().zip(&vertex.status);
        let reduced = |(arc, &status): (&Arc, _)| match status {
            VarStatus::Basic => 0.0,
            _ => sign * arc.reduced_cost(&potential) + 0.0,
        };
        let mut reduced_costs: Vec<f64> = arcs.map(reduced).collect();
        let (cols, rows) = vertex.status.split_at(network.num_cols);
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
        let Some(Ending::Infeasible(Some(potential))) = &self.ending else { return None };
        Some(self.network.logicals().iter().map(|arc| arc.reduced_cost(potential) + 0.0).collect())
    }

    /// After an unbounded solve, a cycle along which the objective improves for ever.
    pub fn improving_ray(&self) -> Option<ColVec<f64>> {
        let Some(Ending::Unbounded(cycle)) = &self.ending else { return None };
        let mut ray = ColVec::filled(self.network.num_cols, 0.0);
        let cols = cycle.iter().filter(|dart| dart.arc() < self.network.num_cols);
        cols.for_each(|dart| ray[Col::new(dart.arc())] = dart.signed(1.0));
        Some(ray)
    }

    /// The current basis.
    pub fn tree(&self) -> BasisTree {
        let (vertex, root) = (self.vertex(), self.network.root());
        let rows = indices::<Row>(root as usize);
        let parent: RowVec<_> =
            rows.clone().map(|row| Some(Row(vertex.tree.parent(row.0))).filter(|row| row.0 != root)).collect();
        let order: Vec<Row> = vertex.tree.downwards().map(Row).collect();
        let mut depth = RowVec::filled(root as usize, 0);
        order.iter().for_each(|&row| depth[row] = 1 + parent[row].map_or(0, |parent| depth[parent]));
        let basic =
            |arc: usize| if arc < self.network.num_cols { BasicArc::Col(Col::new(arc)) } else { BasicArc::Logical };
        BasisTree { parent, depth, order, arc: rows.map(|row| basic(vertex.tree.link(row.0).dart.arc())).collect() }
    }
}
