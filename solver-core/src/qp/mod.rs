//! What convex quadratic programs (QPs) need besides a solve: the convexity check, and parametric programming.
//!
//! A QP is solved by `lp::solve`, since it shares presolve, the barrier and verification with an LP. The steps that are
//! particular to a QP are in `lp/quadratic.rs`.

mod convexity;
pub mod parametric;
#[cfg(test)]
mod tests;

pub use self::convexity::{ConvexityStatus, NotConvex, check_convexity, check_convexity_within};
