//! Finds the blocks of rows to reformulate, and judges whether that pays.
//!
//! A candidate is an equation in wide integer columns, an equation with many different coefficients, or a row whose
//! window is narrow beside the coefficients of its wide columns. A block is a set of candidates that columns connect.

use std::collections::BTreeMap;

use super::bounds::{Bounds, WIDE, declared};
use super::exact::to_float;
use super::system::System;
use crate::dense::{dot, largest};
use crate::index::{Col, Idx, Row, RowVec};
use crate::model::{Model, RowMatrix};
use crate::presolve::numerics::is_whole;
use crate::union_find::UnionFind;

/// The most columns of a block, and the most continuous ones. The basis is dense, and takes quartic time.
const MOST_COLS: usize = 120;
const MOST_CONTINUOUS: usize = 10;

/// An equation whose integer columns have this many sizes of coefficients is a candidate, however narrow they are.
const DISTINCT_COEFFICIENTS: usize = 4;

/// A window is narrow if two wide columns have coefficients of this many times its width.
const NARROW_FACTOR: f64 = 10.0;

/// Branching on the columns soon exhausts a box with fewer than 2 to this power points.
const SMALL_BOX_BITS: f64 = 16.0;

/// Branching on two columns that are this wide can go on almost without end.
pub const VERY_WIDE: f64 = 1000.0;

/// Solutions are rare if at most one in 2 to this power points near the rows is one,
const RARE_BITS: f64 = 10.0;

/// and in binaries, if the rows also take this many bits for each column.
const RARE_BITS_PER_BINARY: f64 = 0.5;

/// Solving an equation for a unit coefficient gives a poor basis if two other wide columns have such coefficients.
const LONG_BASIS_ENTRY: f64 = 1000.0;

/// Beside a right-hand side of this size, floating point can hardly tell whether a relaxation's values are integers.
const LARGE_SIDE: f64 = 1e9;

fn has_two_sides(model: &Model, row: Row) -> bool {
    model.row_lower[row].is_finite() && model.row_upper[row].is_finite()
}

/// A quick test that most models fail: some row with two sides has a wide column, or many coefficients above one.
pub fn may_have_blocks(model: &Model) -> bool {
    let mut uneven = RowVec::filled(model.num_rows(), 0);
    model.cols().filter(|&col| model.kind[col].is_integer()).any(|col| {
        let is_wide = declared(model, col).width() >= WIDE;
        model.matrix.entries(col).filter(|&(row, _)| has_two_sides(model, row)).any(|(row, value)| {
            uneven[row] += usize::from(value.abs() != 1.0);
            is_wide || uneven[row] + 1 >= DISTINCT_COEFFICIENTS
        })
    })
}

/// The entries of a row without its fixed columns.
pub fn unfixed(model: &Model, rows: &RowMatrix, row: Row) -> impl Iterator<Item = (Col, f64)> + Clone {
    rows.entries(row).filter(|&(col, _)| model.col_lower[col] != model.col_upper[col])
}

/// The width of the interval in which a row's sides and continuous columns leave the sum of its integer terms.
pub fn window(model: &Model, rows: &RowMatrix, bounds: &Bounds, row: Row) -> f64 {
    let continuous = unfixed(model, rows, row).filter(|&(col, _)| !model.kind[col].is_integer());
    let range: f64 = continuous.map(|(col, value)| value.abs() * bounds.width(col)).sum();
    model.row_upper[row] - model.row_lower[row] + range
}

pub fn is_narrow(model: &Model, rows: &RowMatrix, bounds: &Bounds, row: Row) -> bool {
    let least = NARROW_FACTOR * window(model, rows, bounds, row);
    let wide = rows.entries(row).filter(|&(col, _)| model.kind[col].is_integer() && bounds.width(col) >= WIDE);
    wide.filter(|&(_, value)| value.abs() >= least).count() >= 2
}

fn is_candidate(model: &Model, rows: &RowMatrix, bounds: &Bounds, row: Row) -> bool {
    let entries = unfixed(model, rows, row);
    if !has_two_sides(model, row) || !(2..=MOST_COLS).contains(&entries.clone().count()) {
        return false;
    }
    let is_integer = |&(col, _): &(Col, f64)| model.kind[col].is_integer();
    let is_equation = model.row_lower[row] == model.row_upper[row];
    if is_narrow(model, rows, bounds, row) {
        true
    } else if !entries.clone().all(|entry| is_integer(&entry)) {
        is_equation && entries.filter(is_integer).any(|(col, _)| bounds.width(col) >= WIDE)
    } else {
        let mut sizes: Vec<_> = entries.map(|(_, value)| value.abs().to_bits()).collect();
        sizes.sort_unstable();
        sizes.dedup();
        is_equation && sizes.len() >= DISTINCT_COEFFICIENTS
    }
}

/// Whether a row has only integer columns, and no coefficient that divides all the others.
fn lacks_unit_coefficient(model: &Model, rows: &RowMatrix, row: Row) -> bool {
    let least = unfixed(model, rows, row).fold(f64::INFINITY, |least, (_, value)| value.abs().min(least));
    unfixed(model, rows, row).all(|(col, _)| model.kind[col].is_integer())
        && !unfixed(model, rows, row).all(|(_, value)| is_whole(value / least))
}

fn components(model: &Model, rows: &RowMatrix, candidates: &[Row]) -> Vec<Vec<Row>> {
    let mut sets = UnionFind::new(model.num_rows() + model.num_cols());
    for &row in candidates {
        unfixed(model, rows, row).for_each(|(col, _)| sets.join(row.0, (model.num_rows() + col.index()) as u32));
    }
    let mut components: BTreeMap<u32, Vec<Row>> = BTreeMap::new();
    candidates.iter().for_each(|&row| components.entry(sets.root(row.0)).or_default().push(row));
    components.into_values().collect()
}

fn is_small(model: &Model, rows: &RowMatrix, block: &[Row]) -> bool {
    let mut cols: Vec<_> = block.iter().flat_map(|&row| unfixed(model, rows, row)).map(|(col, _)| col).collect();
    cols.sort_unstable();
    cols.dedup();
    let continuous = cols.iter().filter(|&&col| !model.kind[col].is_integer()).count();
    cols.len().max(block.len()) <= MOST_COLS && continuous <= MOST_CONTINUOUS
}

/// Blocks share no column. Of one that is too large, only the rows that are hard to meet by themselves are kept.
pub fn find(model: &Model, rows: &RowMatrix, bounds: &Bounds) -> Vec<Vec<Row>> {
    let candidates: Vec<_> = model.rows().filter(|&row| is_candidate(model, rows, bounds, row)).collect();
    let (mut blocks, large): (Vec<_>, Vec<_>) =
        components(model, rows, &candidates).into_iter().partition(|block| is_small(model, rows, block));
    let hard: Vec<_> = large.into_iter().flatten().filter(|&row| lacks_unit_coefficient(model, rows, row)).collect();
    blocks.extend(components(model, rows, &hard).into_iter().filter(|block| is_small(model, rows, block)));
    blocks
}

/// A row in floating point, with the number of integer values that its sum may take.
struct Approximate {
    coefficients: Vec<f64>,
    side: f64,
    values: f64,
}

impl Approximate {
    /// A column that is an integer whenever the others are, and whose range is not narrow beside their coefficients.
    fn unit_pivot(&self, widths: &[f64]) -> Option<usize> {
        let largest = largest(&self.coefficients);
        let is_pivot = |&place: &usize| {
            let size = self.coefficients[place].abs();
            let is_long = |&(value, &width): &(&f64, &f64)| width >= WIDE && value.abs() >= LONG_BASIS_ENTRY * size;
            size > 0.0
                && NARROW_FACTOR * (widths[place] + 1.0) * size >= largest
                && self.coefficients.iter().chain([&self.side]).all(|value| value % size == 0.0)
                && self.coefficients.iter().zip(widths).filter(is_long).count() < 2
        };
        (0..widths.len()).filter(is_pivot).max_by(|&a, &b| widths[a].total_cmp(&widths[b]))
    }

    /// Minus the binary logarithm of the share of the integer points near the row that meet it.
    fn bits(&self) -> f64 {
        (dot(&self.coefficients, &self.coefficients).sqrt() / self.values).log2().max(0.0)
    }
}

/// The equations that are left once those with a unit pivot have been eliminated.
fn hard_equations(system: &System, widths: &[f64]) -> Vec<Approximate> {
    let mut left = Vec::new();
    for equation in &system.equations {
        let coefficients = equation.coefficients.iter().map(to_float).collect();
        left.push(Approximate { coefficients, side: to_float(&equation.value), values: 1.0 });
    }
    while let Some((at, place)) = left.iter().enumerate().find_map(|(at, row)| Some((at, row.unit_pivot(widths)?))) {
        let pivot = left.remove(at);
        for row in left.iter_mut().filter(|row| row.coefficients[place] != 0.0) {
            let factor = row.coefficients[place] / pivot.coefficients[place];
            row.coefficients.iter_mut().zip(&pivot.coefficients).for_each(|(own, other)| *own -= factor * other);
            row.side -= factor * pivot.side;
        }
    }
    left
}

/// Whether branching on the block's own columns is likely to take long.
pub fn pays(system: &System, bounds: &Bounds) -> bool {
    let widths: Vec<_> = system.cols.iter().map(|&col| bounds.width(col)).collect();
    let mut hard = hard_equations(system, &widths);
    for row in &system.inequalities {
        let coefficients = row.coefficients.iter().map(to_float).collect();
        hard.push(Approximate { coefficients, side: 0.0, values: row.width });
    }
    let is_involved = |&place: &usize| hard.iter().any(|row| row.coefficients[place] != 0.0);
    let involved: Vec<_> = (0..widths.len()).filter(is_involved).map(|place| widths[place]).collect();
    let count_from = |least: f64| involved.iter().filter(|&&width| width >= least).count();
    let box_bits: f64 = involved.iter().map(|width| (width + 1.0).log2()).sum();
    let row_bits: f64 = hard.iter().map(Approximate::bits).sum();
    let binaries = involved.len() - count_from(2.0);
    let is_rare = row_bits >= RARE_BITS.max(RARE_BITS_PER_BINARY * binaries as f64);
    // An equation of one column, or of none, is left only if it has no solution or fixes the column.
    let is_decided = hard.iter().any(|row| {
        let mut entries = row.coefficients.iter().filter(|&&value| value != 0.0);
        row.side != 0.0 && entries.nth(1).is_none()
    });
    let needs_origin = system.equations.iter().any(|equation| to_float(&equation.value).abs() >= LARGE_SIDE)
        && widths.iter().filter(|&&width| width >= VERY_WIDE).count() >= 2;
    is_decided || needs_origin || (box_bits >= SMALL_BOX_BITS && (is_rare || count_from(VERY_WIDE) >= 2))
}
