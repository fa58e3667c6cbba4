//! Finds the small sets of columns that quadratic terms connect, and that have several wide integer columns.

use std::collections::{BTreeMap, BTreeSet};

use crate::exact::{Rational, nearest_double};
use crate::index::{Col, Row};
use crate::lattice::blocks::unfixed_entries;
use crate::lattice::col_bounds::{PropagatedColBounds, VERY_WIDE_DOMAIN};
use crate::lattice::fractions::fraction;
use crate::lattice::norm::MAX_COORDINATE_WIDTH;
use crate::model::{Model, QuadraticTerm, RowMatrix};
use crate::presolve::interval::ClosedInterval;
use crate::union_find::UnionFind;

/// The most columns of a block. Its part of `Q` is factorised in exact arithmetic.
const MAX_QUADRATIC_BLOCK_COLS: usize = 60;

/// The most by which the stored objective may differ from the one with exact fractions, at the points that a basis
/// leads to.
const MAX_DECIMAL_OBJECTIVE_ERROR: f64 = 1e-6;

/// A small set of columns that quadratic terms connect, with those terms.
#[derive(Default)]
pub struct QuadraticBlock {
    /// The integer columns to replace, in ascending order.
    pub wide_cols: Vec<Col>,
    /// The columns that are not replaced: continuous ones, integers with small domains, and members of special ordered
    /// sets.
    pub other_cols: Vec<Col>,
    pub terms: Vec<QuadraticTerm>,
}

impl QuadraticBlock {
    /// The cap on a column's width. Further out, the rounding errors of `Q` would dominate the objective.
    pub fn largest_width(&self) -> f64 {
        let error = |value: f64| {
            nearest_double(&(fraction(value) - Rational::try_from(value).expect("the term is finite"))).abs()
        };
        let largest_error = self.terms.iter().map(|term| error(term.value)).fold(0.0, f64::max);
        (MAX_DECIMAL_OBJECTIVE_ERROR / largest_error).sqrt().min(MAX_COORDINATE_WIDTH)
    }

    /// The equations in the wide columns alone.
    pub fn equations(&self, model: &Model, rows: &RowMatrix) -> Vec<Row> {
        equations_in(&self.wide_cols, model, rows)
    }
}

/// The equations that have no other unfixed columns than these.
pub fn equations_in(cols: &[Col], model: &Model, rows: &RowMatrix) -> Vec<Row> {
    let touched: BTreeSet<_> = cols.iter().flat_map(|&col| model.matrix.entries(col)).map(|(row, _)| row).collect();
    let is_own_equation = |&row: &Row| {
        model.row_lower[row] == model.row_upper[row]
            && unfixed_entries(model, rows, row).all(|(col, _)| cols.contains(&col))
    };
    touched.into_iter().filter(is_own_equation).collect()
}

pub fn is_wide_integer(model: &Model, col: Col, interval: ClosedInterval) -> bool {
    model.kind[col].is_integer() && interval.width() >= VERY_WIDE_DOMAIN
}

/// Finds the blocks with at least two wide columns. A block also includes the wide integer columns that an equation
/// ties to it, since its null space moves them too.
pub fn find(model: &Model, rows: &RowMatrix, bounds: &PropagatedColBounds) -> Vec<QuadraticBlock> {
    let set_members: BTreeSet<_> = model.sos.iter().flat_map(|set| &set.members).map(|&(col, _)| col).collect();
    let is_replaceable = |col: Col| is_wide_integer(model, col, bounds.of(col)) && !set_members.contains(&col);
    let mut sets = UnionFind::new(model.num_cols());
    model.quadratic.iter().for_each(|term| sets.union(term.first.0, term.second.0));
    for row in model.rows().filter(|&row| model.row_lower[row] == model.row_upper[row]) {
        let cols: Vec<_> = unfixed_entries(model, rows, row).map(|(col, _)| col).collect();
        if cols.len() <= MAX_QUADRATIC_BLOCK_COLS && cols.iter().copied().all(is_replaceable) {
            cols.windows(2).for_each(|pair| sets.union(pair[0].0, pair[1].0));
        }
    }

    let mut blocks: BTreeMap<u32, QuadraticBlock> = BTreeMap::new();
    for &term in &model.quadratic {
        if sets.size(term.first.0) <= MAX_QUADRATIC_BLOCK_COLS {
            blocks.entry(sets.find(term.first.0)).or_default().terms.push(term);
        }
    }
    for col in model.cols() {
        if let Some(block) = blocks.get_mut(&sets.find(col.0)) {
            if is_replaceable(col) { &mut block.wide_cols } else { &mut block.other_cols }.push(col);
        }
    }
    blocks.into_values().filter(|block| block.wide_cols.len() >= 2).collect()
}
