//! A column that costs nothing and can move without end in a direction that helps all its rows makes them redundant.
//!
//! It comes back having moved as little as they need, basic in the place of the row that needed most. All duals are
//! zero.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::{pairs, pairs_without};
use crate::presolve::numerics::FEASIBILITY;
use crate::presolve::postsolve::{Saved, Trail, Undo};
use crate::presolve::problem::{Kind, Problem};
use crate::presolve::range::Direction;
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Need {
    row: Row,
    coefficient: f64,
    side: f64,
    others: Saved<Col>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Yielding {
    col: Col,
    direction: BoundSide,
    /// The bound that the column moves away from.
    start: f64,
    integer: bool,
    needs: Vec<Need>,
}

/// The column has no bound in `direction`.
pub fn remove_if_yielding(problem: &mut Problem, col: Col, direction: BoundSide) -> bool {
    let column = problem.cols[col];
    let helps = |(row, value): (Row, f64)| problem.rows[row].sides[direction.times(value)].is_infinite();
    if column.cost != 0.0 || !pairs(problem.matrix.col(col)).all(helps) {
        return false;
    }
    let mut needs = Vec::new();
    for (row, coefficient) in pairs(problem.matrix.col(col)).collect::<Vec<_>>() {
        let side = problem.rows[row].sides[direction.times(-coefficient)];
        let others = problem.trail.save(pairs_without(problem.matrix.row(row), col));
        needs.push(Need { row, coefficient, side, others });
        problem.remove_row(row);
    }
    let (start, integer) = (column.bounds[direction.opposite()], column.kind == Kind::Integer);
    problem.trail.push(Yielding { col, direction, start, integer, needs });
    problem.remove_col(col, 0.0);
    problem.statistics.count(Rule::YieldingColumn);
    true
}

impl Yielding {
    /// Sets the column's value, and returns the row that decides it.
    fn place(&self, trail: &Trail, values: &mut ColVec<f64>) -> Option<&Need> {
        let sign = self.direction.sign();
        let (mut value, mut decisive) = (self.start, None);
        for need in &self.needs {
            let mut needed = (need.side - trail.dot(need.others, values)) / need.coefficient;
            if self.integer {
                needed = sign * (sign * needed - FEASIBILITY / need.coefficient.abs().max(1.0)).ceil();
            }
            if sign * needed > sign * value {
                (value, decisive) = (needed, Some(need));
            }
        }
        values[self.col] = if value.is_finite() { value } else { 0.0 };
        decisive
    }
}

impl Undo for Yielding {
    fn primal(&self, trail: &Trail, values: &mut ColVec<f64>) {
        self.place(trail, values);
    }

    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        solution.basis.cols[self.col] = match self.place(trail, &mut solution.values) {
            Some(need) => {
                solution.basis.rows[need.row] = self.direction.times(-need.coefficient).status();
                VarStatus::Basic
            }
            None if self.start.is_finite() => self.direction.opposite().status(),
            None => VarStatus::Free,
        };
    }
}
