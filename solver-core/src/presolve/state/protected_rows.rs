//! Rows of a discrete model that presolve leaves as they are, because its arithmetic is too coarse for them.
//!
//! Moving a term into a side of 1e10 rounds it by 1e-6, and dividing the result by a coefficient of 1e-6 makes that a
//! whole unit. A continuous model's answer is checked and repaired after postsolve, but nothing can bring back an
//! integer point that was cut off. So such a row stays outside the problem, and its columns are pinned: they take
//! tighter bounds, but are neither removed nor replaced.

use crate::index::{Col, RowVec};
use crate::model::Model;

/// A row is protected once a rounding error in it can grow by this factor.
const MAX_ERROR_MAGNIFICATION: f64 = 1e9;

#[derive(Clone, Copy)]
struct RowMagnitudes {
    /// The size of the nearer side, or of what a big M leaves of it.
    rhs: f64,
    largest_fraction: f64,
    /// No larger than one.
    smallest: f64,
    /// Whether all columns and coefficients are integers, so that arithmetic on the row is exact.
    is_integral: bool,
}

pub fn protected_rows(model: &Model) -> RowVec<bool> {
    let nearer = |lower: f64, upper: f64| {
        Some(if lower.abs() < upper.abs() { lower } else { upper }).filter(|rhs| rhs.is_finite())
    };
    let rhs: RowVec<f64> =
        model.rows().map(|row| nearer(model.row_lower[row], model.row_upper[row]).unwrap_or(0.0)).collect();
    let start = |rhs: &f64| RowMagnitudes { rhs: rhs.abs(), largest_fraction: 0.0, smallest: 1.0, is_integral: true };
    let mut rows: RowVec<RowMagnitudes> = rhs.iter().map(start).collect();
    let is_binary =
        |col: Col| model.kind[col].is_integer() && model.col_lower[col] >= 0.0 && model.col_upper[col] <= 1.0;
    for col in model.cols() {
        let (is_integer, is_binary) = (model.kind[col].is_integer(), is_binary(col));
        for (row, value) in model.matrix.entries(col) {
            let magnitudes = &mut rows[row];
            magnitudes.is_integral &= is_integer;
            if value as i64 as f64 != value {
                magnitudes.largest_fraction = magnitudes.largest_fraction.max(value.abs());
                (magnitudes.smallest, magnitudes.is_integral) = (magnitudes.smallest.min(value.abs()), false);
            } else if is_binary && model.row_lower[row] < model.row_upper[row] {
                magnitudes.rhs = magnitudes.rhs.min((rhs[row] - value).abs());
            }
        }
    }
    let is_protected = |row: &RowMagnitudes| {
        !row.is_integral && row.rhs.max(row.largest_fraction) >= MAX_ERROR_MAGNIFICATION * row.smallest
    };
    rows.iter().map(is_protected).collect()
}
