//! Rounding of rows by the greatest common divisor (GCD), also called Euclidean reduction or inequality simplification.
//!
//! If the coefficients of some integer columns of a row have a common divisor `d`, the sum of their terms is a multiple
//! of `d`. If they make up the entire row, its bounds are rounded to such multiples. If the remaining terms are too
//! small ever to decide which multiple fits, they are dropped first. Dividing by `d` then leaves the smallest integer
//! coefficients.

use crate::index::{Col, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::is_near_integer;
use crate::presolve::state::{IncrementalPresolvePass, NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// A row is not scaled to integer coefficients larger than this.
const MAX_SCALED_COEFFICIENT: f64 = 1e6;

/// The greatest number of which both are integer multiples, if those multiples are modest.
fn common_divisor(first: f64, second: f64) -> Option<f64> {
    let (mut large, mut small) = (first.max(second), first.min(second));
    let (top, least) = (large, large / MAX_SCALED_COEFFICIENT);
    while small >= least {
        (large, small) = (small, (large - small * (large / small).round()).abs());
    }
    let divisor = top / (top / large).round();
    (is_near_integer(first / divisor) && is_near_integer(second / divisor)).then_some(divisor)
}

pub fn round_rows(state: &mut PresolveState) -> PresolveRuleResult {
    let mut entries = Vec::new();
    for row in state.all_rows() {
        if state.row_queue.take_changed(row, IncrementalPresolvePass::GcdRounding) && state.matrix.rows.len(row) > 1 {
            entries.clear();
            entries.extend(pairs(state.matrix.row(row)));
            round_row(state, row, &mut entries)?;
        }
    }
    Ok(())
}

/// Tries ever longer prefixes of the integer terms, sorted by decreasing size, until the rest can be dropped.
fn round_row(state: &mut PresolveState, row: Row, entries: &mut [(Col, f64)]) -> PresolveRuleResult {
    let weight = |&(col, value): &(Col, f64)| if state.cols[col].is_integral() { value.abs() } else { 0.0 };
    entries.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let (largest, constraint) = (weight(&entries[0]), state.rows[row]);
    let (mut divisor, mut rest) = (largest, constraint.activity);
    for count in 1..=entries.len() {
        let (col, value) = entries[count - 1];
        let common = state.cols[col].is_integral().then(|| common_divisor(divisor, value.abs())).flatten();
        let Some(common) = common.filter(|common| largest / common <= MAX_SCALED_COEFFICIENT) else { break };
        divisor = common;
        rest.remove_entry(value, state.cols[col].bounds);
        let rest = ClosedInterval::new(rest.bound(BoundSide::Lower), rest.bound(BoundSide::Upper));
        if rest.width() >= divisor {
            continue;
        }
        let tolerance = constraint.tolerance() + coefficient_rounding_error(state, &entries[..count], divisor);
        if tolerance > 0.01 * divisor {
            break;
        }
        let multiples = |side: BoundSide, rest: f64, tolerance: f64| {
            side.sign() * ((side.sign() * (constraint.bounds[side] - rest) + tolerance) / divisor).floor() + 0.0
        };
        let [lower, upper] = BOTH_SIDES.map(|side| multiples(side, rest[side.opposite()], tolerance));
        let row_bounds = ClosedInterval::new(lower, upper);
        if row_bounds.width() < 0.0 {
            let [lower, upper] =
                BOTH_SIDES.map(|side| multiples(side, rest[side.opposite()], tolerance + ANSWER_FEASIBILITY));
            return if lower > upper { Err(NoFiniteOptimum::Infeasible) } else { Ok(()) };
        }
        if BOTH_SIDES.into_iter().all(|side| multiples(side, rest[side], tolerance) == row_bounds[side]) {
            rewrite(state, row, entries, count, divisor, row_bounds);
            break;
        }
    }
    Ok(())
}

/// By how much the activity can change when the coefficients become exact multiples.
fn coefficient_rounding_error(state: &PresolveState, entries: &[(Col, f64)], divisor: f64) -> f64 {
    state.matrix.count_work(entries.len());
    let error = |value: f64| (value - divisor * (value / divisor).round()).abs();
    entries.iter().map(|&(col, value)| error(value) * state.cols[col].bounds.magnitude()).sum()
}

/// Replaces a row by its first `count` entries divided by `divisor`, with the given bounds, unless that gains nothing.
fn rewrite(
    state: &mut PresolveState,
    row: Row,
    entries: &[(Col, f64)],
    count: usize,
    divisor: f64,
    row_bounds: ClosedInterval,
) {
    let old = state.rows[row];
    let moves = |side: BoundSide| old.bounds.distance_inside(side, row_bounds[side] * divisor) > old.tolerance();
    if count == entries.len() && divisor <= 1.0 && !BOTH_SIDES.into_iter().any(moves) {
        return;
    }
    for (position, &(col, value)) in entries.iter().enumerate() {
        let new = if position < count { (value / divisor).round() } else { 0.0 };
        if new != value {
            state.set_coefficient(row, col, new);
        }
    }
    state.set_row_bounds(row, row_bounds);
    state.rows[row].largest_shift = 0.0;
    state.statistics.count(PresolveRule::GcdRounding);
}
