//! Solves a small LP or convex QP in exact rational arithmetic: by the primal simplex method and, under a quadratic
//! objective, by Beale's method.
//!
//! It is thousands of times slower than floating point, and serves only to confirm or replace a doubtful answer.

mod method;
mod number;
mod tableau;

pub use self::method::{ExactOutcome, solve};
pub use self::number::{Rational, exact_value, rounded, work_for};
