//! The continuous relaxation of the current node: an LP or, under a quadratic objective, a QP. Comments say "LP" for
//! both.

pub(crate) mod lp;
pub(crate) mod perspective;
pub(crate) mod solution;
pub(crate) mod solver;
pub(crate) mod verification;
