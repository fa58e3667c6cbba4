//! A column with a known value moves into the sides, the objective's constant and its quadratic partners' costs.
//!
//! It comes back nonbasic, with the reduced cost `c + Qx - a'y` over the rows that it had at the time.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::pairs;
use crate::presolve::postsolve::{Saved, Trail, Undo};
use crate::presolve::problem::Problem;
use crate::presolve::range::Direction;
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};

/// A column that is fixed further out stays in Q. Its square would round away the digits that nodes are pruned on.
const LARGEST_QUADRATIC_VALUE: f64 = 1e4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fixed {
    col: Col,
    status: VarStatus,
    value: f64,
    cost: f64,
    entries: Saved<Row>,
    quadratic: Saved<Col>,
}

impl Fixed {
    pub fn primal_only(col: Col, value: f64) -> Self {
        let (entries, quadratic) = Default::default();
        Self { col, status: VarStatus::AtLower, value, cost: 0.0, entries, quadratic }
    }
}

pub fn remove_if_fixed(problem: &mut Problem, col: Col) -> bool {
    let fixed = problem.cols[col].bounds.is_point();
    if fixed {
        fix_at(problem, col, BoundSide::Lower);
        if !problem.cols[col].alive {
            problem.statistics.count(Rule::FixedColumn);
        }
    }
    fixed
}

pub fn fix_at(problem: &mut Problem, col: Col, side: BoundSide) {
    fix(problem, col, problem.cols[col].bounds[side], side.status());
}

pub fn fix(problem: &mut Problem, col: Col, value: f64, status: VarStatus) {
    let quadratic: Vec<_> = problem.quadratic_terms(col).collect();
    // The column holds its place in a protected row, or in a set until the set lets go of it.
    let is_held = problem.cols[col].pins as usize > quadratic.len();
    if is_held || (problem.discrete && !quadratic.is_empty() && value.abs() > LARGEST_QUADRATIC_VALUE) {
        return problem.empty_col(col, value);
    }
    let mut record = Fixed { status, cost: problem.cols[col].cost, ..Fixed::primal_only(col, value) };
    if !problem.discrete {
        record.entries = problem.trail.save(pairs(problem.matrix.col(col)));
        record.quadratic = problem.trail.save(quadratic.iter().copied());
    }
    problem.trail.push(record);
    for (other, weight) in quadratic {
        problem.cols[other].cost += if other == col { 0.5 } else { 1.0 } * weight * value;
        problem.cols[other].pins -= 1;
        problem.touch_col(other);
    }
    problem.remove_col(col, value);
}

impl Undo for Fixed {
    fn primal(&self, _: &Trail, values: &mut ColVec<f64>) {
        values[self.col] = self.value;
    }

    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        self.primal(trail, &mut solution.values);
        let gradient = self.cost + trail.dot(self.quadratic, &solution.values);
        solution.reduced_costs[self.col] = gradient - trail.dot(self.entries, &solution.duals);
        solution.basis.cols[self.col] = self.status;
    }
}
