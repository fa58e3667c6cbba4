//! What a solve returns.

pub use branchwork_core::basis::VarStatus;
use branchwork_core::budget::Budget;
use branchwork_core::index::Idx;
use branchwork_core::model::Model;
use branchwork_core::options::{Options, SolveMethod};
use branchwork_core::solution::{BasicSolution, ContinuousAnswer};
use branchwork_core::task::{NoCoordinator, Problem, SolveEffort};
pub use branchwork_core::verify::Violations;
use branchwork_core::{basis, lp, verify};
use branchwork_proto::JobAnswer;

use crate::{Col, Status};

/// A simplex basis: for each column and row, whether it is basic or at a bound. For a warm start any statuses will do,
/// because the solvers repair them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Basis(basis::Basis);

impl Basis {
    /// A basis with these statuses. Columns that `cols` does not reach count as at their lower bounds, and rows that
    /// `rows` does not reach as basic.
    pub fn new(cols: Vec<VarStatus>, rows: Vec<VarStatus>) -> Self {
        Self(basis::Basis { cols: cols.into(), rows: rows.into() })
    }

    /// One status for each column.
    pub fn cols(&self) -> &[VarStatus] {
        &self.0.cols
    }

    /// One status for each row.
    pub fn rows(&self) -> &[VarStatus] {
        &self.0.rows
    }

    /// This basis, cut or extended to the size of the model.
    pub(crate) fn fitted(&self, model: &Model) -> basis::Basis {
        let mut basis = self.0.clone();
        basis.cols.resize(model.num_cols(), VarStatus::AtLower);
        basis.rows.resize(model.num_rows(), VarStatus::Basic);
        basis
    }
}

/// How a solve ended and what it found, in the model's own sense. Lists are in the order of the columns or rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    answer: JobAnswer,
    violations: Option<Violations>,
    report: Option<String>,
}

impl Solution {
    pub(crate) fn new(model: &Model, answer: JobAnswer, report: Option<String>) -> Self {
        Self { violations: answer.violations(model), answer, report }
    }

    /// The solution of a method that was run directly, without a coordinator. It gets the same final check as any
    /// other.
    pub(crate) fn from_method_result(
        model: &Model,
        options: &Options,
        mut answer: ContinuousAnswer,
        point: BasicSolution,
        iterations: u64,
        budget: &mut Budget,
    ) -> Self {
        let has_point = answer.status == Status::Optimal || verify::check_feasibility(model, &point.values).is_ok();
        answer.solution = has_point.then_some(point);
        let (answer, extra_iterations) = lp::certify(model, options, answer, &mut NoCoordinator, budget);
        let effort = SolveEffort { iterations: iterations + extra_iterations, ..SolveEffort::default() };
        Self::new(model, JobAnswer::of_continuous(model, answer.status, Box::new(answer), effort), None)
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.answer.status
    }

    /// The objective of the best solution. An unbounded model has none.
    pub fn objective(&self) -> Option<f64> {
        self.answer.objective
    }

    /// No solution is better than this.
    pub fn bound(&self) -> Option<f64> {
        self.answer.bound
    }

    /// The distance from the objective to the bound, as a fraction of the objective.
    pub fn gap(&self) -> Option<f64> {
        self.answer.gap()
    }

    /// The largest violations of the best point, measured in the model as it was given.
    pub fn violations(&self) -> Option<Violations> {
        self.violations
    }

    /// The best feasible point.
    pub fn values(&self) -> Option<&[f64]> {
        self.answer.values().map(|values| values.as_slice())
    }

    /// One column's value at the best feasible point.
    pub fn value(&self, col: Col) -> Option<f64> {
        self.values()?.get(col.index()).copied()
    }

    /// A MIP's best distinct solutions, best first: as many as the option `solution_pool` keeps.
    pub fn pool(&self) -> impl Iterator<Item = &[f64]> {
        self.answer.solutions.iter().map(|solution| solution.values.as_slice())
    }

    fn optimum(&self) -> Option<&BasicSolution> {
        self.answer.basic_solution().filter(|_| self.status() == Status::Optimal)
    }

    /// At the optimum of a continuous model, the objective's change per unit of each row's active bound.
    pub fn duals(&self) -> Option<&[f64]> {
        self.optimum().map(|optimum| optimum.duals.as_slice())
    }

    /// At the optimum of a continuous model, the objective's change per unit of each column's active bound.
    pub fn reduced_costs(&self) -> Option<&[f64]> {
        self.optimum().map(|optimum| optimum.reduced_costs.as_slice())
    }

    /// The final basis of an LP or QP. The barrier gives one only after crossover.
    pub fn basis(&self) -> Option<Basis> {
        self.answer.basic_solution().filter(|point| point.has_basis()).map(|point| Basis(point.basis.clone()))
    }

    /// For an infeasible LP or QP, the proof: row multipliers `y` for which `y'Ax` stays below `y'r` for all `x` within
    /// the column bounds and `r` within the row bounds.
    pub fn farkas_ray(&self) -> Option<&[f64]> {
        self.answer.continuous.as_ref()?.farkas_ray.as_deref().map(Vec::as_slice)
    }

    /// For an unbounded LP or QP, a feasible direction along which the objective improves without limit.
    pub fn improving_ray(&self) -> Option<&[f64]> {
        self.answer.continuous.as_ref()?.improving_ray.as_deref().map(Vec::as_slice)
    }

    /// The method that solved an LP or QP, or `branch-and-cut`.
    pub fn method(&self) -> &str {
        &self.answer.method
    }

    /// The iterations of all simplex, barrier and active-set methods together.
    pub fn iterations(&self) -> u64 {
        self.answer.effort.iterations
    }

    /// How many nodes the search has solved.
    pub fn nodes(&self) -> u64 {
        self.answer.effort.nodes
    }

    /// The solve's charts as one self-contained web page, if [`report`](crate::SolveSettings::report) was set.
    pub fn report(&self) -> Option<&str> {
        self.report.as_deref()
    }

    /// Makes this solution the warm start of a problem that may have gained rows and columns since.
    pub(crate) fn set_as_warm_start(&self, problem: &mut Problem) {
        if problem.model.is_mip() {
            problem.start = problem.model.cols().zip(self.values().unwrap_or_default().iter().copied()).collect();
        } else if !matches!(problem.options.method, SolveMethod::Barrier | SolveMethod::Decomposition) {
            problem.start_basis = self.basis().map(|basis| basis.fitted(&problem.model));
        }
    }
}
