//! A column whose bounds follow from its rows is as good as free, and an equation can eliminate it: one step of
//! Gaussian elimination, which removes the row and the column. An inequality serves as well if the column can always
//! make it tight.
//!
//! The column comes back basic, and the row's dual is the one that makes its reduced cost zero.

use serde::{Deserialize, Serialize};

use super::dual::{self, Move};
use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::allowance::Allowance;
use crate::presolve::matrix::{Entry, pairs, pairs_without};
use crate::presolve::numerics::is_whole;
use crate::presolve::postsolve::{Saved, Trail, Undo};
use crate::presolve::problem::{Kind, Outcome, Problem, Reader};
use crate::presolve::range::{Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::EPSILON;

/// A pivot is at least this share of the largest entry in its row or in its column,
const PIVOT_THRESHOLD: f64 = 1e-2;

/// and at least this share of both.
const SMALLEST_PIVOT: f64 = 1e-5;

/// How many nonzeros a substitution may add.
const LARGEST_GROWTH: usize = 10;

/// Beyond this many multiplications, a substitution is too unlikely to keep the matrix sparse to count its fill.
const LARGEST_UPDATE: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Substituted {
    /// `None` for an equation that was deduced, and never was a row.
    row: Option<Row>,
    col: Col,
    pivot: f64,
    side: f64,
    cost: f64,
    row_entries: Saved<Col>,
    col_entries: Saved<Row>,
}

/// Whether the column is whole whenever the other integer columns are, if it has to be and the row equals `side`.
pub fn keeps_integrality(problem: &Problem, row: Row, col: Col, pivot: f64, side: f64) -> bool {
    let whole = |entry: &Entry<Col>| problem.cols[entry.at].is_integral() && is_whole(entry.value / pivot);
    problem.cols[col].kind != Kind::Integer || (is_whole(side / pivot) && problem.matrix.row(row).iter().all(whole))
}

/// Eliminates a column with an equation, and drops its bounds.
pub fn substitute(problem: &mut Problem, row: Row, col: Col) {
    let mut others: Vec<_> = pairs_without(problem.matrix.row(row), col).collect();
    let (mut pivot, mut side) = (problem.matrix.get(row, col), problem.rows[row].sides.lower());
    problem.remove_row(row);
    if problem.cols[col].kind == Kind::Integer {
        others.iter_mut().for_each(|(_, value)| *value = (*value / pivot).round());
        (pivot, side) = (1.0, (side / pivot).round());
    } else if problem.rows[row].magnitude > 0.0 {
        let targets: Vec<_> = pairs(problem.matrix.col(col)).collect();
        targets.into_iter().for_each(|(target, value)| problem.inherit_noise(target, value / pivot, row));
    }
    eliminate(problem, Some(row), (col, pivot), &others, side);
}

/// Eliminates a column with the equation `pivot * col + others = side`, which is not, or no longer, in the matrix.
pub fn eliminate(problem: &mut Problem, row: Option<Row>, (col, pivot): (Col, f64), others: &[(Col, f64)], side: f64) {
    let column = problem.cols[col];
    let targets: Vec<_> = pairs(problem.matrix.col(col)).collect();
    let row_entries = problem.trail.save(others.iter().copied());
    let col_entries = if problem.discrete { Saved::default() } else { problem.trail.save(targets.iter().copied()) };
    problem.trail.push(Substituted { row, col, pivot, side, cost: column.cost, row_entries, col_entries });
    problem.remove_col(col, 0.0);
    problem.add_equation_to_cost(-column.cost / pivot, others, side);
    targets.into_iter().for_each(|(target, value)| problem.add_equation(target, -value / pivot, others, side));
    if column.kind == Kind::Integer {
        others.iter().for_each(|&(other, _)| problem.cols[other].kind = Kind::Integer);
    }
}

/// Whether a row with these sides keeps a column within its bound on one side.
fn implies(problem: &Problem, entry: &Entry<Row>, sides: Range, bounds: Range, side: BoundSide) -> bool {
    bounds.room(side, problem.rows[entry.at].activity.implied_bound(sides, entry.value, bounds, side)) >= -EPSILON
}

/// Whether a column would respect its bound on one side even without it.
pub fn bound_is_implied(problem: &Problem, col: Col, side: BoundSide) -> bool {
    let bounds = problem.cols[col].bounds;
    let by_row = |entry: &Entry<Row>| implies(problem, entry, problem.rows[entry.at].sides, bounds, side);
    bounds[side].is_infinite() || problem.matrix.col(col).iter().any(by_row)
}

#[derive(Clone, Copy)]
struct Pivot {
    row: Row,
    side: BoundSide,
    /// The multiplications that the elimination takes.
    update: usize,
}

fn is_stable(problem: &Problem, col: Col, entry: &Entry<Row>) -> bool {
    let (in_row, in_col) = (problem.matrix.rows.largest(entry.at), problem.matrix.cols.largest(col));
    let size = entry.value.abs();
    size >= PIVOT_THRESHOLD * in_row.min(in_col) && size >= SMALLEST_PIVOT * in_row.max(in_col)
}

/// The shortest row that can eliminate a column.
fn choose_pivot(problem: &Problem, col: Col) -> Option<Pivot> {
    let (column, len) = (&problem.cols[col], problem.matrix.cols.len(col));
    let implied = SIDES.map(|side| bound_is_implied(problem, col, side));
    let moves = SIDES.map(|side| implied[side as usize].then(|| Move::new(problem, col, side)).flatten());
    if implied != [true; 2] && moves.iter().all(Option::is_none) {
        return None;
    }
    let tight_side = |entry: &Entry<Row>| {
        let sides = problem.rows[entry.at].sides;
        if sides.is_point() {
            return (implied == [true; 2]).then_some(BoundSide::Lower);
        }
        let tight = moves.iter().flatten().find_map(|step| step.tight_side(problem, entry))?;
        let equation = Range::point(sides[tight]);
        let free = |side: BoundSide| implied[side as usize] || implies(problem, entry, equation, column.bounds, side);
        SIDES.into_iter().all(free).then_some(tight)
    };
    let mut best: Option<Pivot> = None;
    for entry in problem.matrix.col(col) {
        let (row, update) = (entry.at, (len - 1) * (problem.matrix.rows.len(entry.at) - 1));
        if (update <= LARGEST_UPDATE || len == 2)
            && best.is_none_or(|best| update < best.update)
            && let Some(side) = tight_side(entry)
            && keeps_integrality(problem, row, col, entry.value, problem.rows[row].sides[side])
            && is_stable(problem, col, entry)
        {
            best = Some(Pivot { row, side, update });
        }
    }
    best
}

fn stays_sparse(problem: &Problem, col: Col, pivot: Pivot) -> bool {
    let matrix = &problem.matrix;
    let allowed = matrix.rows.len(pivot.row) + matrix.cols.len(col) - 1 + LARGEST_GROWTH;
    let places = pairs_without(matrix.col(col), pivot.row)
        .flat_map(|(row, _)| pairs_without(matrix.row(pivot.row), col).map(move |(other, _)| (row, other)));
    pivot.update <= allowed || places.filter(|&(row, other)| matrix.get(row, other) == 0.0).nth(allowed).is_none()
}

/// Tries the columns whose rows have changed, the cheapest first.
pub fn substitute_free_cols(problem: &mut Problem) -> Outcome {
    for row in problem.all_rows() {
        if problem.row_agenda.take(row, Reader::Substitution) {
            problem.matrix.row(row).iter().for_each(|entry| problem.col_agenda.mark(entry.at, Reader::Substitution));
        }
    }
    let (mut candidates, allowance) = (Vec::new(), Allowance::new(problem, 100));
    for col in problem.all_cols() {
        if problem.col_agenda.take(col, Reader::Substitution)
            && problem.cols[col].is_plain()
            && !allowance.is_spent(problem)
        {
            candidates.extend(choose_pivot(problem, col).map(|pivot| (pivot.update, col)));
        }
    }
    candidates.sort_unstable();
    let allowance = Allowance::new(problem, 100);
    for (update, col) in candidates {
        if allowance.is_spent(problem) {
            break;
        }
        // A column that has become much dearer waits for its turn in the next pass.
        let ready = |pivot: &Pivot| pivot.update <= 2 * update + 4 && stays_sparse(problem, col, *pivot);
        if let Some(pivot) = choose_pivot(problem, col).filter(ready) {
            dual::make_equation(problem, pivot.row, pivot.side);
            substitute(problem, pivot.row, col);
            problem.statistics.count(Rule::Substitution);
        }
    }
    Ok(())
}

impl Undo for Substituted {
    fn primal(&self, trail: &Trail, values: &mut ColVec<f64>) {
        values[self.col] = (self.side - trail.dot(self.row_entries, values)) / self.pivot + 0.0;
    }

    fn basic(&self, trail: &Trail, solution: &mut BasicSolution) {
        self.primal(trail, &mut solution.values);
        solution.basis.cols[self.col] = VarStatus::Basic;
        if let Some(row) = self.row {
            solution.duals[row] = (self.cost - trail.dot(self.col_entries, &solution.duals)) / self.pivot;
            solution.basis.rows[row] = VarStatus::AtLower;
        }
    }
}
