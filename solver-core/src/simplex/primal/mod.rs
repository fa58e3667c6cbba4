//! The primal simplex method (Dantzig), with a composite phase 1 (Wolfe).
//!
//! In each iteration a variable with an improving reduced cost moves until a basic one reaches a bound. While basic
//! variables violate bounds (phase 1), the objective is the sum of the infeasibilities plus a small multiple of the
//! true costs. That multiple shrinks to zero if it keeps the method from becoming feasible.

mod pricing;
mod primal_simplex;

pub use self::primal_simplex::{EnteringVariable, PrimalSimplex};
