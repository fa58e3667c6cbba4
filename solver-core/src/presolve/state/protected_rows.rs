//! Protected rows: the rows of a MIP that presolve leaves unchanged, because floating point is too coarse for them.
//!
//! Moving a term into a right-hand side of 1e10 rounds it by 1e-6, and dividing the result by a coefficient of 1e-6
//! turns that into an error of one. The solution of an LP is checked and repaired after postsolve, but nothing can
//! bring back an integer point that was cut off. So such a row is hidden from the rules. Its columns may get tighter
//! bounds, but are neither removed nor substituted.

use crate::index::{Col, RowVec};
use crate::model::Model;

/// A row is protected once a rounding error in it can grow by this factor.
const MAX_ERROR_MAGNIFICATION: f64 = 1e9;

/// The sizes of the numbers in a row, which decide how far its rounding errors can grow.
#[derive(Clone, Copy)]
struct RowMagnitudes {
    /// The size of the row bound nearer to zero, or of what is left of it after subtracting a big-M coefficient.
    rhs: f64,
    /// The size of the largest non-integer coefficient.
    largest_fraction: f64,
    /// The size of the smallest coefficient, or one if that is less.
    smallest: f64,
    /// Whether all columns and coefficients are integers, so that arithmetic on the row is exact.
    is_integral: bool,
}

/// Whether each row of a MIP is protected.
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
