//! A sparse sum of terms, built in a dense array.

use crate::linalg::Bits;

/// A sum below this share of its last term is rounding noise.
const CANCELLATION: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub struct Sum {
    values: Vec<f64>,
    marks: Bits,
}

impl Sum {
    /// Makes room for `count` places.
    pub fn grow(&mut self, count: usize) {
        if self.values.len() < count {
            self.values.resize(count, 0.0);
            self.marks.grow(count);
        }
    }

    #[inline]
    pub fn add(&mut self, at: usize, amount: f64) {
        self.values[at] += amount;
        self.marks.insert(at);
    }

    /// As `add`, but what is left of terms that cancel becomes zero if `is_unbounded` says that no bound could absorb
    /// it. A term that is merely small stays, however small.
    #[inline]
    pub fn add_cancelling(&mut self, at: usize, amount: f64, is_unbounded: impl FnOnce() -> bool) {
        self.add(at, amount);
        if self.values[at].abs() < CANCELLATION * amount.abs() && is_unbounded() {
            self.values[at] = 0.0;
        }
    }

    /// Visits the nonzeros in ascending order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.marks.for_each(|at| {
            if self.values[at] != 0.0 {
                visit(at, self.values[at]);
            }
        });
    }

    /// As `for_each`, and leaves the sum empty.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.marks.drain(|at| {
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
