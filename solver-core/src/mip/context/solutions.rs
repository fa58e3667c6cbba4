//! The solutions of the user's model that a task knows.
//!
//! Every candidate solution passes through here. Its integer columns are rounded exactly. If the other columns no
//! longer fit them, the continuous part is solved again in the user's own model. The point is then checked against the
//! lazy constraints.

use std::sync::Arc;

use super::meter::EffortMeter;
use super::reporter::TaskReporter;
use crate::index::ColVec;
use crate::link::NoCoordinator;
use crate::mip::hooks::lazy_constraints::PendingLazyRows;
use crate::mip::hooks::traits::LazyConstraints;
use crate::mip::instance::builder::ModelBuilder;
use crate::model::{ColKind, Model, SosKind};
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::solution::FeasibleSolution;
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::{lp, verify};

/// The best solution that a task knows, and the solutions that it has found itself.
pub struct SolutionStore<'a> {
    problem: &'a Problem,
    best: Option<Arc<FeasibleSolution>>,
    found: Vec<Arc<FeasibleSolution>>,
    lazy_rows: PendingLazyRows,
}

impl<'a> SolutionStore<'a> {
    pub fn new(problem: &'a Problem, best: Option<Arc<FeasibleSolution>>) -> Self {
        Self { problem, best, found: Vec::new(), lazy_rows: PendingLazyRows::default() }
    }

    pub fn best(&self) -> Option<&Arc<FeasibleSolution>> {
        self.best.as_ref()
    }

    /// Infinite while there is no solution.
    pub fn best_objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.objective)
    }

    /// Whether the best solution beats an earlier objective by more than the feasibility tolerance could account for.
    pub fn has_improved_on(&self, earlier: f64) -> bool {
        let model = &self.problem.model;
        self.best.as_ref().is_some_and(|best| {
            let size = (best.objective - model.sense.sign() * model.offset).abs().max(1.0);
            earlier - best.objective > ANSWER_FEASIBILITY * size
        })
    }

    /// Adopts the coordinator's incumbent if it is better.
    pub fn poll(&mut self, reporter: &mut TaskReporter) {
        if let Some(other) = reporter.link().incumbent().filter(|other| other.objective < self.best_objective()) {
            self.best = Some(other);
        }
    }

    /// The solutions for the task's report.
    pub fn into_found(self) -> Vec<Arc<FeasibleSolution>> {
        self.found
    }

    /// Adds to the task's report the solutions of a nested search on the same problem.
    pub fn extend_found(&mut self, found: Vec<Arc<FeasibleSolution>>) {
        self.found.extend(found);
    }

    /// The lazy constraints that have rejected a point and are not yet in the cut pool.
    pub fn lazy_rows(&mut self) -> &mut PendingLazyRows {
        &mut self.lazy_rows
    }

    /// Repairs, checks and records a point. Returns its objective if it could be made feasible.
    pub(super) fn offer(
        &mut self,
        mut values: ColVec<f64>,
        source: &str,
        lazy_constraints: &mut [Box<dyn LazyConstraints>],
        meter: &mut EffortMeter,
        reporter: &mut TaskReporter,
    ) -> Option<f64> {
        let model = &self.problem.model;
        round_integers(model, &mut values);
        meter.spend(model.matrix.nonzeros() + 4 * model.num_cols());
        let objective = model.sense.sign()
            * match verify::check_feasibility(model, &values) {
                Ok(objective) => objective,
                Err(_) => {
                    values = solve_continuous_part(model, &values, meter)?;
                    verify::check_feasibility(model, &values).ok()?
                }
            };
        if !verify::has_reliable_objective(model, &values, objective)
            || !self.lazy_rows.check(lazy_constraints, model, &values, meter.budget())
        {
            return None;
        }
        if self.problem.meets_cutoff(objective) {
            self.record(FeasibleSolution { objective, values, source: source.into() }, reporter);
        }
        Some(objective)
    }

    fn record(&mut self, solution: FeasibleSolution, reporter: &mut TaskReporter) {
        let solution = Arc::new(solution);
        if solution.objective < self.best_objective() {
            reporter.link().solution(&solution);
            self.best = Some(solution.clone());
        } else if self.problem.options.solution_pool == 1 {
            return;
        }
        self.found.push(solution);
    }
}

/// The best point that makes the same discrete choices as `values`.
fn solve_continuous_part(model: &Model, values: &ColVec<f64>, meter: &mut EffortMeter) -> Option<ColVec<f64>> {
    if model.kind.iter().all(|kind| kind.is_integer()) {
        return None;
    }
    let mut builder = ModelBuilder::of(model);
    let is_zero = |col| f64::abs(values[col]) <= ANSWER_FEASIBILITY;
    for col in model.cols() {
        let off =
            model.kind[col].is_semi() && values[col].abs() < 0.5 * model.col_lower[col].max(-model.col_upper[col]);
        if off || model.kind[col].is_integer() {
            let value = if off { 0.0 } else { values[col] };
            (builder.model.col_lower[col], builder.model.col_upper[col]) = (value, value);
        }
    }
    for set in std::mem::take(&mut builder.model.sos) {
        set.members.iter().filter(|&&(col, _)| is_zero(col)).for_each(|&(col, _)| builder.fix(col, 0.0));
    }
    model.indicators.iter().for_each(|indicator| builder.free_row(indicator.row));
    for indicator in std::mem::take(&mut builder.model.indicators) {
        if (values[indicator.col] > 0.5) == indicator.active {
            builder.model.row_lower[indicator.row] = model.row_lower[indicator.row];
            builder.model.row_upper[indicator.row] = model.row_upper[indicator.row];
        }
    }
    builder.model.kind.fill(ColKind::Continuous);
    let problem = Problem { model: builder.finish(), ..Problem::default() };
    let (answer, iterations) = lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, meter.budget());
    meter.count_iterations(iterations);
    // A fixed column that is basic may be off by a rounding error.
    let (mut values, fixed) = (answer.solution?.values, &problem.model);
    for col in fixed.cols().filter(|&col| fixed.col_lower[col] == fixed.col_upper[col]) {
        values[col] = fixed.col_lower[col];
    }
    Some(values)
}

/// Rounds the integer columns, and the members of special ordered sets of type 3. Adding zero avoids a negative zero.
pub fn round_integers(model: &Model, values: &mut ColVec<f64>) {
    let binaries = model.sos.iter().filter(|set| set.kind == SosKind::Three).flat_map(|set| &set.members);
    for col in model.cols().filter(|&col| model.kind[col].is_integer()).chain(binaries.map(|&(col, _)| col)) {
        values[col] = values[col].round() + 0.0;
    }
}
