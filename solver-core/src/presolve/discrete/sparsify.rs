//! Adding a multiple of an equation to another row changes no solution, and is worth doing where it cancels more
//! entries than it creates. Such a row shares all but at most one of the equation's columns, and so one of its two
//! shortest.

use crate::index::{Col, Row};
use crate::presolve::allowance::Allowance;
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::{cancelling_sum, is_whole};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::statistics::Rule;

/// The largest multiple of an equation that is added, and the inverse of the smallest.
const LARGEST_FACTOR: f64 = 1e3;

pub fn sparsify(problem: &mut Problem) -> Outcome {
    let mut equations: Vec<_> = problem.live_rows().filter(|&row| problem.rows[row].sides.is_point()).collect();
    equations.sort_by_key(|&row| problem.matrix.rows.len(row));
    let mut allowance = Allowance::new(problem, 5);
    for equation in equations {
        let mut entries: Vec<_> = pairs(problem.matrix.row(equation)).collect();
        entries.sort_by_key(|&(col, _)| problem.matrix.cols.len(col));
        for &(col, pivot) in entries.iter().take(2) {
            for (row, value) in pairs(problem.matrix.col(col)).collect::<Vec<_>>() {
                if row != equation && pays(problem, row, -value / pivot, &entries) {
                    problem.add_equation(row, -value / pivot, &entries, problem.rows[equation].sides.lower());
                    problem.inherit_noise(row, value / pivot, equation);
                    problem.statistics.count(Rule::SparserRow);
                    allowance.reward(1.0);
                }
            }
        }
        if allowance.is_spent(problem) {
            break;
        }
    }
    Ok(())
}

/// Whether all entries of the equation but one cancel, and that one leaves the row no harder to cut.
fn pays(problem: &Problem, row: Row, factor: f64, entries: &[(Col, f64)]) -> bool {
    if factor.abs().max(factor.abs().recip()) > LARGEST_FACTOR || problem.matrix.rows.len(row) + 1 < entries.len() {
        return false;
    }
    let results = entries.iter().map(|&(col, value)| (col, problem.matrix.get(row, col), factor * value));
    let mut survivors = results.filter(|&(_, old, addend)| cancelling_sum(old, addend) != 0.0);
    let Some((col, old, addend)) = survivors.next() else { return true };
    let keeps_structure = || {
        let all_integral = pairs(problem.matrix.row(row)).all(|(col, _)| problem.cols[col].is_integral());
        !all_integral || (problem.cols[col].is_integral() && is_whole(addend))
    };
    let is_reliable = (old + addend).abs() * LARGEST_FACTOR >= old.abs();
    entries.len() > 2 + usize::from(old == 0.0) && survivors.next().is_none() && is_reliable && keeps_structure()
}
