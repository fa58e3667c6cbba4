//! The minimum and maximum activity of a row over the column bounds, updated term by term.
//!
//! Infinite terms are counted. Finite terms are added by compensated summation, so that removing a large term again
//! leaves no rounding error behind.

use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::solution::BoundSide;

/// The minimum and maximum activity of a row. Each array is indexed by `BoundSide`.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowActivityBounds {
    sum: [f64; 2],
    error: [f64; 2],
    infinite: [i32; 2],
}

impl RowActivityBounds {
    /// Adds a term to the activity bound on one side.
    #[inline]
    pub fn add_term(&mut self, side: BoundSide, term: f64) {
        self.accumulate_term(side, term, 1);
    }

    /// Takes out a term that was added before.
    #[inline]
    pub fn remove_term(&mut self, side: BoundSide, term: f64) {
        self.accumulate_term(side, term, -1);
    }

    /// Adds `coefficient * x`, with `x` in `bounds`, to both activity bounds.
    #[inline]
    pub fn add_entry(&mut self, coefficient: f64, bounds: ClosedInterval) {
        self.accumulate_entry(coefficient, bounds, 1);
    }

    /// Takes out an entry that was added before.
    #[inline]
    pub fn remove_entry(&mut self, coefficient: f64, bounds: ClosedInterval) {
        self.accumulate_entry(coefficient, bounds, -1);
    }

    /// Adds a term `count` times, and keeps the rounding error of the addition (Knuth's two-sum).
    #[inline]
    fn accumulate_term(&mut self, side: BoundSide, term: f64, count: i32) {
        let end = side as usize;
        if term.is_infinite() {
            self.infinite[end] += count;
        } else {
            let (old, term) = (self.sum[end], term * f64::from(count));
            let sum = old + term;
            let added = sum - old;
            self.error[end] += (old - (sum - added)) + (term - added);
            self.sum[end] = sum;
        }
    }

    #[inline]
    fn accumulate_entry(&mut self, coefficient: f64, bounds: ClosedInterval, count: i32) {
        if coefficient != 0.0 {
            let terms = bounds * coefficient;
            BOTH_SIDES.into_iter().for_each(|side| self.accumulate_term(side, terms[side], count));
        }
    }

    /// The minimum activity for `Lower`, and the maximum activity for `Upper`.
    #[inline]
    pub fn bound(&self, side: BoundSide) -> f64 {
        self.residual_bound(side, 0.0)
    }

    /// The residual activity: the activity bound on one side without one of its terms.
    #[inline]
    pub fn residual_bound(&self, side: BoundSide, term: f64) -> f64 {
        let end = side as usize;
        match (self.infinite[end], term.is_infinite()) {
            (0, false) => (self.sum[end] - term) + self.error[end],
            (1, true) => self.sum[end] + self.error[end],
            _ => side.sign() * f64::INFINITY,
        }
    }

    pub fn infinite_terms(&self, side: BoundSide) -> i32 {
        self.infinite[side as usize]
    }

    /// The bound on one `side` that `row_bounds` imply for a column with this coefficient and these bounds.
    #[inline]
    pub fn implied_bound(
        &self,
        row_bounds: ClosedInterval,
        coefficient: f64,
        bounds: ClosedInterval,
        side: BoundSide,
    ) -> f64 {
        let row_side = side.times(coefficient);
        (row_bounds[row_side] - self.residual_bound(row_side.opposite(), coefficient * bounds[side.opposite()]))
            / coefficient
    }
}
