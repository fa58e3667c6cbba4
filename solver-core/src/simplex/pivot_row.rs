//! The product `rho'[A I]` over the nonbasic variables that can move.

use super::scaled::ScaledLp;
use super::vertex::State;
use crate::linalg::{Bits, WorkVec};
use crate::tolerance::DROP;

/// What visiting a row or column costs beside its entries.
const LINE_WORK: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct PivotRow {
    entries: Vec<(u32, f64)>,
    len: usize,
    dense: Vec<f64>,
    marks: Bits,
    /// The columns that are neither basic nor fixed.
    movable: Bits,
    movable_count: usize,
    /// The work of a product by columns.
    column_work: usize,
}

impl PivotRow {
    pub fn reset(&mut self, lp: &ScaledLp, state: &[State]) {
        self.dense.resize(lp.num_cols(), 0.0);
        self.entries.resize(lp.num_vars() + 1, (0, 0.0));
        self.marks.reset(lp.num_cols());
        self.movable.reset(lp.num_cols());
        (self.movable_count, self.column_work) = (0, 0);
        (0..lp.num_cols()).for_each(|col| self.note_state(lp, col, state[col]));
    }

    #[inline]
    pub fn note_state(&mut self, lp: &ScaledLp, var: usize, state: State) {
        if var < lp.num_cols() && self.movable.contains(var) != state.is_movable() {
            self.movable.set(var, state.is_movable());
            let sign = if state.is_movable() { 1 } else { -1 };
            self.movable_count = self.movable_count.wrapping_add_signed(sign);
            self.column_work = self.column_work.wrapping_add_signed(sign * (LINE_WORK + lp.cols.len(var)) as isize);
        }
    }

    #[inline]
    pub fn entries(&self) -> &[(u32, f64)] {
        &self.entries[..self.len]
    }

    /// Takes the cheapest of three ways, and returns the work.
    pub fn compute(&mut self, lp: &ScaledLp, state: &[State], rho: &WorkVec) -> usize {
        let (entries, dense) = (self.entries.as_mut_slice(), self.dense.as_mut_slice());
        let (mut len, mut row_work) = (0, 0);
        for (row, value) in rho.entries() {
            entries[len] = ((lp.num_cols() + row) as u32, value);
            len += usize::from(state[lp.num_cols() + row].is_movable());
            row_work += LINE_WORK + lp.rows.len(row);
        }
        let mut push = |col: usize, value: f64| {
            entries[len] = (col as u32, value);
            len += usize::from(value.abs() > DROP);
        };
        let scan_work = self.movable_count + dense.len() / 8;
        let work = if self.column_work < row_work + scan_work.min(row_work) {
            self.movable.for_each(|col| push(col, lp.cols.dot(col, &rho.value)));
            self.column_work
        } else if scan_work < row_work {
            for (row, value) in rho.entries() {
                lp.rows.scatter(row, value, dense);
            }
            self.movable.for_each(|col| push(col, dense[col]));
            dense.fill(0.0);
            row_work + scan_work
        } else {
            for (row, value) in rho.entries() {
                lp.rows.scatter_marking(row, value, dense, &mut self.marks);
            }
            for (at, (word, &movable)) in self.marks.words.iter_mut().zip(&self.movable.words).enumerate() {
                if *word != 0 {
                    Bits::for_each_in_word(at, std::mem::take(word), |col| {
                        let mask = (movable >> (col % 64) & 1).wrapping_neg();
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
