//! Solves a small LP or convex QP in exact rational arithmetic: by the primal simplex method and, under a quadratic
//! objective, by Beale's method.
//!
//! It is thousands of times slower than floating point, and serves only to confirm or replace a doubtful answer.

mod rational;
mod simplex;
mod tableau;

pub use self::rational::{Rational, exact_value, nearest_double, rational_operation_work};
pub use self::simplex::{ExactSolveOutcome, solve};
