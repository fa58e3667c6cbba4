//! Parametric programming: the optimum of
//!
//! ```text
//! offset + (cost + λ d)'x + x'Qx/2    subject to    row_lower + λ e <= Ax <= row_upper + λ e
//! ```
//!
//! and the bounds, for every `λ` in a range. The `λ` that have an optimum form an interval, on which the solution and
//! the duals are piecewise linear. The active-set method solves at its start and pivots from breakpoint to breakpoint.

use super::{ConvexityStatus, check_convexity_within};
use crate::active_set::{ActiveSetSolver, ParametricPathOutcome};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::link::NoCoordinator;
use crate::model::{ColKind, ColMatrix, Model};
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, Status};
use crate::tolerance::{ANSWER_OPTIMALITY, EPSILON};
use crate::{lp, verify};

/// After numerical trouble, the path restarts with a solve from scratch, until this many restarts in a row get no
/// further.
const MAX_PATH_RESTARTS: u64 = 5;

/// Values of the parameter whose relative difference is below this count as equal.
const PARAMETER_TOLERANCE: f64 = 1e-12;

/// How a model's costs and row bounds depend on the parameter, and the parameter's range.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ParameterSweep {
    /// `d`: the change of each column's cost per unit of the parameter.
    pub cost_rates: ColVec<f64>,
    /// `e`: the change of each row's bounds per unit of the parameter.
    pub row_bound_rates: RowVec<f64>,
    pub from: f64,
    pub to: f64,
}

/// An optimum for one value of the parameter, in the model's own sense.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct TracedBreakpoint {
    pub parameter: f64,
    pub objective: f64,
    pub values: ColVec<f64>,
    pub duals: RowVec<f64>,
}

/// A part of the parameter's range in which the model has no optimum. Its status is `Infeasible` or `Unbounded`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangeWithoutOptimum {
    pub from: f64,
    pub to: f64,
    pub status: Status,
}

/// The optimal solutions of a parametric LP or QP over the parameter's range.
#[derive(Clone, Debug, PartialEq)]
pub struct TracedParametricPath {
    /// `Optimal` if the whole range has been explored and some of it has an optimum, `Infeasible` or `Unbounded` if
    /// none has, and otherwise why the path is cut short.
    pub status: Status,
    /// In ascending order, the ends included. Values and duals are linear between neighbours; two with the same
    /// parameter are the limits from below and above, where those jump.
    pub breakpoints: Vec<TracedBreakpoint>,
    pub gaps: Vec<RangeWithoutOptimum>,
    pub iterations: u64,
}

/// Why a model or a parameter sweep is not valid input for parametric programming.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidParameterSweep(pub String);

impl TracedParametricPath {
    /// An optimal solution for any value of the parameter that the path covers.
    pub fn values_at(&self, parameter: f64) -> Option<ColVec<f64>> {
        let after = self.breakpoints.partition_point(|point| point.parameter < parameter);
        let right = self.breakpoints.get(after)?;
        if right.parameter == parameter {
            return Some(right.values.clone());
        }
        let left = &self.breakpoints[after.checked_sub(1)?];
        let share = (parameter - left.parameter) / (right.parameter - left.parameter);
        Some(left.values.iter().zip(right.values.iter()).map(|(a, b)| a + share * (b - a)).collect())
    }

    /// Appends a breakpoint. Of several with the same parameter, only the first and the last are kept, and at the start
    /// of the path only the last.
    fn push(&mut self, mut point: TracedBreakpoint) {
        let is_same = |other: &&TracedBreakpoint| {
            point.parameter <= other.parameter + PARAMETER_TOLERANCE * other.parameter.abs()
        };
        let same = self.breakpoints.iter().rev().take_while(is_same).count();
        if let Some(last) = self.breakpoints.last().filter(|_| same > 0) {
            let close =
                |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= EPSILON * a.abs().max(1.0));
            point.parameter = last.parameter;
            if same > 1
                || same == self.breakpoints.len()
                || (close(&last.values, &point.values) && close(&last.duals, &point.duals))
            {
                self.breakpoints.pop();
            }
        }
        self.breakpoints.push(point);
    }
}

impl ParameterSweep {
    fn validate(&self, model: &Model) -> Result<(), InvalidParameterSweep> {
        model.validate().map_err(|error| InvalidParameterSweep(error.to_string()))?;
        let checks = [
            (!model.is_mip(), "parametric programming needs a continuous model, and this one is a MIP"),
            (
                (self.cost_rates.len(), self.row_bound_rates.len()) == (model.num_cols(), model.num_rows()),
                "the sweep has other rows or columns than the model",
            ),
            (
                self.cost_rates.iter().chain(self.row_bound_rates.iter()).all(|rate| rate.is_finite()),
                "a rate of the sweep is not finite",
            ),
            (
                (self.to - self.from).is_finite() && self.from <= self.to,
                "the parameter's range has to be finite, and must not end before it starts",
            ),
        ];
        checks
            .into_iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, message)| Err(InvalidParameterSweep(message.into())))
    }

    /// Gives `model_at_parameter`, a copy of `model`, the costs and row bounds for one value of the parameter.
    pub fn apply(&self, model: &Model, parameter: f64, model_at_parameter: &mut Model) {
        model.cols().for_each(|col| model_at_parameter.cost[col] = model.cost[col] + parameter * self.cost_rates[col]);
        for row in model.rows() {
            model_at_parameter.row_lower[row] = model.row_lower[row] + parameter * self.row_bound_rates[row];
            model_at_parameter.row_upper[row] = model.row_upper[row] + parameter * self.row_bound_rates[row];
        }
    }
}

/// Computes the solution path. Each breakpoint is verified against the optimality conditions at its parameter.
pub fn trace(
    model: &Model,
    sweep: &ParameterSweep,
    options: &Options,
    budget: &mut Budget,
) -> Result<TracedParametricPath, InvalidParameterSweep> {
    sweep.validate(model)?;
    let path =
        TracedParametricPath { status: Status::Optimal, breakpoints: Vec::new(), gaps: Vec::new(), iterations: 0 };
    if check_convexity_within(model, budget).map_err(|error| InvalidParameterSweep(error.to_string()))?
        == ConvexityStatus::Unknown
    {
        return Ok(TracedParametricPath { status: budget.stop().map_or(Status::WorkLimit, Status::from), ..path });
    }
    let mut tracer = ParametricPathTracer { model, sweep, options, budget, model_at_parameter: model.clone(), path };
    if let Err(status) = tracer.explore() {
        tracer.path.status = status;
    }
    Ok(tracer.path)
}

/// A column of the auxiliary LPs that find the parameter values at which the model is primal or dual feasible.
struct ParameterLpColumn {
    entries: Vec<(Row, f64)>,
    lower: f64,
    upper: f64,
}

impl ParameterLpColumn {
    fn new(entries: impl Iterator<Item = (Row, f64)>, lower: f64, upper: f64) -> Self {
        Self { entries: entries.collect(), lower, upper }
    }
}

/// The state of computing one parametric solution path.
struct ParametricPathTracer<'a> {
    model: &'a Model,
    sweep: &'a ParameterSweep,
    options: &'a Options,
    budget: &'a mut Budget,
    model_at_parameter: Model,
    path: TracedParametricPath,
}

impl ParametricPathTracer<'_> {
    /// Finds the breakpoints and the gaps. The error is the path's status, if that is not `Optimal`.
    fn explore(&mut self) -> Result<(), Status> {
        let ParameterSweep { from, to, .. } = *self.sweep;
        if self.follow_from(from)? == ParametricPathOutcome::Completed {
            return Ok(());
        }
        let feasible = self.parameter_range(self.primal_feasibility_lp())?;
        if self.path.breakpoints.is_empty()
            && let Some(((primal_from, primal_to), (dual_from, dual_to))) =
                feasible.zip(self.parameter_range(self.dual_feasibility_lp())?)
            && primal_from.max(dual_from) <= primal_to.min(dual_to)
        {
            self.follow_from(primal_from.max(dual_from))?;
            if self.path.breakpoints.is_empty() {
                return Err(Status::NumericalFailure);
            }
        }
        let ends = self.path.breakpoints.first().zip(self.path.breakpoints.last());
        match ends.map(|(first, last)| (first.parameter, last.parameter)) {
            Some((first, last)) => {
                self.add_gaps(from, first, feasible);
                self.add_gaps(last, to, feasible);
                self.confirm_gaps()
            }
            None => {
                self.add_gaps(from, to, feasible);
                let status = if feasible.is_some() { Status::Unbounded } else { Status::Infeasible };
                if self.path.gaps.is_empty() {
                    self.path.gaps.push(RangeWithoutOptimum { from, to, status });
                }
                Err(status)
            }
        }
    }

    /// Records that there is no optimum between `from` and `to`. The model is then unbounded within the range in which
    /// it is `feasible`, and infeasible elsewhere.
    fn add_gaps(&mut self, from: f64, to: f64, feasible: Option<(f64, f64)>) {
        let (first, last) = feasible.map_or((to, to), |(first, last)| (first.clamp(from, to), last.clamp(from, to)));
        let parts =
            [(from, first, Status::Infeasible), (first, last, Status::Unbounded), (last, to, Status::Infeasible)];
        let nonempty = parts.into_iter().filter(|(from, to, _)| to - from > EPSILON * from.abs().max(1.0));
        self.path.gaps.extend(nonempty.map(|(from, to, status)| RangeWithoutOptimum { from, to, status }));
    }

    /// Checks that the unbounded gaps are dual infeasible, since rounding errors may have ended the path early.
    fn confirm_gaps(&mut self) -> Result<(), Status> {
        if self.path.gaps.iter().all(|gap| gap.status != Status::Unbounded) {
            return Ok(());
        }
        let bounded = self.parameter_range(self.dual_feasibility_lp())?;
        let is_wrong = |gap: &RangeWithoutOptimum| {
            gap.status == Status::Unbounded
                && bounded.is_some_and(|(from, to)| (from..=to).contains(&gap.from.midpoint(gap.to)))
        };
        if self.path.gaps.iter().any(is_wrong) {
            self.path.gaps.clear();
            return Err(Status::NumericalFailure);
        }
        Ok(())
    }

    /// Follows the path from `start` as far as it goes, and restarts after numerical trouble.
    fn follow_from(&mut self, mut start: f64) -> Result<ParametricPathOutcome, Status> {
        let mut restarts = 0;
        loop {
            match self.solve_and_follow(start, restarts) {
                ParametricPathOutcome::Interrupted(LpStatus::Stopped) => {
                    return Err(self.budget.stop().map_or(Status::WorkLimit, Status::from));
                }
                ParametricPathOutcome::Interrupted(LpStatus::IterationLimit) => return Err(Status::IterationLimit),
                ParametricPathOutcome::Interrupted(_) if restarts == MAX_PATH_RESTARTS => {
                    return Err(Status::NumericalFailure);
                }
                ParametricPathOutcome::Interrupted(_) => {}
                outcome => return Ok(outcome),
            }
            let reached = self.path.breakpoints.last().map_or(start, |last| last.parameter);
            (start, restarts) = (reached, if reached > start { 0 } else { restarts + 1 });
        }
    }

    /// Solves the model at `start` from scratch, and pivots from breakpoint to breakpoint. Each restart has another
    /// seed, and every second one has no scaling.
    fn solve_and_follow(&mut self, start: f64, restarts: u64) -> ParametricPathOutcome {
        let Self { model, sweep, options, budget, model_at_parameter, path } = self;
        sweep.apply(model, start, model_at_parameter);
        let options = Options {
            seed: options.seed.wrapping_add(restarts),
            scaling: options.scaling && restarts.is_multiple_of(2),
            ..(*options).clone()
        };
        let mut solver = ActiveSetSolver::new(model_at_parameter, &options);
        solver.limit_iterations(options.iteration_limit.saturating_sub(path.iterations));
        solver.crash(model_at_parameter, budget);
        let status = solver.solve(budget);
        let mut visit = |distance: f64, solver: &ActiveSetSolver| {
            let parameter = if distance >= sweep.to - start { sweep.to } else { (start + distance).min(sweep.to) };
            let BasicSolution { values, duals, .. } = solver.basic_solution().in_sense(model.sense);
            sweep.apply(model, parameter, model_at_parameter);
            let optimal = |_: &f64| verify::optimality_error(model_at_parameter, &values, &duals) <= ANSWER_OPTIMALITY;
            let objective = verify::check_feasibility(model_at_parameter, &values).ok().filter(optimal);
            objective.map(|objective| path.push(TracedBreakpoint { parameter, objective, values, duals })).is_some()
        };
        let (outcome, iterations) = match status {
            LpStatus::Optimal if !visit(0.0, &solver) => {
                (ParametricPathOutcome::Interrupted(LpStatus::Failed), solver.iterations())
            }
            LpStatus::Optimal => {
                let costs: Vec<f64> = sweep.cost_rates.iter().map(|rate| model.sense.sign() * rate).collect();
                solver.follow_parametric_path((&costs, &sweep.row_bound_rates), sweep.to - start, budget, &mut visit)
            }
            LpStatus::Infeasible | LpStatus::Unbounded => {
                (ParametricPathOutcome::NoFurtherOptimum, solver.iterations())
            }
            status => (ParametricPathOutcome::Interrupted(status), solver.iterations()),
        };
        path.iterations += iterations;
        outcome
    }

    /// The model's rows and bounds, with the parameter as the last column.
    fn primal_feasibility_lp(&self) -> Model {
        let model = self.model;
        let cols = model
            .cols()
            .map(|col| ParameterLpColumn::new(model.matrix.entries(col), model.col_lower[col], model.col_upper[col]));
        self.lp_with_parameter(
            cols.collect(),
            &self.sweep.row_bound_rates,
            model.row_lower.clone(),
            model.row_upper.clone(),
        )
    }

    /// The LP that requires of `cost + λ d + Qx - A'y` and `y` the signs that make the objective bounded. It has one
    /// row for each column of the model.
    fn dual_feasibility_lp(&self) -> Model {
        let (model, sign) = (self.model, self.model.sense.sign());
        let allowed = |lower: f64, upper: f64| {
            (
                if upper.is_finite() { f64::NEG_INFINITY } else { 0.0 },
                if lower.is_finite() { f64::INFINITY } else { 0.0 },
            )
        };
        let (hessian, rows) = (model.hessian(), model.matrix.transposed());
        let as_row = |factor: f64| move |(col, value): (Col, f64)| (Row::new(col.index()), factor * value);
        let of_cols = model
            .cols()
            .map(|col| ParameterLpColumn::new(hessian.entries(col).map(as_row(1.0)), f64::NEG_INFINITY, f64::INFINITY));
        let of_rows = model.rows().map(|row| {
            let (min, max) = allowed(model.row_lower[row], model.row_upper[row]);
            ParameterLpColumn::new(rows.entries(row).map(as_row(-1.0)), min, max)
        });
        let row_bounds = |col: Col| {
            let (min, max) = allowed(model.col_lower[col], model.col_upper[col]);
            (min - sign * model.cost[col], max - sign * model.cost[col])
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = model.cols().map(row_bounds).unzip();
        let rates: Vec<f64> = self.sweep.cost_rates.iter().map(|rate| -sign * rate).collect();
        self.lp_with_parameter(of_cols.chain(of_rows).collect(), &rates, lower.into(), upper.into())
    }

    /// An LP without an objective, over these columns and the parameter, which moves the row bounds at these rates.
    fn lp_with_parameter(
        &self,
        mut cols: Vec<ParameterLpColumn>,
        rates: &[f64],
        row_lower: RowVec<f64>,
        row_upper: RowVec<f64>,
    ) -> Model {
        let entries = rates.iter().enumerate().map(|(row, rate)| (Row::new(row), -rate));
        cols.push(ParameterLpColumn::new(entries, self.sweep.from, self.sweep.to));
        Model {
            cost: ColVec::filled(cols.len(), 0.0),
            kind: ColVec::filled(cols.len(), ColKind::Continuous),
            col_lower: cols.iter().map(|col| col.lower).collect(),
            col_upper: cols.iter().map(|col| col.upper).collect(),
            matrix: ColMatrix::from_lines(rates.len(), cols.into_iter().map(|col| col.entries)),
            row_lower,
            row_upper,
            ..Model::default()
        }
    }

    /// The least and greatest value of the parameter, the last column, for which an LP is feasible.
    fn parameter_range(&mut self, model: Model) -> Result<Option<(f64, f64)>, Status> {
        let (parameter, mut ends) = (Col::new(model.num_cols() - 1), [0.0; 2]);
        let mut problem = Problem { model, ..Problem::default() };
        for (end, cost) in ends.iter_mut().zip([1.0, -1.0]) {
            problem.model.cost[parameter] = cost;
            problem.options.iteration_limit = self.options.iteration_limit.saturating_sub(self.path.iterations);
            let (answer, iterations) = lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, self.budget);
            self.path.iterations += iterations;
            *end = match (answer.status, answer.solution) {
                (Status::Optimal, Some(solution)) => solution.values[parameter].clamp(self.sweep.from, self.sweep.to),
                (Status::Infeasible, _) => return Ok(None),
                (status, _) => return Err(if status.is_proven() { Status::NumericalFailure } else { status }),
            };
        }
        Ok(Some((ends[0], ends[1].max(ends[0]))))
    }
}
