//! Finds the blocks of rows that are candidates for the lattice reformulation.
//!
//! A candidate row is an equation in wide integer columns, an equation with many different coefficients, or a *narrow*
//! row. A row's *window* is the interval in which the sum of its integer terms must lie, and the row is narrow if its
//! window is small compared with the coefficients of its wide columns. A block is a set of candidates that shared
//! columns connect.

use std::collections::{BTreeMap, BTreeSet};

use super::col_bounds::{PropagatedColBounds, WIDE_DOMAIN, declared_bounds};
use crate::index::{Col, Idx, Row, RowVec};
use crate::model::{Model, RowMatrix};
use crate::presolve::numerics::is_near_integer;
use crate::union_find::UnionFind;

/// The most columns, and the most rows, of a block. The basis is dense, and reducing it takes quartic time.
const MAX_BLOCK_COLS: usize = 120;
/// The most continuous columns of a block.
const MAX_BLOCK_CONTINUOUS_COLS: usize = 10;

/// An equation in integer columns is a candidate if its coefficients have this many different sizes, however small the
/// columns' domains are.
const MIN_DISTINCT_COEFFICIENTS: usize = 4;

/// A row is narrow if two wide columns have coefficients of at least this many times the width of its window.
pub const NARROW_WINDOW_FACTOR: f64 = 10.0;

fn has_two_finite_bounds(model: &Model, row: Row) -> bool {
    model.row_lower[row].is_finite() && model.row_upper[row].is_finite()
}

/// A quick necessary condition that most models fail: some row with two finite bounds has a wide integer column, or
/// several integer columns with coefficients other than 1 and -1.
pub fn may_have_blocks(model: &Model) -> bool {
    let mut non_unit_counts = RowVec::filled(model.num_rows(), 0);
    model.cols().filter(|&col| model.kind[col].is_integer()).any(|col| {
        let is_wide = declared_bounds(model, col).width() >= WIDE_DOMAIN;
        model.matrix.entries(col).filter(|&(row, _)| has_two_finite_bounds(model, row)).any(|(row, value)| {
            non_unit_counts[row] += usize::from(value.abs() != 1.0);
            is_wide || non_unit_counts[row] + 1 >= MIN_DISTINCT_COEFFICIENTS
        })
    })
}

/// The entries of a row without its fixed columns.
pub fn unfixed_entries(model: &Model, rows: &RowMatrix, row: Row) -> impl Iterator<Item = (Col, f64)> + Clone {
    rows.entries(row).filter(|&(col, _)| model.col_lower[col] != model.col_upper[col])
}

/// The width of the interval that a row's bounds and continuous columns leave for the sum of its integer terms.
pub fn window(model: &Model, rows: &RowMatrix, bounds: &PropagatedColBounds, row: Row) -> f64 {
    let continuous = unfixed_entries(model, rows, row).filter(|&(col, _)| !model.kind[col].is_integer());
    let interval: f64 = continuous.map(|(col, value)| value.abs() * bounds.width(col)).sum();
    model.row_upper[row] - model.row_lower[row] + interval
}

pub fn is_narrow(model: &Model, rows: &RowMatrix, bounds: &PropagatedColBounds, row: Row) -> bool {
    let least = NARROW_WINDOW_FACTOR * window(model, rows, bounds, row);
    let wide = rows.entries(row).filter(|&(col, _)| model.kind[col].is_integer() && bounds.width(col) >= WIDE_DOMAIN);
    wide.filter(|&(_, value)| value.abs() >= least).count() >= 2
}

fn is_candidate(model: &Model, rows: &RowMatrix, bounds: &PropagatedColBounds, row: Row) -> bool {
    let entries = unfixed_entries(model, rows, row);
    if !has_two_finite_bounds(model, row) || !(2..=MAX_BLOCK_COLS).contains(&entries.clone().count()) {
        return false;
    }
    let is_integer = |&(col, _): &(Col, f64)| model.kind[col].is_integer();
    let is_equation = model.row_lower[row] == model.row_upper[row];
    if is_narrow(model, rows, bounds, row) {
        true
    } else if !entries.clone().all(|entry| is_integer(&entry)) {
        is_equation && entries.filter(is_integer).any(|(col, _)| bounds.width(col) >= WIDE_DOMAIN)
    } else {
        let mut sizes: Vec<_> = entries.map(|(_, value)| value.abs().to_bits()).collect();
        sizes.sort_unstable();
        sizes.dedup();
        is_equation && sizes.len() >= MIN_DISTINCT_COEFFICIENTS
    }
}

/// Whether a row has only integer columns, and no coefficient that divides all the others.
fn lacks_unit_coefficient(model: &Model, rows: &RowMatrix, row: Row) -> bool {
    let least = unfixed_entries(model, rows, row).fold(f64::INFINITY, |least, (_, value)| value.abs().min(least));
    unfixed_entries(model, rows, row).all(|(col, _)| model.kind[col].is_integer())
        && !unfixed_entries(model, rows, row).all(|(_, value)| is_near_integer(value / least))
}

/// Groups rows into the connected components that their shared columns form.
fn components(model: &Model, rows: &RowMatrix, candidates: &[Row]) -> Vec<Vec<Row>> {
    let mut sets = UnionFind::new(model.num_rows() + model.num_cols());
    for &row in candidates {
        unfixed_entries(model, rows, row)
            .for_each(|(col, _)| sets.union(row.0, (model.num_rows() + col.index()) as u32));
    }
    let mut components: BTreeMap<u32, Vec<Row>> = BTreeMap::new();
    candidates.iter().for_each(|&row| components.entry(sets.find(row.0)).or_default().push(row));
    components.into_values().collect()
}

/// The unfixed integer columns of a block's rows, in ascending order.
pub fn integer_cols(model: &Model, rows: &RowMatrix, block: &[Row]) -> Vec<Col> {
    let all_cols = block.iter().flat_map(|&row| unfixed_entries(model, rows, row)).map(|(col, _)| col);
    let cols: BTreeSet<_> = all_cols.filter(|&col| model.kind[col].is_integer()).collect();
    cols.into_iter().collect()
}

fn is_small(model: &Model, rows: &RowMatrix, block: &[Row]) -> bool {
    let mut cols: Vec<_> =
        block.iter().flat_map(|&row| unfixed_entries(model, rows, row)).map(|(col, _)| col).collect();
    cols.sort_unstable();
    cols.dedup();
    let continuous = cols.iter().filter(|&&col| !model.kind[col].is_integer()).count();
    cols.len().max(block.len()) <= MAX_BLOCK_COLS && continuous <= MAX_BLOCK_CONTINUOUS_COLS
}

/// Finds the blocks, which share no column. Of a block that is too large, only the rows that are hard to satisfy by
/// themselves are kept.
pub fn find(model: &Model, rows: &RowMatrix, bounds: &PropagatedColBounds) -> Vec<Vec<Row>> {
    let candidates: Vec<_> = model.rows().filter(|&row| is_candidate(model, rows, bounds, row)).collect();
    let (mut blocks, large): (Vec<_>, Vec<_>) =
        components(model, rows, &candidates).into_iter().partition(|block| is_small(model, rows, block));
    let hard: Vec<_> = large.into_iter().flatten().filter(|&row| lacks_unit_coefficient(model, rows, row)).collect();
    blocks.extend(components(model, rows, &hard).into_iter().filter(|block| is_small(model, rows, block)));
    blocks
}
