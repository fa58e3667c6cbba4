//! Follows the optimum while the parameter rises.
//!
//! Both kinds of variable are guarded, so every point on the way is optimal for its value of the parameter. The
//! complement of the variable that blocks a step drives the next one, into its own range (Lemke's rule). The parameter
//! never falls; where it stands still, the solution jumps.

use super::pursuit::{Driver, Goal, Guard, Halt};
use super::{ActiveSet, Limits};
use crate::budget::Budget;
use crate::simplex::LpStatus;

/// A path that takes this many steps for each pair without moving is cycling.
const MOST_IDLE: u64 = 100;

/// How following a path ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leg {
    Arrived,
    /// There is no optimum any further on.
    Ended,
    /// A limit came first, or the arithmetic failed.
    Halted(LpStatus),
}

impl ActiveSet {
    /// From an optimum, adds up to `length` times `costs` to the costs, those of a minimisation, and moves the rows'
    /// sides by as many times `sides`. After each step that moves, `visit` sees how far the parameter has come, and
    /// may refuse the point. The solver is of no further use.
    pub(crate) fn follow(
        mut self,
        (costs, sides): (&[f64], &[f64]),
        length: f64,
        budget: &mut Budget,
        visit: &mut dyn FnMut(f64, &ActiveSet) -> bool,
    ) -> (Leg, u64) {
        let data = &self.tableau.data;
        let of_costs = costs.iter().zip(&data.scale).map(|(cost, scale)| -cost * scale * data.cost_scale);
        let of_sides = sides.iter().zip(&data.scale[costs.len()..]).map(|(side, scale)| side / scale);
        let column: Vec<f64> = of_costs.chain(of_sides).collect();
        let size = crate::linalg::power_of_two(crate::dense::largest(&column));
        let entries = column.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        self.tableau.set_parameter(entries.map(|(at, value)| (at, value / size)), 0.0);
        let goal = Goal { var: self.tableau.parameter(), value: length * size, heading: 1.0 };
        self.tableau.lu.set_watchdog(Some(budget));
        let mut limits = Limits { budget, last_iteration: self.iteration_limit, cutoff: f64::INFINITY, observer: None };
        let leg = self.walk(goal, &mut limits, &mut |value, solver| visit(value / size, solver));
        let halted = |halt| Leg::Halted(if let Halt::Over(status) = halt { status } else { LpStatus::Failed });
        (leg.unwrap_or_else(halted), self.iterations)
    }

    fn walk(
        &mut self,
        goal: Goal,
        limits: &mut Limits,
        visit: &mut dyn FnMut(f64, &ActiveSet) -> bool,
    ) -> Result<Leg, Halt> {
        let mut driver = Driver { var: goal.var, direction: 1.0 };
        while self.idle <= MOST_IDLE * (1 + self.tableau.pairs() as u64) {
            self.charge(limits)?;
            self.tableau.compute_column(driver.var);
            let Some(block) = self.ratio_test(goal, driver, Guard::Both, 1.0) else {
                if self.tableau.lu.updates() == 0 {
                    return Ok(Leg::Ended);
                }
                self.refactorise()?;
                continue;
            };
            let before = self.tableau.vars[goal.var].value;
            if !self.take_step(goal, driver, block)? {
                continue;
            }
            self.note_progress(self.tableau.vars[goal.var].value - before);
            if (block.step > 0.0 || block.var == goal.var) && !visit(self.tableau.vars[goal.var].value, self) {
                break;
            }
            if block.var == goal.var {
                return Ok(Leg::Arrived);
            }
            driver = Driver { var: self.tableau.complement(block.var), direction: -block.direction };
        }
        Err(Halt::Trouble)
    }
}
