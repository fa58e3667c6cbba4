//! A row whose activity only just reaches a side fixes each of its columns at the bound that helps.
//!
//! Afterwards those columns may have reduced costs of the wrong sign. The row takes the smallest dual that mends them
//! all, and the column that needed it becomes basic in the row's place.

use serde::{Deserialize, Serialize};

use super::fixed;
use crate::basis::VarStatus;
use crate::index::{Col, Row};
use crate::presolve::matrix::pairs;
use crate::presolve::postsolve::{Saved, Trail, Undo};
use crate::presolve::problem::Problem;
use crate::presolve::range::Direction;
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::EPSILON;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forcing {
    row: Row,
    side: BoundSide,
    entries: Saved<Col>,
}

pub fn force(problem: &mut Problem, row: Row, side: BoundSide) -> bool {
    let slack = problem.rows[row].slack(side);
    if slack > EPSILON || problem.matrix.row(row).iter().any(|entry| slack > EPSILON * entry.value.abs()) {
        return false;
    }
    let entries: Vec<_> = pairs(problem.matrix.row(row)).collect();
    if !problem.discrete {
        let entries = problem.trail.save(entries.iter().copied());
        problem.trail.push(Forcing { row, side, entries });
    }
    problem.remove_row(row);
    entries.into_iter().for_each(|(col, value)| fixed::fix_at(problem, col, side.opposite().times(value)));
    problem.statistics.count(Rule::ForcingRow);
    true
}

impl Undo for Forcing {
    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        let needs = trail.entries(self.entries).map(|(col, value)| (col, solution.reduced_costs[col] / value));
        let size = |need: &(Col, f64)| -self.side.sign() * need.1;
        let Some((col, dual)) = needs.filter(|need| size(need) > 0.0).max_by(|a, b| size(a).total_cmp(&size(b))) else {
            return;
        };
        trail.entries(self.entries).for_each(|(col, value)| solution.reduced_costs[col] -= value * dual);
        (solution.duals[self.row], solution.basis.rows[self.row]) = (dual, self.side.status());
        (solution.reduced_costs[col], solution.basis.cols[col]) = (0.0, VarStatus::Basic);
    }
}
