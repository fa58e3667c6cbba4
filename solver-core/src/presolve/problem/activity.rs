//! The least and the greatest activity of a row within the column bounds, kept up to date term by term.
//!
//! Infinite terms are counted. Finite ones are summed with their rounding errors, so that taking a large term out
//! again leaves no trace of it.

use crate::presolve::range::{Direction, Range, SIDES};
use crate::solution::BoundSide;

#[derive(Clone, Copy, Debug, Default)]
pub struct Activity {
    sum: [f64; 2],
    error: [f64; 2],
    infinite: [i32; 2],
}

impl Activity {
    /// Adds a term to one end if `count` is 1, and takes it out if `count` is -1.
    #[inline]
    pub fn count_term(&mut self, side: BoundSide, term: f64, count: i32) {
        let end = side as usize;
        if term.is_infinite() {
            self.infinite[end] += count;
        } else {
            let (old, term) = (self.sum[end], term * f64::from(count));
            let sum = old + term;
            let absorbed = sum - old;
            self.error[end] += (old - (sum - absorbed)) + (term - absorbed);
            self.sum[end] = sum;
        }
    }

    /// As `count_term`, for both ends of `coefficient * x` with `x` in `bounds`.
    #[inline]
    pub fn count_entry(&mut self, coefficient: f64, bounds: Range, count: i32) {
        if coefficient != 0.0 {
            let terms = bounds * coefficient;
            SIDES.into_iter().for_each(|side| self.count_term(side, terms[side], count));
        }
    }

    #[inline]
    pub fn end(&self, side: BoundSide) -> f64 {
        self.end_without(side, 0.0)
    }

    /// One end without one of its terms.
    #[inline]
    pub fn end_without(&self, side: BoundSide, term: f64) -> f64 {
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

    /// The bound on one `side` of a column with this coefficient and these bounds that follows from the row's `sides`.
    #[inline]
    pub fn implied_bound(&self, sides: Range, coefficient: f64, bounds: Range, side: BoundSide) -> f64 {
        let row_side = side.times(coefficient);
        (sides[row_side] - self.end_without(row_side.opposite(), coefficient * bounds[side.opposite()])) / coefficient
    }
}
