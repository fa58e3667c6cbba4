//! A triangular crash basis, in which columns replace the logicals of equations.
//!
//! The equation with the fewest eligible columns takes the most promising of them, and its other columns become
//! ineligible. So no later column has an entry in an earlier row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::indices::SimplexVar;
use super::scaled_lp::ScaledLp;
use crate::index::{Idx, indices};

/// A pivot is at least this share of its column's largest entry.
const MIN_RELATIVE_CRASH_PIVOT: f64 = 0.1;

/// Pairs of a row and the column that replaces its logical.
pub fn triangular_crash(lp: &ScaledLp) -> Vec<(usize, SimplexVar)> {
    let cols = lp.num_cols();
    let mut eligible: Vec<bool> = indices(cols).map(|col| lp.lower[col] < lp.upper[col]).collect();
    let is_equation = |row: usize| lp.lower[lp.logical(row)] == lp.upper[lp.logical(row)];
    let eligible_count =
        |row: usize| if is_equation(row) { lp.rows.entries(row).filter(|&(col, _)| eligible[col]).count() } else { 0 };
    let mut counts: Vec<u32> = (0..lp.num_rows()).map(|row| eligible_count(row) as u32).collect();
    let mut queue: BinaryHeap<_> =
        (0..).zip(&counts).filter(|&(_, &count)| count > 0).map(|(row, &count)| Reverse((count, row))).collect();
    let largest: Vec<f64> =
        (0..cols).map(|col| lp.cols.entries(col).fold(0.0, |most, (_, value)| value.abs().max(most))).collect();
    let mut pairs = Vec::new();
    while let Some(Reverse((count, row))) = queue.pop() {
        if count != counts[row] {
            continue;
        }
        counts[row] = 0;
        let is_stable =
            |&(col, value): &(usize, f64)| eligible[col] && value.abs() >= MIN_RELATIVE_CRASH_PIVOT * largest[col];
        let candidates = lp.rows.entries(row).filter(is_stable).map(|(col, _)| SimplexVar::new(col));
        let Some(col) = candidates.min_by(|&a, &b| penalty(lp, a).total_cmp(&penalty(lp, b))) else { continue };
        pairs.push((row, col));
        for (excluded, _) in lp.rows.entries(row).filter(|&(col, _)| std::mem::take(&mut eligible[col])) {
            for (other, _) in lp.cols.entries(excluded) {
                counts[other] = counts[other].saturating_sub(1);
                if counts[other] > 0 {
                    queue.push(Reverse((counts[other], other)));
                }
            }
        }
    }
    pairs
}

/// Low for a column that is likely to be basic at the optimum: one with few bounds, a low cost and few entries.
fn penalty(lp: &ScaledLp, col: SimplexVar) -> f64 {
    let bounds = u8::from(lp.lower[col].is_finite()) + u8::from(lp.upper[col].is_finite());
    f64::from(bounds)
        + 0.4 * lp.cost[col] / (1.0 + lp.cost[col].abs())
        + 1e-3 * lp.cols.line_entry_count(col.index()) as f64
}
