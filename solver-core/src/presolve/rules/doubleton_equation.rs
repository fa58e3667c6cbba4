//! Doubleton equations, also called the aggregation of two variables.
//!
//! In `ax + by = c`, the bounds of `x` are transferred to `y`. That makes `x` free, and it is substituted by
//! `(c - by) / a`.

use super::bounds_from_row::tighten_bounds_from_row;
use super::substitution;
use crate::index::{Col, Row};
use crate::presolve::matrix::PresolveNonzero;
use crate::presolve::state::{ColIntegrality, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;

/// The largest factor by which substituting a doubleton may multiply coefficients and errors.
const MAX_DOUBLETON_RATIO: f64 = 1e4;

/// Up to this factor, the shorter column is substituted whichever has the larger coefficient.
const SAFE_DOUBLETON_RATIO: f64 = 1e2;

/// Substitutes one of the two columns of an equation, if that is stable and preserves integrality.
pub fn remove_doubleton_equation(state: &mut PresolveState, row: Row) -> PresolveRuleResult {
    let (first, second) = (state.matrix.row(row)[0], state.matrix.row(row)[1]);
    let allowed = |&(removed, kept): &(PresolveNonzero<Col>, PresolveNonzero<Col>)| {
        !state.keeps_doubletons
            && kept.value.abs() <= MAX_DOUBLETON_RATIO * removed.value.abs()
            && state.cols[removed.index].is_eliminable()
            && substitution::keeps_integrality(state, row, removed.index, removed.value, state.rows[row].bounds.lower())
    };
    // It is best to substitute a continuous column, then a non-binary one, then a safe pivot, and then the shorter
    // column.
    let drawbacks = |&(removed, kept): &(PresolveNonzero<Col>, PresolveNonzero<Col>)| {
        let (column, risky) =
            (&state.cols[removed.index], kept.value.abs() > SAFE_DOUBLETON_RATIO * removed.value.abs());
        (column.integrality == ColIntegrality::Integer, column.is_binary(), risky, state.matrix.cols.len(removed.index))
    };
    let Some((removed, kept)) = [(first, second), (second, first)].into_iter().filter(allowed).min_by_key(drawbacks)
    else {
        return Ok(());
    };
    let terms = state.rows[row].bounds - state.cols[removed.index].bounds * removed.value;
    if tighten_bounds_from_row(state, row, kept, terms, Some((removed.index, removed.value)))? {
        substitution::substitute(state, row, removed.index);
        state.statistics.count(PresolveRule::DoubletonEquation);
    }
    Ok(())
}
