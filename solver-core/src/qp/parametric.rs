//! Parametric programming: the optimum of
//!
//! ```text
//! offset + (cost + λ d)'x + x'Qx/2    subject to    row_lower + λ e <= Ax <= row_upper + λ e
//! ```
//!
//! and the bounds, for every `λ` in a range. The `λ` that have an optimum form an interval, on which the solution and
//! the duals are piecewise linear. The active-set method solves at its start and pivots from breakpoint to breakpoint.

use super::{Convexity, check_convexity_within};
use crate::active_set::{ActiveSet, Leg};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::link::NoCoordinator;
use crate::model::{ColKind, ColMatrix, Model};
use crate::options::{Method, Options};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, Status};
use crate::tolerance::{ANSWER_OPTIMALITY, EPSILON};
use crate::{lp, verify};

/// The path is taken up again from a fresh solve after numerical trouble, unless so many did not get further.
const MOST_RESTARTS: u64 = 5;

/// Values of the parameter that differ by less than this share are the same.
const SAME_PARAMETER: f64 = 1e-12;

/// How a model depends on the parameter, and the range of that.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sweep {
    /// `d`, one for each column.
    pub costs: ColVec<f64>,
    /// `e`, one for each row.
    pub sides: RowVec<f64>,
    pub from: f64,
    pub to: f64,
}

/// An optimum for one value of the parameter, in the model's own sense.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Breakpoint {
    pub parameter: f64,
    pub objective: f64,
    pub values: ColVec<f64>,
    pub duals: RowVec<f64>,
}

/// A part of the range without an optimum. Its status is `Infeasible` or `Unbounded`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub from: f64,
    pub to: f64,
    pub status: Status,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// `Optimal` if the whole range has been explored and some of it has an optimum, `Infeasible` or `Unbounded` if
    /// none has, and otherwise why the path is cut short.
    pub status: Status,
    /// In ascending order, the ends included. Values and duals are linear between neighbours; two with the same
    /// parameter are the limits from below and above, where those jump.
    pub breakpoints: Vec<Breakpoint>,
    pub gaps: Vec<Gap>,
    pub iterations: u64,
}

/// Why a sweep cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSweep(pub String);

impl Path {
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

    /// Of the points for one value of the parameter only the first and the last are kept, and at the start the last.
    fn push(&mut self, mut point: Breakpoint) {
        let is_same = |other: &&Breakpoint| point.parameter <= other.parameter + SAME_PARAMETER * other.parameter.abs();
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

impl Sweep {
    fn validate(&self, model: &Model) -> Result<(), InvalidSweep> {
        model.validate().map_err(|error| InvalidSweep(error.to_string()))?;
        let checks = [
            (!model.is_mip(), "parametric programming needs a continuous model, and this one is discrete"),
            (
                (self.costs.len(), self.sides.len()) == (model.num_cols(), model.num_rows()),
                "the sweep has other rows or columns than the model",
            ),
            (
                self.costs.iter().chain(self.sides.iter()).all(|rate| rate.is_finite()),
                "a rate of the sweep is not finite",
            ),
            (
                (self.to - self.from).is_finite() && self.from <= self.to,
                "the parameter's range has to be finite, and must not end before it starts",
            ),
        ];
        checks.into_iter().find(|check| !check.0).map_or(Ok(()), |(_, flaw)| Err(InvalidSweep(flaw.into())))
    }

    /// Gives `moved`, a copy of `model`, the costs and sides of one value of the parameter.
    pub fn apply(&self, model: &Model, parameter: f64, moved: &mut Model) {
        model.cols().for_each(|col| moved.cost[col] = model.cost[col] + parameter * self.costs[col]);
        for row in model.rows() {
            moved.row_lower[row] = model.row_lower[row] + parameter * self.sides[row];
            moved.row_upper[row] = model.row_upper[row] + parameter * self.sides[row];
        }
    }
}

/// Every breakpoint has met the optimality conditions of its own model.
pub fn trace(model: &Model, sweep: &Sweep, options: &Options, budget: &mut Budget) -> Result<Path, InvalidSweep> {
    sweep.validate(model)?;
    let path = Path { status: Status::Optimal, breakpoints: Vec::new(), gaps: Vec::new(), iterations: 0 };
    if check_convexity_within(model, budget).map_err(|error| InvalidSweep(error.to_string()))? == Convexity::Unknown {
        return Ok(Path { status: budget.stop().map_or(Status::WorkLimit, Status::from), ..path });
    }
    let mut tracer = Tracer { model, sweep, options, budget, moved: model.clone(), path };
    if let Err(status) = tracer.explore() {
        tracer.path.status = status;
    }
    Ok(tracer.path)
}

/// A column's entries and bounds.
type Column = (Vec<(Row, f64)>, f64, f64);

struct Tracer<'a> {
    model: &'a Model,
    sweep: &'a Sweep,
    options: &'a Options,
    budget: &'a mut Budget,
    moved: Model,
    path: Path,
}

impl Tracer<'_> {
    fn explore(&mut self) -> Result<(), Status> {
        let Sweep { from, to, .. } = *self.sweep;
        if self.follow_from(from)? == Leg::Arrived {
            return Ok(());
        }
        let feasible = self.interval(self.primal_conditions())?;
        if self.path.breakpoints.is_empty()
            && let Some((primal, dual)) = feasible.zip(self.interval(self.dual_conditions())?)
            && primal.0.max(dual.0) <= primal.1.min(dual.1)
        {
            self.follow_from(primal.0.max(dual.0))?;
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
                    self.path.gaps.push(Gap { from, to, status });
                }
                Err(status)
            }
        }
    }

    /// Without an optimum, the model is unbounded where it is feasible.
    fn add_gaps(&mut self, from: f64, to: f64, feasible: Option<(f64, f64)>) {
        let (first, last) = feasible.map_or((to, to), |(first, last)| (first.clamp(from, to), last.clamp(from, to)));
        let parts =
            [(from, first, Status::Infeasible), (first, last, Status::Unbounded), (last, to, Status::Infeasible)];
        let real = parts.into_iter().filter(|part| part.1 - part.0 > EPSILON * part.0.abs().max(1.0));
        self.path.gaps.extend(real.map(|(from, to, status)| Gap { from, to, status }));
    }

    /// A path that rounding has ended early must not pass for an unbounded stretch.
    fn confirm_gaps(&mut self) -> Result<(), Status> {
        if self.path.gaps.iter().all(|gap| gap.status != Status::Unbounded) {
            return Ok(());
        }
        let bounded = self.interval(self.dual_conditions())?;
        let is_false = |gap: &Gap| {
            gap.status == Status::Unbounded
                && bounded.is_some_and(|ends| (ends.0..=ends.1).contains(&gap.from.midpoint(gap.to)))
        };
        if self.path.gaps.iter().any(is_false) {
            self.path.gaps.clear();
            return Err(Status::NumericalFailure);
        }
        Ok(())
    }

    fn follow_from(&mut self, mut start: f64) -> Result<Leg, Status> {
        let mut restarts = 0;
        loop {
            match self.leg(start, restarts) {
                Leg::Halted(LpStatus::Stopped) => {
                    return Err(self.budget.stop().map_or(Status::WorkLimit, Status::from));
                }
                Leg::Halted(LpStatus::IterationLimit) => return Err(Status::IterationLimit),
                Leg::Halted(_) if restarts == MOST_RESTARTS => return Err(Status::NumericalFailure),
                Leg::Halted(_) => {}
                leg => return Ok(leg),
            }
            let reached = self.path.breakpoints.last().map_or(start, |last| last.parameter);
            (start, restarts) = (reached, if reached > start { 0 } else { restarts + 1 });
        }
    }

    fn leg(&mut self, start: f64, restarts: u64) -> Leg {
        let Self { model, sweep, options, budget, moved, path } = self;
        sweep.apply(model, start, moved);
        let options = Options {
            seed: options.seed.wrapping_add(restarts),
            scaling: options.scaling && restarts.is_multiple_of(2),
            ..(*options).clone()
        };
        let mut solver = ActiveSet::new(moved, &options);
        solver.limit_iterations(options.iteration_limit.saturating_sub(path.iterations));
        solver.crash(moved, budget);
        let status = solver.solve(budget);
        let mut visit = |distance: f64, solver: &ActiveSet| {
            let parameter = if distance >= sweep.to - start { sweep.to } else { (start + distance).min(sweep.to) };
            let BasicSolution { values, duals, .. } = solver.basic_solution().in_sense(model.sense);
            sweep.apply(model, parameter, moved);
            let optimal = |_: &f64| verify::optimality_error(moved, &values, &duals) <= ANSWER_OPTIMALITY;
            let objective = verify::check(moved, &values).ok().filter(optimal);
            objective.map(|objective| path.push(Breakpoint { parameter, objective, values, duals })).is_some()
        };
        let (leg, iterations) = match status {
            LpStatus::Optimal if !visit(0.0, &solver) => (Leg::Halted(LpStatus::Failed), solver.iterations()),
            LpStatus::Optimal => {
                let costs: Vec<f64> = sweep.costs.iter().map(|rate| model.sense.sign() * rate).collect();
                solver.follow((&costs, &sweep.sides), sweep.to - start, budget, &mut visit)
            }
            LpStatus::Infeasible | LpStatus::Unbounded => (Leg::Ended, solver.iterations()),
            status => (Leg::Halted(status), solver.iterations()),
        };
        path.iterations += iterations;
        leg
    }

    /// The rows and bounds, with the parameter as the last column.
    fn primal_conditions(&self) -> Model {
        let model = self.model;
        let cols =
            model.cols().map(|col| (model.matrix.entries(col).collect(), model.col_lower[col], model.col_upper[col]));
        self.conditions(cols.collect(), &self.sweep.sides, (model.row_lower.clone(), model.row_upper.clone()))
    }

    /// The signs that `cost + λ d + Qx - A'y` and `y` need for the objective to be bounded: one row for each column.
    fn dual_conditions(&self) -> Model {
        let (model, sign) = (self.model, self.model.sense.sign());
        let allowed = |lower: f64, upper: f64| {
            (
                if upper.is_finite() { f64::NEG_INFINITY } else { 0.0 },
                if lower.is_finite() { f64::INFINITY } else { 0.0 },
            )
        };
        let (hessian, rows) = (model.hessian(), model.matrix.transposed());
        let as_row = |factor: f64| move |(col, value): (Col, f64)| (Row::new(col.index()), factor * value);
        let of_cols =
            model.cols().map(|col| (hessian.entries(col).map(as_row(1.0)).collect(), f64::NEG_INFINITY, f64::INFINITY));
        let of_rows = model.rows().map(|row| {
            let (least, most) = allowed(model.row_lower[row], model.row_upper[row]);
            (rows.entries(row).map(as_row(-1.0)).collect(), least, most)
        });
        let side = |col: Col| {
            let (least, most) = allowed(model.col_lower[col], model.col_upper[col]);
            (least - sign * model.cost[col], most - sign * model.cost[col])
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = model.cols().map(side).unzip();
        let rates: Vec<f64> = self.sweep.costs.iter().map(|rate| -sign * rate).collect();
        self.conditions(of_cols.chain(of_rows).collect(), &rates, (lower.into(), upper.into()))
    }

    /// An LP of these columns and the parameter, which moves the sides at these rates.
    fn conditions(&self, mut cols: Vec<Column>, rates: &[f64], sides: (RowVec<f64>, RowVec<f64>)) -> Model {
        cols.push((
            rates.iter().enumerate().map(|(row, rate)| (Row::new(row), -rate)).collect(),
            self.sweep.from,
            self.sweep.to,
        ));
        Model {
            cost: ColVec::filled(cols.len(), 0.0),
            kind: ColVec::filled(cols.len(), ColKind::Continuous),
            col_lower: cols.iter().map(|col| col.1).collect(),
            col_upper: cols.iter().map(|col| col.2).collect(),
            matrix: ColMatrix::from_lines(rates.len(), cols.into_iter().map(|col| col.0)),
            row_lower: sides.0,
            row_upper: sides.1,
            ..Model::default()
        }
    }

    /// The least and greatest value of the parameter for which some conditions can hold.
    fn interval(&mut self, model: Model) -> Result<Option<(f64, f64)>, Status> {
        let (parameter, mut ends) = (Col::new(model.num_cols() - 1), [0.0; 2]);
        let mut problem = Problem { model, ..Problem::default() };
        for (end, cost) in ends.iter_mut().zip([1.0, -1.0]) {
            problem.model.cost[parameter] = cost;
            problem.options.iteration_limit = self.options.iteration_limit.saturating_sub(self.path.iterations);
            let (answer, iterations) = lp::solve(&problem, Method::Dual, &mut NoCoordinator, self.budget);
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
