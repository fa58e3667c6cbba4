//! Sparsification, also called nonzero cancellation.
//!
//! Adding a multiple of an equation to another row changes no solution, and is worthwhile if it cancels more nonzeros
//! than it creates. Only rows that share all but at most one of the equation's columns are tried. Such a row contains
//! one of the equation's two shortest columns, so it is sought there.

use crate::index::{Col, Row};
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::{cancelling_sum, is_near_integer};
use crate::presolve::state::{PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;

/// The search for cancellations may read the matrix this many times, and more often while it succeeds.
const SPARSIFY_MATRIX_READS: usize = 5;

/// The largest multiple of an equation that is added, and the inverse of the smallest.
const MAX_SPARSIFY_FACTOR: f64 = 1e3;

pub fn sparsify(state: &mut PresolveState) -> PresolveRuleResult {
    let mut equations: Vec<_> = state.live_rows().filter(|&row| state.rows[row].bounds.is_point()).collect();
    equations.sort_by_key(|&row| state.matrix.rows.len(row));
    let mut work_limit = RuleWorkLimit::new(state, SPARSIFY_MATRIX_READS);
    for equation in equations {
        let mut entries: Vec<_> = pairs(state.matrix.row(equation)).collect();
        entries.sort_by_key(|&(col, _)| state.matrix.cols.len(col));
        for &(col, pivot) in entries.iter().take(2) {
            for (row, value) in pairs(state.matrix.col(col)).collect::<Vec<_>>() {
                if row != equation && reduces_nonzeros(state, row, -value / pivot, &entries) {
                    state.add_equation(row, -value / pivot, &entries, state.rows[equation].bounds.lower());
                    state.inherit_rounding_error(row, value / pivot, equation);
                    state.statistics.count(PresolveRule::Sparsify);
                    work_limit.extend(1.0);
                }
            }
        }
        if work_limit.is_reached(state) {
            break;
        }
    }
    Ok(())
}

/// Whether to add `factor` times an equation to a row. All its entries but at most one must cancel, and that one must
/// not spoil an all-integer row for cutting planes.
fn reduces_nonzeros(state: &PresolveState, row: Row, factor: f64, entries: &[(Col, f64)]) -> bool {
    if factor.abs().max(factor.abs().recip()) > MAX_SPARSIFY_FACTOR || state.matrix.rows.len(row) + 1 < entries.len() {
        return false;
    }
    let results = entries.iter().map(|&(col, value)| (col, state.matrix.get(row, col), factor * value));
    let mut survivors = results.filter(|&(_, old, addend)| cancelling_sum(old, addend) != 0.0);
    let Some((col, old, addend)) = survivors.next() else { return true };
    let keeps_structure = || {
        let all_integral = pairs(state.matrix.row(row)).all(|(col, _)| state.cols[col].is_integral());
        !all_integral || (state.cols[col].is_integral() && is_near_integer(addend))
    };
    let is_reliable = (old + addend).abs() * MAX_SPARSIFY_FACTOR >= old.abs();
    entries.len() > 2 + usize::from(old == 0.0) && survivors.next().is_none() && is_reliable && keeps_structure()
}
