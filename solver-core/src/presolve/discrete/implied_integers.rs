//! Continuous columns that are whole in some optimum.
//!
//! Call a row *whole for* a column if its other columns are integers and, divided by this one's coefficient, its
//! coefficients and sides are whole. One such equation makes the column whole at every feasible point. If all its rows
//! are such and its bounds are whole, the column ranges between whole numbers, and one end is as good as any value.

use crate::index::{Col, Row, RowVec};
use crate::presolve::matrix::{Entry, pairs};
use crate::presolve::numerics::is_whole;
use crate::presolve::problem::{Kind, Outcome, Problem, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::tolerance::ANSWER_INTEGRALITY;

fn has_whole_ends(range: Range) -> bool {
    SIDES.into_iter().all(|side| range[side].is_infinite() || is_whole(range[side]))
}

fn is_implied(problem: &Problem, col: Col, continuous: &RowVec<u32>) -> bool {
    let is_whole_for = |entry: &Entry<Row>| {
        continuous[entry.at] == 1
            && has_whole_ends(problem.rows[entry.at].sides * entry.value.recip())
            && pairs(problem.matrix.row(entry.at)).all(|(_, value)| is_whole(value / entry.value))
    };
    let (column, entries) = (&problem.cols[col], problem.matrix.col(col));
    entries.iter().any(|entry| problem.rows[entry.at].sides.is_point() && is_whole_for(entry))
        || (column.is_plain() && has_whole_ends(column.bounds) && entries.iter().all(is_whole_for))
}

pub fn find_implied_integers(problem: &mut Problem) -> Outcome {
    let mut pending: Vec<_> = problem.live_cols().filter(|&col| !problem.cols[col].is_integral()).collect();
    let mut continuous = RowVec::filled(problem.rows.len(), 0);
    pending.iter().flat_map(|&col| problem.matrix.col(col)).for_each(|entry| continuous[entry.at] += 1);
    while let Some(col) = pending.pop() {
        if problem.cols[col].is_integral() || !is_implied(problem, col, &continuous) {
            continue;
        }
        problem.set_kind(col, Kind::Implied);
        problem.statistics.count(Rule::ImpliedInteger);
        for side in SIDES {
            let bound = problem.cols[col].bounds[side];
            problem.set_bound(col, side, side.round_inwards(bound, ANSWER_INTEGRALITY));
        }
        if problem.cols[col].bounds.width() < 0.0 {
            return Err(Verdict::Infeasible);
        }
        for entry in problem.matrix.col(col) {
            continuous[entry.at] -= 1;
            if continuous[entry.at] == 1 {
                let cols = problem.matrix.row(entry.at).iter().map(|entry| entry.at);
                pending.extend(cols.filter(|&col| !problem.cols[col].is_integral()));
            }
        }
    }
    Ok(())
}
