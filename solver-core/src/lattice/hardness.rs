//! Estimates whether a block is hard for branching on its own columns, and so is worth reformulating.
//!
//! Equations that can be solved for a column with a unit coefficient are easy, and are eliminated first. The rest is
//! hard if the box of its columns holds many points, and either solutions are rare among them or two columns are very
//! wide. *Rarity* is measured in bits: `k` bits mean that about one in `2^k` integer points near the rows satisfies
//! them.

use super::blocks::NARROW_WINDOW_FACTOR;
use super::col_bounds::{PropagatedColBounds, VERY_WIDE_DOMAIN, WIDE_DOMAIN};
use super::diophantine::DiophantineSystem;
use super::fractions::to_float;
use crate::dense::{dot, largest};

/// Branching on the columns soon exhausts a box with fewer than `2^MIN_BOX_BITS` points.
const MIN_BOX_BITS: f64 = 16.0;

/// Solutions count as rare only if the rows have at least this many bits of rarity in all.
const MIN_RARITY_BITS: f64 = 10.0;

/// The rows must also have this many bits of rarity for each binary column.
const MIN_RARITY_BITS_PER_BINARY: f64 = 0.5;

/// Solving an equation for a unit coefficient gives a poor basis if two other wide columns have coefficients this many
/// times as large.
const LONG_BASIS_ENTRY: f64 = 1000.0;

/// With a right-hand side of this size, floating point can hardly tell whether a relaxation's values are integers.
const LARGE_RHS: f64 = 1e9;

/// Whether branching on the block's own columns is likely to take long.
pub fn is_hard_for_branching(system: &DiophantineSystem, bounds: &PropagatedColBounds) -> bool {
    let widths: Vec<_> = system.cols.iter().map(|&col| bounds.width(col)).collect();
    let mut hard = hard_equations(system, &widths);
    for row in &system.inequalities {
        let coefficients = row.coefficients.iter().map(to_float).collect();
        hard.push(FloatDiophantineRow { coefficients, rhs: 0.0, num_values: row.num_values });
    }
    let is_involved = |&position: &usize| hard.iter().any(|row| row.coefficients[position] != 0.0);
    let involved: Vec<_> = (0..widths.len()).filter(is_involved).map(|position| widths[position]).collect();
    let count_from = |least: f64| involved.iter().filter(|&&width| width >= least).count();
    let box_bits: f64 = involved.iter().map(|width| (width + 1.0).log2()).sum();
    let row_bits: f64 = hard.iter().map(FloatDiophantineRow::rarity_bits).sum();
    let binaries = involved.len() - count_from(2.0);
    let is_rare = row_bits >= MIN_RARITY_BITS.max(MIN_RARITY_BITS_PER_BINARY * binaries as f64);
    // An equation with at most one column is left only if it has no solution or fixes that column.
    let is_decided = hard.iter().any(|row| {
        let mut entries = row.coefficients.iter().filter(|&&value| value != 0.0);
        row.rhs != 0.0 && entries.nth(1).is_none()
    });
    let needs_origin = system.equations.iter().any(|equation| to_float(&equation.rhs).abs() >= LARGE_RHS)
        && widths.iter().filter(|&&width| width >= VERY_WIDE_DOMAIN).count() >= 2;
    is_decided || needs_origin || (box_bits >= MIN_BOX_BITS && (is_rare || count_from(VERY_WIDE_DOMAIN) >= 2))
}

/// A floating-point copy of a row with integer coefficients, for estimating how hard it is to satisfy.
struct FloatDiophantineRow {
    coefficients: Vec<f64>,
    rhs: f64,
    /// The number of integer values that the row's activity may take, which is one for an equation.
    num_values: f64,
}

impl FloatDiophantineRow {
    /// The position of a column for which the equation is easy to solve: it is an integer whenever the others are, and
    /// its range is not small compared with their coefficients.
    fn unit_pivot(&self, widths: &[f64]) -> Option<usize> {
        let largest = largest(&self.coefficients);
        let is_pivot = |&position: &usize| {
            let size = self.coefficients[position].abs();
            let is_long =
                |&(value, &width): &(&f64, &f64)| width >= WIDE_DOMAIN && value.abs() >= LONG_BASIS_ENTRY * size;
            size > 0.0
                && NARROW_WINDOW_FACTOR * (widths[position] + 1.0) * size >= largest
                && self.coefficients.iter().chain([&self.rhs]).all(|value| value % size == 0.0)
                && self.coefficients.iter().zip(widths).filter(is_long).count() < 2
        };
        (0..widths.len()).filter(is_pivot).max_by(|&a, &b| widths[a].total_cmp(&widths[b]))
    }

    /// Minus the binary logarithm of the share of the integer points near the row that satisfy it.
    fn rarity_bits(&self) -> f64 {
        (dot(&self.coefficients, &self.coefficients).sqrt() / self.num_values).log2().max(0.0)
    }
}

/// The equations that are left once those with a unit pivot have been eliminated.
fn hard_equations(system: &DiophantineSystem, widths: &[f64]) -> Vec<FloatDiophantineRow> {
    let mut left = Vec::new();
    for equation in &system.equations {
        let coefficients = equation.coefficients.iter().map(to_float).collect();
        left.push(FloatDiophantineRow { coefficients, rhs: to_float(&equation.rhs), num_values: 1.0 });
    }
    while let Some((at, position)) = left.iter().enumerate().find_map(|(at, row)| Some((at, row.unit_pivot(widths)?))) {
        let pivot = left.remove(at);
        for row in left.iter_mut().filter(|row| row.coefficients[position] != 0.0) {
            let factor = row.coefficients[position] / pivot.coefficients[position];
            row.coefficients.iter_mut().zip(&pivot.coefficients).for_each(|(own, other)| *own -= factor * other);
            row.rhs -= factor * pivot.rhs;
        }
    }
    left
}
