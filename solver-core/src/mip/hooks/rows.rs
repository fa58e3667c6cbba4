//! Collects and checks the cuts and lazy constraints that a user's hook finds.

use std::ops::{Bound, RangeBounds};

use crate::index::{Col, Idx};
use crate::mip::knowledge::Cut;
use crate::tolerance::INFINITE_BOUND;

/// A range's lower and upper end, both included. A huge end is infinite, as it is in a model file.
pub fn interval(range: impl RangeBounds<f64>) -> (f64, f64) {
    let end = |end: Bound<&f64>, open: f64| match end {
        Bound::Included(&end) | Bound::Excluded(&end) if end.abs() >= INFINITE_BOUND => f64::INFINITY.copysign(end),
        Bound::Included(&end) | Bound::Excluded(&end) => end,
        Bound::Unbounded => open,
    };
    (end(range.start_bound(), f64::NEG_INFINITY), end(range.end_bound(), f64::INFINITY))
}

/// Collects the cuts or lazy constraints that a hook has found. Each has to hold for every solution, anywhere in the
/// tree.
pub struct RowCollector {
    cols: usize,
    cuts: Vec<Cut>,
    fault: Option<&'static str>,
}

impl RowCollector {
    pub(crate) fn new(cols: usize) -> Self {
        Self { cols, cuts: Vec::new(), fault: None }
    }

    /// The valid rows as `<=` inequalities, and what was wrong with the last invalid one.
    pub(crate) fn into_parts(self) -> (Vec<Cut>, Option<&'static str>) {
        (self.cuts, self.fault)
    }

    /// Adds a row whose terms sum to a value within `bounds`, such as `..=4.0`. A row that has no terms, names an
    /// unknown column or holds a number that is not finite fails the solve.
    pub fn add(&mut self, bounds: impl RangeBounds<f64>, terms: impl IntoIterator<Item = (Col, f64)>) {
        let ((lower, upper), mut given) = (interval(bounds), Vec::from_iter(terms));
        given.sort_by_key(|term| term.0);
        let sums = given.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
        let terms: Vec<(Col, f64)> = sums.filter(|term| term.1 != 0.0).collect();
        let is_finite =
            lower < f64::INFINITY && upper > f64::NEG_INFINITY && terms.iter().all(|term| term.1.is_finite());
        match terms.last() {
            None => self.fault = Some("has no terms"),
            Some(last) if last.0.index() >= self.cols => self.fault = Some("names an unknown column"),
            Some(_) if !is_finite => self.fault = Some("holds a number that is not finite"),
            Some(_) => {
                for (sign, rhs) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|(_, rhs)| rhs.is_finite()) {
                    self.cuts.push(Cut { terms: terms.iter().map(|&(col, value)| (col, sign * value)).collect(), rhs });
                }
            }
        }
    }
}
