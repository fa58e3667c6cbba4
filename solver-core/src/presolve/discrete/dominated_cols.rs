//! Dominated columns. If moving `x` one step towards a bound and a rival `y` one step harms neither the objective nor
//! any row, some optimum has `x` at that bound or `y` at the bound where it stops. So `x` is fixed if `y` never has to
//! stop, or if `y` at that bound forces `x` to its own or leaves it free to go there.
//!
//! A rival has to make up for `x` in each row that `x` harms, so it is sought in the shortest of them. A signature of
//! the rows harmed in each direction rejects nearly all candidates.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::allowance::Allowance;
use crate::presolve::matrix::{Entry, pairs, pairs_without};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::{Direction, SIDES};
use crate::presolve::rules::fixed::fix_at;
use crate::presolve::rules::substitution::bound_is_implied;
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// A column and the direction in which it moves.
type Step = (Col, BoundSide);

/// What a step in each direction harms.
#[derive(Clone, Copy, Default)]
struct Signature {
    rows: [u64; 2],
    cost: f64,
}

struct Search {
    signatures: ColVec<Signature>,
    /// What the step under study adds to each row.
    change: RowVec<f64>,
}

fn harms(problem: &Problem, row: Row, change: f64) -> bool {
    change != 0.0 && problem.rows[row].sides[BoundSide::Upper.times(change)].is_finite()
}

fn harmed(problem: &Problem, (col, side): Step) -> impl Iterator<Item = &Entry<Row>> {
    problem.matrix.col(col).iter().filter(move |entry| harms(problem, entry.at, side.sign() * entry.value))
}

pub fn fix_dominated_cols(problem: &mut Problem) -> Outcome {
    let bits = |step: Step| harmed(problem, step).fold(0, |bits, entry| bits | 1 << (entry.at.0 % 64));
    let signature = |col| Signature { rows: SIDES.map(|side| bits((col, side))), cost: problem.cols[col].cost };
    let signatures = problem.all_cols().map(signature).collect();
    let mut search = Search { signatures, change: RowVec::filled(problem.rows.len(), 0.0) };
    let mut allowance = Allowance::new(problem, 10);
    for col in problem.all_cols() {
        for side in SIDES {
            let column = &problem.cols[col];
            if column.is_plain() && column.bounds[side].is_finite() && search.is_dominated(problem, (col, side)) {
                fix_at(problem, col, side);
                problem.statistics.count(Rule::DominatedColumn);
                allowance.reward(1.0);
            }
        }
        if allowance.is_spent(problem) {
            break;
        }
    }
    Ok(())
}

impl Search {
    fn is_dominated(&mut self, problem: &Problem, step @ (col, side): Step) -> bool {
        let Some(shortest) = harmed(problem, step).min_by_key(|entry| problem.matrix.rows.len(entry.at)) else {
            return false;
        };
        let (own, change) = (self.signatures[col], side.sign() * shortest.value);
        let (harm, help) = (own.rows[side as usize], own.rows[side.opposite() as usize]);
        pairs_without(problem.matrix.row(shortest.at), col).any(|(rival, value)| {
            let (theirs, direction) = (&self.signatures[rival], BoundSide::Lower.times(change * value));
            value.abs() >= change.abs()
                && harm & !theirs.rows[direction.opposite() as usize] == 0
                && theirs.rows[direction as usize] & !help == 0
                && side.sign() * own.cost + direction.sign() * theirs.cost <= 0.0
                && problem.cols[rival].is_plain()
                && problem.cols[rival].is_integral() == problem.cols[col].is_integral()
                && self.is_harmless(problem, step, (rival, direction))
                && decides(problem, step, (rival, direction))
        })
    }

    fn is_harmless(&mut self, problem: &Problem, step: Step, rival: Step) -> bool {
        let changes = |(col, side): Step| pairs(problem.matrix.col(col)).map(move |(row, a)| (row, side.sign() * a));
        let both = changes(step).chain(changes(rival));
        both.clone().for_each(|(row, change)| self.change[row] += change);
        both.filter(|&(row, _)| harms(problem, row, std::mem::take(&mut self.change[row]))).count() == 0
    }
}

/// Whether the column can reach its bound even if the rival's stops their joint move.
fn decides(problem: &Problem, step @ (col, side): Step, (rival, direction): Step) -> bool {
    if bound_is_implied(problem, rival, direction) {
        return true;
    }
    let (own, theirs) = (&problem.cols[col], &problem.cols[rival]);
    // The row's activity at one end, with the rival at its bound.
    let activity = |row: Row, end: BoundSide| {
        let (mut activity, value) = (problem.rows[row].activity, problem.matrix.get(row, rival));
        activity.count_entry(value, theirs.bounds, -1);
        activity.end(end) + value * theirs.bounds[direction]
    };
    let forces = |entry: &Entry<Row>| {
        let end = side.times(entry.value);
        let slack = problem.rows[entry.at].sides.room(end.opposite(), activity(entry.at, end));
        slack <= if own.is_integral() { entry.value.abs() - ANSWER_FEASIBILITY } else { 0.0 }
    };
    let is_redundant = |entry: &Entry<Row>| {
        let end = side.times(entry.value);
        problem.rows[entry.at].sides.room(end, activity(entry.at, end)) >= 0.0
    };
    harmed(problem, (col, side.opposite())).any(forces)
        || (side.sign() * own.cost <= 0.0 && harmed(problem, step).all(is_redundant))
}
