//! Two more uses of a column that loses nothing by moving one way.
//!
//! *Dual bounds*: it need go no further the other way than the point at which every row that asks for that is
//! redundant. *Dual substitution*: if only one row holds it back, and a binary column switches that row between
//! redundant and holding it at its far bound, then it follows the binary column.

use super::bounds;
use super::probing::tie_to_binary;
use crate::index::{Col, Row};
use crate::presolve::matrix::{Entry, pairs_without};
use crate::presolve::numerics::{FEASIBILITY, ROUNDING};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, SIDES};
use crate::presolve::rules::dual::Move;
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, FAR_BOUND};

/// A longer row is hardly ever switched by one column.
const LONGEST_ROW: usize = 50;

pub fn apply_dual_moves(problem: &mut Problem) -> Outcome {
    for col in problem.all_cols() {
        for side in SIDES {
            let column = &problem.cols[col];
            if column.is_plain() && side.sign() * column.cost <= 0.0 && !follow_binary(problem, col, side) {
                bound_by_need(problem, col, side)?;
            }
        }
    }
    Ok(())
}

/// The column would like to move towards `side`.
fn bound_by_need(problem: &mut Problem, col: Col, side: BoundSide) -> Outcome {
    let (column, far) = (problem.cols[col], side.opposite());
    let mut needed = column.bounds[side];
    for entry in problem.matrix.col(col) {
        let (constraint, pushed) = (&problem.rows[entry.at], side.times(entry.value));
        if constraint.sides[pushed].is_finite() {
            let others = constraint.activity.end_without(pushed, entry.value * column.bounds[side]);
            let enough = (constraint.sides[pushed] - others) / entry.value;
            needed = far.sign() * (far.sign() * needed).max(far.sign() * enough);
            if column.bounds.room(far, needed) <= 0.0 || entry.value.abs() < bounds::SMALLEST_COEFFICIENT {
                return Ok(());
            }
        }
    }
    let needed = if column.is_integral() { side.round_inwards(needed, 0.0) } else { needed };
    if bounds::offer(problem, col, far, needed, 0.0)? {
        problem.statistics.count(Rule::DualBound);
    }
    Ok(())
}

fn follow_binary(problem: &mut Problem, col: Col, side: BoundSide) -> bool {
    let column = problem.cols[col];
    let Some(Move { blocker: Some(Entry { at: row, value, .. }), .. }) =
        Move::new(problem, col, side).filter(|step| step.price <= 0.0)
    else {
        return false;
    };
    if column.bounds.width() >= FAR_BOUND || problem.matrix.rows.len(row) > LONGEST_ROW {
        return false;
    }
    let pushed = side.times(value);
    let margin = ANSWER_FEASIBILITY + 2.0 * ROUNDING * problem.rows[row].slack(pushed).abs();
    let holding_slack = if column.is_integral() { (value.abs() - margin).max(0.0) } else { 0.0 };
    let Some((switch, weight)) = find_switch(problem, row, pushed, col, holding_slack) else { return false };
    let (free, held) = (column.bounds[side], column.bounds[side.opposite()]);
    tie_to_binary(
        problem,
        col,
        switch,
        if pushed.times(weight) == BoundSide::Upper { [free, held] } else { [held, free] },
    );
    problem.statistics.count(Rule::DualSubstitution);
    true
}

/// A binary column that makes a side redundant at one value, and leaves at most `slack` at the other.
fn find_switch(problem: &Problem, row: Row, side: BoundSide, except: Col, slack: f64) -> Option<(Col, f64)> {
    let constraint = &problem.rows[row];
    let excess = -constraint.sides.room(side, constraint.activity.end(side));
    let needed = excess.max(constraint.slack(side) - slack);
    let least = needed - (ROUNDING * needed).min(FEASIBILITY);
    pairs_without(problem.matrix.row(row), except)
        .find(|&(col, value)| value.abs() >= least && problem.cols[col].is_binary())
}
