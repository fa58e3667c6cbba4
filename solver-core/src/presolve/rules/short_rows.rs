//! Singleton rows and doubleton equations, which both turn into bounds of a column.
//!
//! A singleton row is such bounds and no more. In `ax + by = c`, the bounds of `x` pass to `y`, which leaves `x` free
//! to be substituted. If the column ends up at a bound that it was given, it becomes basic and hands its reduced cost
//! to the true owner of that bound: the singleton row, or `x`.

use serde::{Deserialize, Serialize};

use super::substitution;
use crate::basis::VarStatus;
use crate::index::{Col, Row};
use crate::presolve::matrix::Entry;
use crate::presolve::numerics::FEASIBILITY;
use crate::presolve::postsolve::{Trail, Undo, active_side};
use crate::presolve::problem::{Kind, Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BasicSolution;
use crate::tolerance::INFINITE_BOUND;

/// The largest factor by which substituting a doubleton may multiply coefficients and errors.
const LARGEST_RATIO: f64 = 1e4;

/// Up to this factor, the shorter column is substituted whichever has the larger coefficient.
const HARMLESS_RATIO: f64 = 1e2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundsFromRow {
    row: Row,
    col: Col,
    coefficient: f64,
    /// The other column of a doubleton, with its coefficient.
    partner: Option<(Col, f64)>,
    /// For each side, whether the bound came from the row.
    given: [bool; 2],
    fixed: bool,
}

/// Bounds a column so that its term in the row lies in `terms`. Says no if that takes a bound too large to be one.
fn give_bounds(
    problem: &mut Problem,
    row: Row,
    entry: Entry<Col>,
    terms: Range,
    partner: Option<(Col, f64)>,
) -> Outcome<bool> {
    let (col, coefficient) = (entry.at, entry.value);
    if terms.magnitude() >= INFINITE_BOUND * coefficient.abs() {
        return Ok(false);
    }
    let tolerance = problem.rows[row].noise() + FEASIBILITY * partner.map_or(1.0, |(_, value)| value.abs());
    let mut given = [false; 2];
    for side in SIDES {
        let bound = terms[side.times(coefficient)] / coefficient + 0.0;
        given[side as usize] = problem.tighten(col, side, bound, tolerance / coefficient.abs())?;
    }
    if !problem.discrete && given != [false; 2] {
        let fixed = problem.cols[col].bounds.is_point();
        problem.trail.push(BoundsFromRow { row, col, coefficient, partner, given, fixed });
    }
    Ok(true)
}

pub fn remove_singleton(problem: &mut Problem, row: Row) -> Outcome {
    if give_bounds(problem, row, problem.matrix.row(row)[0], problem.rows[row].sides, None)? {
        problem.remove_row(row);
        problem.statistics.count(Rule::SingletonRow);
    }
    Ok(())
}

pub fn remove_doubleton(problem: &mut Problem, row: Row) -> Outcome {
    let (first, second) = (problem.matrix.row(row)[0], problem.matrix.row(row)[1]);
    let allowed = |&(gone, kept): &(Entry<Col>, Entry<Col>)| {
        !problem.keeps_doubletons
            && kept.value.abs() <= LARGEST_RATIO * gone.value.abs()
            && problem.cols[gone.at].is_plain()
            && substitution::keeps_integrality(problem, row, gone.at, gone.value, problem.rows[row].sides.lower())
    };
    let drawbacks = |&(gone, kept): &(Entry<Col>, Entry<Col>)| {
        let (column, risky) = (&problem.cols[gone.at], kept.value.abs() > HARMLESS_RATIO * gone.value.abs());
        (column.kind == Kind::Integer, column.is_binary(), risky, problem.matrix.cols.len(gone.at))
    };
    let Some((gone, kept)) = [(first, second), (second, first)].into_iter().filter(allowed).min_by_key(drawbacks)
    else {
        return Ok(());
    };
    let terms = problem.rows[row].sides - problem.cols[gone.at].bounds * gone.value;
    if give_bounds(problem, row, kept, terms, Some((gone.at, gone.value)))? {
        substitution::substitute(problem, row, gone.at);
        problem.statistics.count(Rule::DoubletonEquation);
    }
    Ok(())
}

impl Undo for BoundsFromRow {
    fn basic(&self, _: &Trail, solution: &mut BasicSolution) {
        let reduced_cost = solution.reduced_costs[self.col];
        let side = active_side(&mut solution.basis.cols[self.col], reduced_cost, self.fixed);
        let Some(side) = side.filter(|&side| self.given[side as usize]) else { return };
        let (dual, term_side) = (reduced_cost / self.coefficient, side.times(self.coefficient));
        solution.duals[self.row] += dual;
        (solution.reduced_costs[self.col], solution.basis.cols[self.col]) = (0.0, VarStatus::Basic);
        match self.partner {
            None => solution.basis.rows[self.row] = term_side.status(),
            Some((partner, coefficient)) => {
                solution.reduced_costs[partner] = -coefficient * dual;
                solution.basis.cols[partner] = term_side.times(-coefficient).status();
            }
        }
    }
}
