//! The numerical thresholds that more than one module relies on.

/// A bound or right-hand side of this size or more is infinite.
pub const INFINITE_BOUND: f64 = 1e20;

/// A variable that is nonbasic at a bound of this magnitude makes the other terms of its rows vanish in rounding.
pub const HUGE_NONBASIC_BOUND: f64 = 1e10;

/// A bound of this magnitude most likely means "no bound". A point at such a bound loses half of its digits.
pub const FAR_BOUND: f64 = 1e8;

/// As `FAR_BOUND`, for a quadratic objective, whose terms grow with the square of the values.
pub const FAR_QUADRATIC_BOUND: f64 = 1e6;

/// How far an answer may lie outside a bound or row of the original model.
pub const ANSWER_FEASIBILITY: f64 = 1e-6;

/// How far the optimum of an LP or QP may be from the optimality conditions, relatively.
pub const ANSWER_OPTIMALITY: f64 = 1e-6;

/// How far an integer column of an answer may lie from an integer.
pub const ANSWER_INTEGRALITY: f64 = 1e-6;

/// A solution within this relative distance of a proven bound counts as attaining it.
pub const BOUND_ATTAINED_TOLERANCE: f64 = 1e-7;

/// Two numbers of order one that differ by less than this are the same number, up to rounding.
pub const EPSILON: f64 = 1e-9;

/// A computed entry of a sparse vector below this is the rounding error of a cancellation, and is dropped.
pub const DROP_TOLERANCE: f64 = 1e-14;

/// The rounding error of a sum is less than this fraction of the total magnitude of its terms.
pub const SUM_ROUNDING_ERROR: f64 = 1e-12;

/// A double holds every integer up to this magnitude exactly.
pub const MAX_EXACT_INTEGER: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
