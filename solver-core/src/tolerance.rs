//! The numerical thresholds that more than one module relies on.

/// A bound or right-hand side of this size or more is infinite.
pub const INFINITE_BOUND: f64 = 1e20;

/// A variable that rests at a bound this far out drowns the other terms of its rows.
pub const REMOTE: f64 = 1e10;

/// A bound this far out most likely stands for "no bound", and costs a point at it half of its digits.
pub const FAR_BOUND: f64 = 1e8;

/// The same under a quadratic objective, whose terms grow with the square.
pub const FAR_QUADRATIC_BOUND: f64 = 1e6;

/// How far an answer may lie outside a bound or row of the original model.
pub const ANSWER_FEASIBILITY: f64 = 1e-6;

/// How far the optimum of an LP or QP may be from the optimality conditions, relatively.
pub const ANSWER_OPTIMALITY: f64 = 1e-6;

/// How far an integer column of an answer may lie from a whole number.
pub const ANSWER_INTEGRALITY: f64 = 1e-6;

/// A solution within this share of a proven bound has attained it.
pub const ATTAINED: f64 = 1e-7;

/// Two numbers of order one that differ by less than this are the same number, up to rounding.
pub const EPSILON: f64 = 1e-9;

/// A computed entry of a sparse vector below this is cancellation noise.
pub const DROP: f64 = 1e-14;

/// Rounding leaves an error of less than this share of the size of the terms in a sum.
pub const SUM_NOISE: f64 = 1e-12;

/// A double holds every integer up to this size.
pub const EXACT_RANGE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
