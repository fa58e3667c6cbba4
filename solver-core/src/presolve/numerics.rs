//! The numerical tolerances of presolve.
//!
//! A row's violation falls in one of three zones. Up to `PRESOLVE_FEASIBILITY` the row is satisfied. Beyond
//! `ANSWER_FEASIBILITY` the model is infeasible. In between, presolve leaves the row for the solver to judge.

/// The violation that a reduction may leave in a row or bound.
pub const PRESOLVE_FEASIBILITY: f64 = 1e-7;

/// The error that rounding may have left in a sum, relative to its largest term.
pub const RELATIVE_ROUNDING_ERROR: f64 = 1e-14;

/// A sum that is smaller than this fraction of its terms has cancelled, and counts as zero.
pub const CANCELLATION_THRESHOLD: f64 = 1e-12;

/// The least rate at which the objective must improve along a ray for the model to count as unbounded.
pub const MIN_RAY_IMPROVEMENT: f64 = 1e-6;

/// `first + second`, or zero if only rounding error is left of it.
#[inline]
pub fn cancelling_sum(first: f64, second: f64) -> f64 {
    let sum = first + second;
    if sum.abs() < CANCELLATION_THRESHOLD * first.abs() { 0.0 } else { sum }
}

/// Whether a coefficient is an integer up to rounding error.
#[inline]
pub fn is_near_integer(value: f64) -> bool {
    (value - value.round()).abs() <= CANCELLATION_THRESHOLD * value.abs().min(1e3)
}
