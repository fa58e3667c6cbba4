//! A sparse accumulator: a sparse sum of terms that is built in a dense array.

use super::BitSet;
use crate::tolerance::SUM_ROUNDING_ERROR;

/// A sparse vector to which multiples of rows are added, held as dense values and a bit set of the touched indices.
#[derive(Clone, Debug, Default)]
pub struct SparseAccumulator {
    values: Vec<f64>,
    touched: BitSet,
}

impl SparseAccumulator {
    /// Makes room for indices below `count`.
    pub fn grow(&mut self, count: usize) {
        if self.values.len() < count {
            self.values.resize(count, 0.0);
            self.touched.grow(count);
        }
    }

    #[inline]
    pub fn add(&mut self, at: usize, amount: f64) {
        self.values[at] += amount;
        self.touched.insert(at);
    }

    /// As `add`, but if the terms cancel up to rounding errors and `is_unbounded` says that no bound could absorb the
    /// remainder, it becomes zero. A term that is merely small stays, however small.
    #[inline]
    pub fn add_cancelling(&mut self, at: usize, amount: f64, is_unbounded: impl FnOnce() -> bool) {
        self.add(at, amount);
        if self.values[at].abs() < SUM_ROUNDING_ERROR * amount.abs() && is_unbounded() {
            self.values[at] = 0.0;
        }
    }

    /// Visits the nonzeros in ascending order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.touched.for_each(|at| {
            if self.values[at] != 0.0 {
                visit(at, self.values[at]);
            }
        });
    }

    /// As `for_each`, and leaves the sum empty.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.touched.drain(|at| {
            let value = std::mem::take(&mut self.values[at]);
            if value != 0.0 {
                visit(at, value);
            }
        });
    }

    pub fn clear(&mut self) {
        self.drain(|_, _| {});
    }
}
