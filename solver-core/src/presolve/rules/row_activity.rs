//! What a row's least and greatest activity say about it.
//!
//! A side that the activity cannot reach makes the model infeasible, one that it cannot pass is redundant, and one
//! that it only just reaches is forcing.

use super::{forcing, short_rows};
use crate::index::Row;
use crate::presolve::numerics::ROUNDING;
use crate::presolve::problem::{Outcome, Problem, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

pub fn reduce_row(problem: &mut Problem, row: Row) -> Outcome {
    let (constraint, len) = (problem.rows[row], problem.matrix.rows.len(row));
    let mut needed = constraint.sides;
    for side in SIDES {
        if constraint.slack(side) < -constraint.tolerance() {
            return check_violation(problem, row, side);
        }
        if len == 0 || constraint.sides[side].is_infinite() || is_redundant(problem, row, side) {
            needed[side] = Range::ALL[side];
        }
    }
    if needed == Range::ALL {
        problem.statistics.count(if len == 0 { Rule::EmptyRow } else { Rule::RedundantRow });
        problem.remove_row(row);
        return Ok(());
    }
    if len == 1 {
        return short_rows::remove_singleton(problem, row);
    }
    if SIDES.into_iter().any(|side| forcing::force(problem, row, side)) {
        return Ok(());
    }
    if constraint.sides.is_point() {
        if len == 2 {
            short_rows::remove_doubleton(problem, row)?;
        }
    } else if needed != constraint.sides {
        problem.set_sides(row, needed);
    }
    Ok(())
}

fn is_redundant(problem: &Problem, row: Row, side: BoundSide) -> bool {
    let constraint = &problem.rows[row];
    let room = constraint.sides.room(side, constraint.activity.end(side));
    // In a row of tiny coefficients, a tiny violation is a large step in the columns.
    room >= -constraint.noise() || (room >= -EPSILON && room >= -EPSILON * problem.matrix.rows.largest(row))
}

/// Fails if a side is out of reach by more than the answer's tolerance and the rounding of the row's terms.
fn check_violation(problem: &Problem, row: Row, side: BoundSide) -> Outcome {
    let constraint = &problem.rows[row];
    let terms = problem.matrix.row(row).iter();
    let terms = terms.map(|entry| entry.value * problem.cols[entry.at].bounds[side.opposite().times(entry.value)]);
    let magnitude = constraint.magnitude + terms.map(f64::abs).sum::<f64>();
    let proven = -constraint.slack(side) > ANSWER_FEASIBILITY + 100.0 * ROUNDING * magnitude;
    if proven { Err(Verdict::Infeasible) } else { Ok(()) }
}
