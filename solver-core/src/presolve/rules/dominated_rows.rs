//! A side of a row is redundant if a multiple of a shorter row, together with the bounds, implies it. A covering row
//! that contains another is the common case. The dropped side had a dual of zero, so there is nothing to undo.
//!
//! The longer row is sought among those that hold the shorter one's shortest column, and by a signature, all its others.

use crate::index::{Col, Row, RowVec};
use crate::presolve::allowance::Allowance;
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;

/// The largest multiple that is used, since it also multiplies the shorter row's error.
const LARGEST_FACTOR: f64 = 10.0;

pub fn drop_dominated_rows(problem: &mut Problem) -> Outcome {
    let signature = |row| problem.matrix.row(row).iter().fold(0_u64, |bits, entry| bits | 1 << (entry.at.0 % 64));
    let signatures: RowVec<_> = problem.all_rows().map(signature).collect();
    let (mut allowance, mut targets) = (Allowance::new(problem, 5), Vec::new());
    for source in problem.all_rows() {
        let entries = pairs(problem.matrix.row(source));
        let Some((col, pivot)) = entries.min_by_key(|&(col, _)| problem.matrix.cols.len(col)) else { continue };
        let may_contain = |&(row, value): &(Row, f64)| {
            signatures[source] & !signatures[row] == 0
                && row != source
                && !problem.rows[row].sides.is_point()
                && value.abs() <= LARGEST_FACTOR * pivot.abs()
        };
        targets.extend(pairs(problem.matrix.col(col)).filter(may_contain));
        for (row, value) in targets.drain(..) {
            if drop_implied_sides(problem, row, source, value / pivot) {
                allowance.reward(1.0);
            }
        }
        if allowance.is_spent(problem) {
            break;
        }
    }
    Ok(())
}

fn drop_implied_sides(problem: &mut Problem, row: Row, source: Row, factor: f64) -> bool {
    let (mut rest, mut sides) = (problem.rows[row].activity, problem.rows[row].sides);
    let subtract = |(col, value): (Col, f64)| {
        let (old, bounds) = (problem.matrix.get(row, col), problem.cols[col].bounds);
        rest.count_entry(old, bounds, -1);
        rest.count_entry(cancelling_sum(old, -factor * value), bounds, 1);
        old != 0.0
    };
    if !pairs(problem.matrix.row(source)).all(subtract) {
        return false;
    }
    let reach = problem.rows[source].sides * factor;
    for side in SIDES {
        if sides[side].is_finite() && side.sign() * (reach[side] + rest.end(side)) <= side.sign() * sides[side] {
            sides[side] = Range::ALL[side];
        }
    }
    let changed = sides != problem.rows[row].sides;
    if changed {
        problem.set_sides(row, sides);
        problem.statistics.count(Rule::DominatedRow);
    }
    changed
}
