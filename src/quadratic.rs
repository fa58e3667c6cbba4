//! Solves a convex QP again and again on the calling thread by the active-set method, from a basis, from a point, or
//! from where the last solve ended. For one solve, [`Solver`](crate::Solver) takes a QP like any other model.
//!
//! ```
//! use branchwork::quadratic::ActiveSet;
//! use branchwork::{Col, Model, Options};
//!
//! let mut solver = ActiveSet::new(&Model::read("examples/portfolio.lp")?, &Options::new())?;
//! solver.start_from(&[1.0 / 6.0; 6])?;
//! let least_risk = solver.solve().objective();
//!
//! // No more than a fifth in the first asset.
//! solver.set_bounds(Col(0), 0.0..=0.2)?;
//! let capped = solver.solve();
//! assert!(capped.objective() > least_risk && capped.value(Col(0)) == Some(0.2));
//! # Ok::<(), branchwork::Error>(())
//! ```

use std::ops::RangeBounds;

use branchwork_core::index::RowVec;
use branchwork_core::options::SolveMethod;
use branchwork_core::qp::check_convexity;
use branchwork_core::simplex::LpStatus;
use branchwork_core::solution::ContinuousAnswer;
use branchwork_core::{active_set, model};

use crate::model::checked;
use crate::{Basis, Col, Error, Model, Options, Row, Solution, Status};

/// An active-set solver that keeps a QP, its point and its factorisation between solves. The options' limits apply to
/// each solve.
#[derive(Clone, Debug)]
pub struct ActiveSet {
    inner: active_set::ActiveSetSolver,
    model: model::Model,
    options: Options,
}

impl ActiveSet {
    /// Returns an error if the model is a MIP or is not convex.
    pub fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        let model = model.validated_core_model()?;
        if model.is_mip() {
            return Err(Error::refused("the active-set method needs a continuous model, and this one is a MIP"));
        }
        check_convexity(&model).map_err(Error::refused)?;
        Ok(Self { inner: active_set::ActiveSetSolver::new(&model, &options.0), model, options: options.clone() })
    }

    /// Starts from any point. If it is feasible, so is every later one.
    pub fn start_from(&mut self, values: &[f64]) -> Result<(), Error> {
        if values.len() != self.model.num_cols() || !values.iter().all(|value| value.is_finite()) {
            return Err(Error::refused("a start needs a finite value for each column"));
        }
        self.inner.start_from(&values.to_vec().into());
        Ok(())
    }

    /// Starts from a basis, which may have more basic variables than the model has rows.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.inner.set_basis(&basis.fitted(&self.model));
    }

    /// Replaces a column's linear cost.
    pub fn set_cost(&mut self, col: Col, cost: f64) -> Result<(), Error> {
        checked::set_cost(&mut self.model, col, cost)?;
        self.inner.set_cost(col, self.model.sense.sign() * self.model.cost[col]);
        Ok(())
    }

    /// Replaces a column's bounds.
    pub fn set_bounds(&mut self, col: Col, bounds: impl RangeBounds<f64>) -> Result<(), Error> {
        checked::set_bounds(&mut self.model, col, bounds)
            .map(|(lower, upper)| self.inner.set_col_bounds(col, lower, upper))
    }

    /// Replaces a row's lower and upper bounds.
    pub fn set_sides(&mut self, row: Row, bounds: impl RangeBounds<f64>) -> Result<(), Error> {
        checked::set_row_bounds(&mut self.model, row, bounds)
            .map(|(lower, upper)| self.inner.set_row_bounds(row, lower, upper))
    }

    /// Solves from the current basis and point.
    pub fn solve(&mut self) -> Solution {
        let (before, mut budget) = (self.inner.iterations(), self.options.budget(Default::default()));
        self.inner.limit_iterations(before.saturating_add(self.options.0.iteration_limit));
        let status_only = |status| ContinuousAnswer::with_status_only(status, SolveMethod::ActiveSet);
        let answer = match self.inner.solve(&mut budget) {
            LpStatus::Optimal => status_only(Status::Optimal),
            LpStatus::Infeasible => {
                let mut ray = RowVec::filled(self.model.num_rows(), 0.0);
                let entries = self.inner.farkas_ray().map(|(row, multiplier)| ray[row] = multiplier).count();
                ContinuousAnswer { farkas_ray: (entries > 0).then_some(ray), ..status_only(Status::Infeasible) }
            }
            LpStatus::Unbounded => {
                ContinuousAnswer { improving_ray: Some(self.inner.improving_ray()), ..status_only(Status::Unbounded) }
            }
            LpStatus::IterationLimit => status_only(Status::IterationLimit),
            LpStatus::Stopped => status_only(budget.stop().map_or(Status::WorkLimit, Status::from)),
            LpStatus::Cutoff | LpStatus::Failed => status_only(Status::NumericalFailure),
        };
        let point = self.inner.basic_solution().in_sense(self.model.sense);
        Solution::from_method_result(
            &self.model,
            &self.options.0,
            answer,
            point,
            self.inner.iterations() - before,
            &mut budget,
        )
    }
}
