//! A triangular starting basis in which columns stand in for the logicals of equations.
//!
//! The equation with the fewest open columns takes the most promising of them, and its other columns are closed, so
//! no later column has an entry in an earlier row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scaled::ScaledLp;

/// A pivot is at least this share of its column's largest entry.
const PIVOT_SHARE: f64 = 0.1;

/// Pairs of a row and the column that replaces its logical.
pub fn crash(lp: &ScaledLp) -> Vec<(usize, usize)> {
    let cols = lp.num_cols();
    let mut open: Vec<bool> = (0..cols).map(|col| lp.lower[col] < lp.upper[col]).collect();
    let is_equation = |row: usize| lp.lower[cols + row] == lp.upper[cols + row];
    let open_count =
        |row: usize| if is_equation(row) { lp.rows.entries(row).filter(|entry| open[entry.0]).count() } else { 0 };
    let mut counts: Vec<u32> = (0..lp.num_rows()).map(|row| open_count(row) as u32).collect();
    let mut queue: BinaryHeap<_> =
        (0..).zip(&counts).filter(|entry| *entry.1 > 0).map(|(row, &count)| Reverse((count, row))).collect();
    let largest: Vec<f64> =
        (0..cols).map(|col| lp.cols.entries(col).fold(0.0, |most, entry| entry.1.abs().max(most))).collect();
    let mut pairs = Vec::new();
    while let Some(Reverse((count, row))) = queue.pop() {
        if count != counts[row] {
            continue;
        }
        counts[row] = 0;
        let stable =
            lp.rows.entries(row).filter(|&(col, value)| open[col] && value.abs() >= PIVOT_SHARE * largest[col]);
        let Some((col, _)) = stable.min_by(|a, b| penalty(lp, a.0).total_cmp(&penalty(lp, b.0))) else { continue };
        pairs.push((row, col));
        for (closed, _) in lp.rows.entries(row).filter(|entry| std::mem::take(&mut open[entry.0])) {
            for (other, _) in lp.cols.entries(closed) {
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
fn penalty(lp: &ScaledLp, col: usize) -> f64 {
    let bounds = u8::from(lp.lower[col].is_finite()) + u8::from(lp.upper[col].is_finite());
    f64::from(bounds) + 0.4 * lp.cost[col] / (1.0 + lp.cost[col].abs()) + 1e-3 * lp.cols.len(col) as f64
}
