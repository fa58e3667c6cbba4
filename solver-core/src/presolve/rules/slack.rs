//! A singleton column without cost is a slack: it only widens its row's sides. In an equation, any one singleton can
//! be made costless by adding a multiple of the equation to the objective.
//!
//! If the wider row is tight, the slack comes back at the bound that made it so. Otherwise one of the slack and the
//! row is basic and the other at a bound.

use serde::{Deserialize, Serialize};

use super::parallel_cols::{Part, split};
use super::substitution::keeps_integrality;
use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::{Entry, pairs};
use crate::presolve::postsolve::{Saved, Trail, Undo, active_side};
use crate::presolve::problem::{Kind, Outcome, Problem};
use crate::presolve::range::{Direction, Range};
use crate::presolve::statistics::Rule;
use crate::solution::BasicSolution;

/// A slack's coefficient is at least this in size, since the row's error is divided by it.
const SMALLEST_COEFFICIENT: f64 = 1e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Slack {
    col: Col,
    coefficient: f64,
    bounds: Range,
    /// The row's sides while it held this slack.
    sides: Range,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slacks {
    row: Row,
    /// The multiple of the equation that was taken from the objective.
    price: f64,
    slacks: Vec<Slack>,
    others: Saved<Col>,
}

pub fn absorb_slacks(problem: &mut Problem) -> Outcome {
    let mut seen = vec![false; problem.rows.len()];
    for col in problem.all_cols() {
        if problem.matrix.cols.len(col) == 1 {
            let row = problem.matrix.col(col)[0].at;
            if !std::mem::replace(&mut seen[row.0 as usize], true) {
                absorb_in_row(problem, row);
            }
        }
    }
    Ok(())
}

fn absorb_in_row(problem: &mut Problem, row: Row) {
    let sides = problem.rows[row].sides;
    let is_singleton = |entry: &&Entry<Col>| {
        let column = &problem.cols[entry.at];
        problem.matrix.cols.len(entry.at) == 1 && column.is_plain() && entry.value.abs() >= SMALLEST_COEFFICIENT
    };
    let mut singletons: Vec<_> = problem.matrix.row(row).iter().filter(is_singleton).copied().collect();
    let price = if sides.is_point() && !problem.discrete { reprice(problem, row, &singletons) } else { 0.0 };
    singletons.retain(|entry| problem.cols[entry.at].cost == 0.0);
    let is_integer = |entry: &Entry<Col>| problem.cols[entry.at].kind == Kind::Integer;
    if singletons.iter().all(is_integer) {
        singletons.truncate(1);
        singletons
            .retain(|entry| sides.is_point() && keeps_integrality(problem, row, entry.at, entry.value, sides.lower()));
        if !singletons.is_empty() {
            problem.matrix.row(row).iter().for_each(|entry| problem.cols[entry.at].kind = Kind::Integer);
        }
    } else {
        singletons.retain(|entry| !is_integer(entry));
    }
    if singletons.is_empty() {
        return;
    }
    let slacks = singletons.iter().map(|entry| absorb(problem, row, entry)).collect();
    let others = problem.trail.save(pairs(problem.matrix.row(row)));
    problem.trail.push(Slacks { row, price, slacks, others });
}

/// Makes one singleton of an equation costless, and returns the multiple of the equation that this takes. The one with
/// the smallest price disturbs the objective least.
fn reprice(problem: &mut Problem, row: Row, singletons: &[Entry<Col>]) -> f64 {
    let prices = singletons.iter().map(|entry| problem.cols[entry.at].cost / entry.value);
    let price = prices.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let entries: Vec<_> = pairs(problem.matrix.row(row)).collect();
    problem.add_equation_to_cost(-price, &entries, problem.rows[row].sides.lower());
    price
}

fn absorb(problem: &mut Problem, row: Row, entry: &Entry<Col>) -> Slack {
    let (bounds, sides) = (problem.cols[entry.at].bounds, problem.rows[row].sides);
    problem.remove_col(entry.at, 0.0);
    problem.set_sides(row, sides - bounds * entry.value);
    problem.statistics.count(Rule::SlackColumn);
    Slack { col: entry.at, coefficient: entry.value, bounds, sides }
}

impl Slack {
    /// Splits the rest of the row as `activity - coefficient * slack`.
    fn split(&self, rest: f64) -> (Part, Part) {
        split(rest, self.sides, -self.coefficient, self.bounds)
    }
}

impl Undo for Slacks {
    fn primal(&self, trail: &Trail, values: &mut ColVec<f64>) {
        let mut rest = trail.dot(self.others, values);
        for slack in self.slacks.iter().rev() {
            values[slack.col] = slack.split(rest).1.value;
            rest += slack.coefficient * values[slack.col];
        }
    }

    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        let (mut rest, dual) = (trail.dot(self.others, &solution.values), solution.duals[self.row]);
        for slack in self.slacks.iter().rev() {
            let row_status = &mut solution.basis.rows[self.row];
            let part = match active_side(row_status, dual, slack.sides.is_point() && slack.bounds.is_point()) {
                Some(side) => Part::at(slack.bounds, side.times(-slack.coefficient)),
                // The equation's dual will not be zero, so it must not be basic.
                None if slack.sides.is_point() => {
                    *row_status = VarStatus::AtLower;
                    Part { status: VarStatus::Basic, ..slack.split(rest).1 }
                }
                None => {
                    let (activity, part) = slack.split(rest);
                    *row_status = activity.status;
                    part
                }
            };
            (solution.values[slack.col], solution.basis.cols[slack.col]) = (part.value, part.status);
            solution.reduced_costs[slack.col] = -slack.coefficient * dual;
            rest += slack.coefficient * part.value;
        }
        solution.duals[self.row] += self.price;
    }
}
