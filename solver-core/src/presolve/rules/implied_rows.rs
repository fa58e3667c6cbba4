//! A side of a row is redundant if it holds within the bounds that *other* rows imply for its columns.
//!
//! The implied bounds are never written down, since a column that stood at one would have no place in a basis. Each
//! names the row that gave it, and counts only while that row still has the side that did.

use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::Entry;
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;

/// A row's error is divided by the coefficient of the column that it bounds, and multiplied by its coefficient in the
/// other row. This is the most by which it may grow.
const LARGEST_RATIO: f64 = 1e3;

#[derive(Clone, Copy)]
struct Implied {
    bound: f64,
    source: Row,
    coefficient: f64,
}

fn implied_bounds(problem: &Problem) -> ColVec<[Option<Implied>; 2]> {
    let mut implied = ColVec::filled(problem.cols.len(), [None::<Implied>; 2]);
    for source in problem.live_rows() {
        let constraint = &problem.rows[source];
        for row_side in SIDES.into_iter().filter(|&side| constraint.can_bound(side)) {
            for &Entry { at: col, value: coefficient, .. } in problem.matrix.row(source) {
                let (side, bounds) = (row_side.times(coefficient), problem.cols[col].bounds);
                let (bound, best) =
                    (constraint.implied_bound(coefficient, bounds, side), &mut implied[col][side as usize]);
                if side.sign() * bound < side.sign() * best.map_or(bounds[side], |best| best.bound) {
                    *best = Some(Implied { bound, source, coefficient });
                }
            }
        }
    }
    implied
}

pub fn drop_implied_rows(problem: &mut Problem) -> Outcome {
    if problem.live_rows().all(|row| problem.rows[row].sides.is_point()) {
        return Ok(());
    }
    let implied = implied_bounds(problem);
    for row in problem.all_rows() {
        for side in SIDES {
            let mut sides = problem.rows[row].sides;
            if !problem.rows[row].alive || sides.is_point() || sides[side].is_infinite() {
                continue;
            }
            let term =
                |entry: &Entry<Col>| entry.value * best_bound(problem, row, entry, side.times(entry.value), &implied);
            if sides.room(side, problem.matrix.row(row).iter().map(term).sum()) >= 0.0 {
                sides[side] = Range::ALL[side];
                problem.set_sides(row, sides);
                problem.statistics.count(Rule::ImpliedRow);
            }
        }
    }
    Ok(())
}

fn best_bound(
    problem: &Problem,
    row: Row,
    entry: &Entry<Col>,
    side: BoundSide,
    implied: &ColVec<[Option<Implied>; 2]>,
) -> f64 {
    let counts = |implied: &Implied| {
        implied.source != row
            && entry.value.abs() <= LARGEST_RATIO * implied.coefficient.abs()
            && problem.rows[implied.source].sides[side.times(implied.coefficient)].is_finite()
    };
    implied[entry.at][side as usize].filter(counts).map_or(problem.cols[entry.at].bounds[side], |implied| implied.bound)
}
