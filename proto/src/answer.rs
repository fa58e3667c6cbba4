//! The result of a job.

use std::sync::Arc;

use branchwork_core::index::ColVec;
use branchwork_core::model::Model;
use branchwork_core::solution::{BasicSolution, ContinuousAnswer, Status};
use branchwork_core::task::{FeasibleSolution, SolveEffort};
use branchwork_core::verify::Violations;
use serde::{Deserialize, Serialize};

/// How a solve ended and what it found, in the model's own sense.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobAnswer {
    pub status: Status,
    /// The method that solved an LP or QP, or `branch-and-cut` for a MIP.
    pub method: String,
    /// The objective of the best solution. An unbounded model has none.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    pub effort: SolveEffort,
    /// A MIP's best distinct solutions, best first, up to the `solution_pool` option. Their own objectives are those of
    /// a minimisation.
    pub solutions: Vec<Arc<FeasibleSolution>>,
    /// The solution, duals, basis and rays of a continuous model.
    pub continuous: Option<Box<ContinuousAnswer>>,
}

impl JobAnswer {
    /// Wraps the answer for an LP or QP. `status` replaces that answer's own status.
    pub fn of_continuous(
        model: &Model,
        status: Status,
        mut answer: Box<ContinuousAnswer>,
        effort: SolveEffort,
    ) -> Self {
        answer.status = status;
        let solution = answer.solution.as_ref().filter(|_| status != Status::Unbounded);
        let objective = solution.map(|solution| model.objective(&solution.values));
        let bound = match status {
            Status::Optimal => answer.bound.or(objective),
            Status::Infeasible | Status::Unbounded => None,
            _ => answer.bound,
        };
        let (method, bound) = (answer.method.to_string(), bound.filter(|bound| bound.is_finite()));
        JobAnswer { status, method, objective, bound, effort, solutions: Vec::new(), continuous: Some(answer) }
    }

    /// The best feasible point.
    pub fn values(&self) -> Option<&ColVec<f64>> {
        let incumbent = self.solutions.first().map(|solution| &solution.values);
        incumbent.or(self.basic_solution().map(|solution| &solution.values))
    }

    pub fn basic_solution(&self) -> Option<&BasicSolution> {
        self.continuous.as_ref()?.solution.as_ref()
    }

    /// The largest violations of the best point, and of the duals if it is a continuous model's optimum.
    pub fn violations(&self, model: &Model) -> Option<Violations> {
        let optimum = self.basic_solution().filter(|_| self.status == Status::Optimal);
        Some(Violations::new(model, self.values()?, optimum.map(|optimum| &optimum.duals)))
    }

    /// Whether all its vectors have the dimensions of this model.
    pub fn fits(&self, model: &Model) -> bool {
        self.solutions.iter().all(|solution| solution.values.len() == model.num_cols())
            && self.continuous.as_ref().is_none_or(|answer| answer.fits(model))
    }

    pub fn gap(&self) -> Option<f64> {
        relative_gap(self.objective, self.bound)
    }
}

/// The relative gap `|objective - bound| / |objective|`, if that is finite.
pub fn relative_gap(objective: Option<f64>, bound: Option<f64>) -> Option<f64> {
    let (objective, bound) = objective.zip(bound)?;
    let gap = if objective == bound { 0.0 } else { (objective - bound).abs() / objective.abs() };
    gap.is_finite().then_some(gap)
}
