//! The results of a solve. They refer to the rows, the columns and the objective sense of the model that was solved.

use serde::{Deserialize, Serialize};

use crate::basis::{Basis, VarStatus};
use crate::budget::StopReason;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{Model, ObjectiveSense};
use crate::options::declare::choice;
use crate::ordering::BarrierOrdering;

choice! {
    /// How a solve ended.
    #[non_exhaustive]
    Status {
        Optimal = "optimal",
        Infeasible = "infeasible",
        Unbounded = "unbounded",
        TimeLimit = "time_limit",
        WorkLimit = "work_limit",
        NodeLimit = "node_limit",
        IterationLimit = "iteration_limit",
        SolutionLimit = "solution_limit",
        MemoryLimit = "memory_limit",
        Interrupted = "interrupted",
        NumericalFailure = "numerical_failure",
    }
}

impl Status {
    /// Whether the status is a fact about the model, and not only about the solve.
    pub fn is_proven(self) -> bool {
        matches!(self, Status::Optimal | Status::Infeasible | Status::Unbounded)
    }
}

impl From<StopReason> for Status {
    fn from(stop: StopReason) -> Self {
        match stop {
            StopReason::Work => Status::WorkLimit,
            StopReason::Time => Status::TimeLimit,
            StopReason::Interrupted => Status::Interrupted,
        }
    }
}

/// A primal and dual solution of an LP or QP, with `reduced_costs = cost + Qx - A'duals`.
///
/// A dual is the objective's change per unit of its row's active bound. So when minimising at an optimum, duals and
/// reduced costs are non-negative at a lower bound and non-positive at an upper bound.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BasicSolution {
    pub values: ColVec<f64>,
    pub activities: RowVec<f64>,
    pub duals: RowVec<f64>,
    pub reduced_costs: ColVec<f64>,
    /// Empty for an interior point. A QP's basis may have more basic variables than the model has rows.
    pub basis: Basis,
}

impl BasicSolution {
    /// Computes the activities and the reduced costs from the values and the duals, in the model's own sense.
    pub fn new(model: &Model, values: ColVec<f64>, duals: RowVec<f64>, basis: Basis) -> Self {
        let (activities, mut reduced_costs) = (model.activities(&values), model.reduced_costs(&values, &duals, 1.0));
        let basics = basis.cols.indexed().filter(|&(_, &status)| status == VarStatus::Basic);
        basics.for_each(|(col, _)| reduced_costs[col] = 0.0);
        Self { values, activities, duals, reduced_costs, basis }
    }

    pub fn has_basis(&self) -> bool {
        self.basis.cols.len() == self.values.len() && self.basis.rows.len() == self.duals.len()
    }

    /// Turns the duals of a minimisation into those of a model with this sense.
    pub fn in_sense(mut self, sense: ObjectiveSense) -> Self {
        self.duals.iter_mut().chain(self.reduced_costs.iter_mut()).for_each(|dual| *dual = sense.sign() * *dual + 0.0);
        self
    }
}

/// The interval over which one cost or right-hand side can move, with the others fixed, while the basis stays optimal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RangingInterval {
    pub lower: f64,
    pub upper: f64,
}

/// The result of sensitivity analysis: the ranges of the costs and of the right-hand sides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SensitivityRanges {
    pub costs: ColVec<RangingInterval>,
    /// The range of the bound at which a row is tight (both at once in an equation), or of a slack row's nearer bound.
    #[serde(rename = "sides")]
    pub rhs: RowVec<RangingInterval>,
}

/// The lower or the upper bound of a column or row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum BoundSide {
    Lower,
    Upper,
}

impl BoundSide {
    pub fn opposite(self) -> BoundSide {
        match self {
            BoundSide::Lower => BoundSide::Upper,
            BoundSide::Upper => BoundSide::Lower,
        }
    }
}

/// An irreducible infeasible subsystem (IIS): row and column bounds that cannot all hold, although they can once any
/// one of them is dropped.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct InfeasibleSubset {
    pub rows: Vec<(Row, BoundSide)>,
    pub cols: Vec<(Col, BoundSide)>,
    /// False if a limit ended the search before every member was shown to be needed.
    pub irreducible: bool,
}

/// The answer for an LP or QP: its status, with the solution or the certificate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ContinuousAnswer {
    pub status: Status,
    /// The method that produced it.
    pub method: crate::options::SolveMethod,
    /// The optimum, or a feasible point if the model is unbounded or a limit came first.
    pub solution: Option<BasicSolution>,
    /// A proven bound on the objective.
    pub bound: Option<f64>,
    /// Row multipliers `y` that prove infeasibility: within the column bounds, `y'Ax` stays below the least value
    /// of `y'r` for `r` within the row bounds. There are none when a row's or column's own bounds cross.
    pub farkas_ray: Option<RowVec<f64>>,
    /// A feasible direction along which the objective improves without bound.
    pub improving_ray: Option<ColVec<f64>>,
    pub ranging: Option<SensitivityRanges>,
    pub infeasible_subset: Option<InfeasibleSubset>,
    /// The barrier's elimination ordering, if the option `keep_ordering` asks for it.
    pub ordering: Option<BarrierOrdering>,
}

impl ContinuousAnswer {
    /// An answer that has only a status.
    pub fn with_status_only(status: Status, method: crate::options::SolveMethod) -> Self {
        Self {
            status,
            method,
            solution: None,
            bound: None,
            farkas_ray: None,
            improving_ray: None,
            ranging: None,
            infeasible_subset: None,
            ordering: None,
        }
    }

    pub fn basis(&self) -> Option<&Basis> {
        self.solution.as_ref().filter(|solution| solution.has_basis()).map(|solution| &solution.basis)
    }

    /// Whether every vector and index is one of this model's.
    pub fn fits(&self, model: &Model) -> bool {
        let (cols, rows) = (model.num_cols(), model.num_rows());
        let solution_fits = |solution: &BasicSolution| {
            [solution.values.len(), solution.reduced_costs.len()] == [cols; 2]
                && [solution.activities.len(), solution.duals.len()] == [rows; 2]
                && (solution.has_basis() || solution.basis == Basis::default())
        };
        let subset_fits = |subset: &InfeasibleSubset| {
            subset.rows.iter().all(|(row, _)| row.index() < rows)
                && subset.cols.iter().all(|(col, _)| col.index() < cols)
        };
        self.solution.as_ref().is_none_or(solution_fits)
            && self.farkas_ray.as_ref().is_none_or(|ray| ray.len() == rows)
            && self.improving_ray.as_ref().is_none_or(|ray| ray.len() == cols)
            && self.ranging.as_ref().is_none_or(|ranging| (ranging.costs.len(), ranging.rhs.len()) == (cols, rows))
            && self.infeasible_subset.as_ref().is_none_or(subset_fits)
            && self.ordering.as_ref().is_none_or(|ordering| ordering.fits(model))
    }
}

/// A point that has passed `verify::check` against the original model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FeasibleSolution {
    pub objective: f64,
    pub values: ColVec<f64>,
    /// The technique that found it, for the log.
    pub source: String,
}
