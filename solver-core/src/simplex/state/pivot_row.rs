//! The pivot row: the product `rho'[A I]` over the nonbasic variables that are not fixed (PRICE, in HiGHS's terms).
//!
//! It is computed by columns, by rows into a dense array, or by rows with a bit set of the touched columns, whichever
//! takes the least work for this `rho`.

use super::SimplexVarStatus;
use super::factored_basis::FactoredBasis;
use crate::index::Idx;
use crate::linalg::{BitSet, ScatteredVector};
use crate::simplex::indices::SimplexVar;
use crate::simplex::scaled_lp::ScaledLp;
use crate::tolerance::DROP_TOLERANCE;

/// The work of visiting a row or column, beside that of its entries.
const ROW_OR_COLUMN_WORK: usize = 4;

/// The set of the columns that are neither basic nor fixed, which are the ones that a pivot row covers.
#[derive(Clone, Debug, Default)]
pub struct MovableColumns {
    members: BitSet,
    count: usize,
    /// The work of a product with all of them, column by column.
    product_work: usize,
}

impl MovableColumns {
    pub fn recompute(&mut self, lp: &ScaledLp, statuses: &[SimplexVarStatus]) {
        self.members.reset(lp.num_cols());
        (self.count, self.product_work) = (0, 0);
        (0..lp.num_cols()).for_each(|col| self.update(lp, SimplexVar::new(col), statuses[col]));
    }

    /// Updates the set after a variable's status has changed.
    #[inline]
    pub fn update(&mut self, lp: &ScaledLp, var: SimplexVar, status: SimplexVarStatus) {
        let col = var.index();
        if lp.is_column(var) && self.members.contains(col) != status.is_movable() {
            self.members.set(col, status.is_movable());
            let sign = if status.is_movable() { 1 } else { -1 };
            let work = (ROW_OR_COLUMN_WORK + lp.cols.line_entry_count(col)) as isize;
            self.count = self.count.wrapping_add_signed(sign);
            self.product_work = self.product_work.wrapping_add_signed(sign * work);
        }
    }
}

/// The nonzeros of a row of the simplex tableau, with the scratch space to compute them.
#[derive(Clone, Debug, Default)]
pub struct PivotRow {
    /// The first `len` are the row. There is room for one more than all variables, so that appending needs no branch.
    entries: Vec<(SimplexVar, f64)>,
    len: usize,
    /// The sums of a product by rows, and the columns that it has touched. Both are zero between products.
    dense: Vec<f64>,
    touched: BitSet,
}

impl PivotRow {
    pub(super) fn resize(&mut self, lp: &ScaledLp) {
        self.dense.resize(lp.num_cols(), 0.0);
        self.entries.resize(lp.num_vars() + 1, (SimplexVar(0), 0.0));
        self.touched.reset(lp.num_cols());
    }

    #[inline]
    pub fn entries(&self) -> &[(SimplexVar, f64)] {
        &self.entries[..self.len]
    }

    /// Computes the product with `rho`, and returns the work.
    pub(super) fn compute(&mut self, lp: &ScaledLp, basis: &FactoredBasis, rho: &ScatteredVector) -> usize {
        let (entries, dense) = (self.entries.as_mut_slice(), self.dense.as_mut_slice());
        let (statuses, movable) = (basis.statuses(), basis.movable_columns());
        let (mut len, mut row_work) = (0, 0);
        for (row, value) in rho.entries() {
            entries[len] = (lp.logical(row), value);
            len += usize::from(statuses[lp.num_cols() + row].is_movable());
            row_work += ROW_OR_COLUMN_WORK + lp.rows.line_entry_count(row);
        }
        let mut push = |col: usize, value: f64| {
            entries[len] = (SimplexVar::new(col), value);
            len += usize::from(value.abs() > DROP_TOLERANCE);
        };
        let scan_work = movable.count + dense.len() / 8;
        let work = if movable.product_work < row_work + scan_work.min(row_work) {
            movable.members.for_each(|col| push(col, lp.cols.dot(col, &rho.value)));
            movable.product_work
        } else if scan_work < row_work {
            for (row, value) in rho.entries() {
                lp.rows.scatter(row, value, dense);
            }
            movable.members.for_each(|col| push(col, dense[col]));
            dense.fill(0.0);
            row_work + scan_work
        } else {
            for (row, value) in rho.entries() {
                lp.rows.scatter_marking(row, value, dense, &mut self.touched);
            }
            for (at, (word, &movable_word)) in self.touched.words.iter_mut().zip(&movable.members.words).enumerate() {
                if *word != 0 {
                    BitSet::for_each_in_word(at, std::mem::take(word), |col| {
                        // The mask turns the entry of a column that cannot move into zero, without a branch.
                        let mask = (movable_word >> (col % 64) & 1).wrapping_neg();
                        push(col, f64::from_bits(std::mem::take(&mut dense[col]).to_bits() & mask));
                    });
                }
            }
            2 * row_work + dense.len() / 128
        };
        self.len = len;
        work / 2 + rho.index.len()
    }
}
