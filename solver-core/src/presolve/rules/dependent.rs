//! An equation that is a combination of others is redundant. It comes back basic, with a dual of zero.
//!
//! Gaussian elimination on a copy of the equations finds them, as the rows that cancel entirely. It takes the
//! shortest column first, so an equation with a column of its own leaves at no cost. It gives up when the fill makes
//! it dearer than the few rows that it could save.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::Watchdog;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::matrix::{Entry, Matrix, pairs, pairs_without};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::statistics::Rule;
use crate::tolerance::EPSILON;

/// The elimination may read each entry of the equations this many times.
const EFFORT: usize = 20;

/// The least size of a pivot, as a share of the largest entry in its column.
const PIVOT_THRESHOLD: f64 = 0.1;

/// The equations that are left after repeatedly dropping those with a column of their own.
fn entangled_equations(problem: &Problem) -> Vec<Row> {
    let mut is_left: RowVec<bool> = problem.rows.iter().map(|row| row.alive && row.sides.is_point()).collect();
    let mut counts = ColVec::filled(problem.cols.len(), 0_u32);
    let equations: Vec<_> = problem.all_rows().filter(|&row| is_left[row]).collect();
    equations.iter().flat_map(|&row| problem.matrix.row(row)).for_each(|entry| counts[entry.at] += 1);
    let mut singletons: Vec<_> = problem.all_cols().filter(|&col| counts[col] == 1).collect();
    while let Some(col) = singletons.pop() {
        if counts[col] == 1
            && let Some(owner) = problem.matrix.col(col).iter().find(|entry| is_left[entry.at])
        {
            is_left[owner.at] = false;
            for entry in problem.matrix.row(owner.at) {
                counts[entry.at] -= 1;
                singletons.extend((counts[entry.at] == 1).then_some(entry.at));
            }
        }
    }
    equations.into_iter().filter(|&row| is_left[row]).collect()
}

struct Elimination {
    matrix: Matrix,
    sides: RowVec<f64>,
    /// The rows that have cancelled.
    dependent: Vec<Row>,
}

impl Elimination {
    fn run(&mut self, work_limit: usize, mut watchdog: Watchdog) {
        let key = |matrix: &Matrix, col: Col| Reverse((matrix.cols.len(col), col));
        let cols = (0..self.matrix.cols.count() as u32).map(Col).filter(|&col| self.matrix.cols.len(col) > 0);
        let mut queue: BinaryHeap<_> = cols.map(|col| key(&self.matrix, col)).collect();
        while let Some(Reverse((len, col))) = queue.pop().filter(|_| self.matrix.work() < work_limit) {
            if self.matrix.cols.len(col) > len {
                queue.push(key(&self.matrix, col));
                continue;
            }
            let before = self.matrix.work();
            self.eliminate(col);
            if watchdog.has_expired(self.matrix.work() - before) {
                break;
            }
        }
    }

    fn eliminate(&mut self, col: Col) {
        let matrix = &mut self.matrix;
        let least = PIVOT_THRESHOLD * matrix.cols.largest(col);
        let stable = matrix.col(col).iter().filter(|entry| entry.value.abs() >= least);
        let Some(&Entry { at: row, value: pivot, .. }) = stable.min_by_key(|entry| matrix.rows.len(entry.at)) else {
            return;
        };
        let source: Vec<_> = pairs_without(matrix.row(row), col).collect();
        let targets: Vec<_> = pairs_without(matrix.col(col), row).collect();
        matrix.clear_row(row);
        matrix.clear_col(col);
        for (target, value) in targets {
            matrix.add_row(target, -value / pivot, &source, |_, _, _| {});
            self.sides[target] -= value / pivot * self.sides[row];
            self.dependent.extend((matrix.rows.len(target) == 0).then_some(target));
        }
    }
}

pub fn remove_dependent_equations(problem: &mut Problem) -> Outcome {
    let equations = entangled_equations(problem);
    if equations.is_empty() {
        return Ok(());
    }
    let line = |&row: &Row| pairs(problem.matrix.row(row)).map(move |(col, value)| (row, col, value));
    let matrix = Matrix::new(problem.rows.len(), problem.cols.len(), equations.iter().flat_map(line));
    let work_limit = EFFORT * matrix.work() / 2;
    let sides = problem.rows.iter().map(|row| row.sides.lower()).collect();
    let mut elimination = Elimination { matrix, sides, dependent: Vec::new() };
    elimination.run(work_limit, problem.watchdog());
    problem.matrix.count_work(elimination.matrix.work());
    // An equation that contradicts the others stays: the solver proves that more reliably.
    for row in elimination.dependent.into_iter().filter(|&row| elimination.sides[row].abs() <= EPSILON) {
        problem.remove_row(row);
        problem.statistics.count(Rule::DependentEquation);
    }
    Ok(())
}
