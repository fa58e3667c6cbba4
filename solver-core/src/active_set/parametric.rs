//! Parametric quadratic programming: follows the optimum while a parameter in the costs and row bounds rises.
//!
//! Both the primal and the dual variables are kept feasible, so every point on the way is optimal for its value of the
//! parameter. The complement of the variable that blocks a step drives the next one, away from its own limit (Lemke's
//! complementary pivot rule). The parameter never falls; where it stays the same during a step, the solution jumps.

use super::ActiveSetSolver;
use super::major_cycle::{ActiveSetInterruption, DistinguishedVariable, DrivingVariable, MaintainedFeasibility};
use super::solver::ActiveSetLimits;
use crate::budget::Budget;
use crate::dense::largest;
use crate::linalg::nearest_power_of_two;
use crate::simplex::LpStatus;

/// A path that takes this many steps for each column and row without moving the parameter is cycling.
const MAX_STALLED_STEPS_PER_PAIR: u64 = 100;

/// How following the path of a parametric QP ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParametricPathOutcome {
    /// The parameter has reached the end of its range.
    Completed,
    /// There is no optimum for any larger value of the parameter.
    NoFurtherOptimum,
    /// A limit came first, or the arithmetic failed.
    Interrupted(LpStatus),
}

impl ActiveSetSolver {
    /// From an optimum, adds up to `length` times `costs` to the costs, those of a minimisation, and moves the row
    /// bounds by as many times `row_bounds`. After each step that moves, `visit` is called with the parameter's value,
    /// and may reject the point by returning false. Returns the outcome and the total number of iterations.
    pub(crate) fn follow_parametric_path(
        mut self,
        (costs, row_bounds): (&[f64], &[f64]),
        length: f64,
        budget: &mut Budget,
        visit: &mut dyn FnMut(f64, &ActiveSetSolver) -> bool,
    ) -> (ParametricPathOutcome, u64) {
        let qp = &self.tableau.qp;
        let of_costs = costs.iter().zip(&qp.scale).map(|(cost, scale)| -cost * scale * qp.cost_scale);
        let of_row_bounds = row_bounds.iter().zip(&qp.scale[costs.len()..]).map(|(rate, scale)| rate / scale);
        let column: Vec<f64> = of_costs.chain(of_row_bounds).collect();
        let size = nearest_power_of_two(largest(&column));
        let entries = column.iter().enumerate().filter(|&(_, &value)| value != 0.0);
        self.tableau.set_parameter(entries.map(|(at, value)| (at, value / size)), 0.0);
        let distinguished =
            DistinguishedVariable { var: self.tableau.parameter(), target: length * size, direction: 1.0 };
        self.tableau.lu.set_watchdog(Some(budget));
        let mut limits =
            ActiveSetLimits { budget, last_iteration: self.iteration_limit, cutoff: f64::INFINITY, observer: None };
        let outcome =
            self.pivot_along_path(distinguished, &mut limits, &mut |value, solver| visit(value / size, solver));
        let interrupted = |interruption| match interruption {
            ActiveSetInterruption::Finished(status) => ParametricPathOutcome::Interrupted(status),
            ActiveSetInterruption::NumericalFailure => ParametricPathOutcome::Interrupted(LpStatus::Failed),
        };
        (outcome.unwrap_or_else(interrupted), self.iterations)
    }

    fn pivot_along_path(
        &mut self,
        distinguished: DistinguishedVariable,
        limits: &mut ActiveSetLimits,
        visit: &mut dyn FnMut(f64, &ActiveSetSolver) -> bool,
    ) -> Result<ParametricPathOutcome, ActiveSetInterruption> {
        let mut driving = DrivingVariable { var: distinguished.var, direction: 1.0 };
        while self.stalled_cycles <= MAX_STALLED_STEPS_PER_PAIR * (1 + self.tableau.num_pairs() as u64) {
            self.check_limits(limits)?;
            self.tableau.compute_column(driving.var);
            let Some(blocking) = self.ratio_test(distinguished, driving, MaintainedFeasibility::Both, 1.0) else {
                if self.tableau.lu.updates() == 0 {
                    return Ok(ParametricPathOutcome::NoFurtherOptimum);
                }
                self.refactorise()?;
                continue;
            };
            let before = self.tableau.vars[distinguished.var].value;
            if !self.take_step(distinguished, driving, blocking)? {
                continue;
            }
            self.record_progress(self.tableau.vars[distinguished.var].value - before);
            if (blocking.step > 0.0 || blocking.var == distinguished.var)
                && !visit(self.tableau.vars[distinguished.var].value, self)
            {
                break;
            }
            if blocking.var == distinguished.var {
                return Ok(ParametricPathOutcome::Completed);
            }
            driving = DrivingVariable { var: self.tableau.complement(blocking.var), direction: -blocking.direction };
        }
        Err(ActiveSetInterruption::NumericalFailure)
    }
}
