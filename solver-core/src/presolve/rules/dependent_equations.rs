//! Linearly dependent equations. An equation that is a linear combination of others is redundant. Postsolve makes it
//! basic, with a dual of zero.
//!
//! Gaussian elimination on a copy of the equations finds them, as the rows that cancel entirely. It takes the shortest
//! column first, so an equation with a column of its own is eliminated at no cost. It gives up when fill-in makes it
//! more expensive than the few rows that it could save are worth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::DeadlineWatchdog;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::matrix::{PresolveMatrix, PresolveNonzero, pairs, pairs_without};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::tolerance::EPSILON;

/// The elimination may read each entry of the equations this many times.
const MAX_READS_PER_NONZERO: usize = 20;

/// The least size of a pivot, as a share of the largest entry in its column.
const ELIMINATION_PIVOT_THRESHOLD: f64 = 0.1;

/// The equations that are left after repeatedly dropping those with a column that no other equation has.
fn possibly_dependent_equations(state: &PresolveState) -> Vec<Row> {
    let mut is_left: RowVec<bool> = state.rows.iter().map(|row| row.alive && row.bounds.is_point()).collect();
    let mut counts = ColVec::filled(state.cols.len(), 0_u32);
    let equations: Vec<_> = state.all_rows().filter(|&row| is_left[row]).collect();
    equations.iter().flat_map(|&row| state.matrix.row(row)).for_each(|entry| counts[entry.index] += 1);
    let mut singletons: Vec<_> = state.all_cols().filter(|&col| counts[col] == 1).collect();
    while let Some(col) = singletons.pop() {
        if counts[col] == 1
            && let Some(owner) = state.matrix.col(col).iter().find(|entry| is_left[entry.index])
        {
            is_left[owner.index] = false;
            for entry in state.matrix.row(owner.index) {
                counts[entry.index] -= 1;
                singletons.extend((counts[entry.index] == 1).then_some(entry.index));
            }
        }
    }
    equations.into_iter().filter(|&row| is_left[row]).collect()
}

/// A Gaussian elimination on a copy of the equations, which finds the linearly dependent ones.
struct DependentRowElimination {
    matrix: PresolveMatrix,
    rhs: RowVec<f64>,
    /// The rows that have cancelled.
    dependent: Vec<Row>,
}

impl DependentRowElimination {
    fn run(&mut self, work_limit: usize, mut watchdog: DeadlineWatchdog) {
        let key = |matrix: &PresolveMatrix, col: Col| Reverse((matrix.cols.len(col), col));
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
        let least = ELIMINATION_PIVOT_THRESHOLD * matrix.cols.max_abs(col);
        let stable = matrix.col(col).iter().filter(|entry| entry.value.abs() >= least);
        let Some(&PresolveNonzero { index: row, value: pivot, .. }) =
            stable.min_by_key(|entry| matrix.rows.len(entry.index))
        else {
            return;
        };
        let source: Vec<_> = pairs_without(matrix.row(row), col).collect();
        let targets: Vec<_> = pairs_without(matrix.col(col), row).collect();
        matrix.clear_row(row);
        matrix.clear_col(col);
        for (target, value) in targets {
            matrix.add_row(target, -value / pivot, &source, |_, _, _| {});
            self.rhs[target] -= value / pivot * self.rhs[row];
            self.dependent.extend((matrix.rows.len(target) == 0).then_some(target));
        }
    }
}

pub fn remove_dependent_equations(state: &mut PresolveState) -> PresolveRuleResult {
    let equations = possibly_dependent_equations(state);
    if equations.is_empty() {
        return Ok(());
    }
    let line = |&row: &Row| pairs(state.matrix.row(row)).map(move |(col, value)| (row, col, value));
    let matrix = PresolveMatrix::new(state.rows.len(), state.cols.len(), equations.iter().flat_map(line));
    let work_limit = MAX_READS_PER_NONZERO * matrix.work() / 2;
    let rhs = state.rows.iter().map(|row| row.bounds.lower()).collect();
    let mut elimination = DependentRowElimination { matrix, rhs, dependent: Vec::new() };
    elimination.run(work_limit, state.watchdog());
    state.matrix.count_work(elimination.matrix.work());
    // An equation that contradicts the others is kept, since the solver proves infeasibility more reliably.
    for row in elimination.dependent.into_iter().filter(|&row| elimination.rhs[row].abs() <= EPSILON) {
        state.remove_row(row);
        state.statistics.count(PresolveRule::DependentEquation);
    }
    Ok(())
}
