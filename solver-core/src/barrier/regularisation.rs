//! Adaptive primal-dual regularisation of the barrier's Newton system.
//!
//! More regularisation means less rounding error in the factors and more bias in the direction. Iterative refinement
//! measures the two separately, and the regularisation changes so as to reduce whichever dominates.

use super::refinement::NewtonSolveErrors;

/// The regularisation of the first iteration, relative to the sizes of the starting point.
const INITIAL_REGULARISATION: f64 = 1e-10;

/// The least relative regularisation.
const MIN_REGULARISATION: f64 = 1e-18;

/// The largest relative regularisation.
const MAX_REGULARISATION: f64 = 1e-5;

/// A direction that leaves more than this many times the allowed residual, mostly through rounding, is computed again.
pub const UNUSABLE_DIRECTION_ERROR: f64 = 100.0;

/// Rounding error is significant if refinement takes more steps than this.
const MAX_CHEAP_REFINEMENT_STEPS: usize = 2;

/// Bias is significant if it exceeds this share of the allowed residual.
const SIGNIFICANT_BIAS: f64 = 0.3;

/// One error dominates another if it is this many times larger. The regularisation changes by this factor or its
/// square.
const ADAPTATION_FACTOR: f64 = 10.0;

/// The multiples of the identity that are added to the primal and the dual block of the Newton system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BarrierRegularisation {
    pub primal: f64,
    pub dual: f64,
}

impl BarrierRegularisation {
    pub const INITIAL: Self = Self { primal: INITIAL_REGULARISATION, dual: INITIAL_REGULARISATION };

    /// Adapts a relative regularisation to the errors of the last direction. Returns whether rounding was the greater
    /// error and the regularisation has been raised against it, so that a new factorisation may do better.
    pub fn adapt(&mut self, errors: NewtonSolveErrors) -> bool {
        let NewtonSolveErrors { rounding, primal_bias, dual_bias, remaining, steps } = errors;
        let (has_overflowed, largest_bias, mut is_raised) = (!rounding.is_finite(), primal_bias.max(dual_bias), false);
        let rounding_matters =
            (remaining > 1.0 || steps > MAX_CHEAP_REFINEMENT_STEPS) && ADAPTATION_FACTOR * rounding > largest_bias;
        for (value, bias) in [(&mut self.primal, primal_bias), (&mut self.dual, dual_bias)] {
            let exponent = if has_overflowed || (rounding_matters && rounding > ADAPTATION_FACTOR * bias) {
                1 + i32::from(has_overflowed || remaining > UNUSABLE_DIRECTION_ERROR)
            } else if bias > SIGNIFICANT_BIAS.max(ADAPTATION_FACTOR * rounding) {
                -1 - i32::from(bias > ADAPTATION_FACTOR.powi(2) * (ADAPTATION_FACTOR * rounding).max(1.0))
            } else {
                0
            };
            is_raised |= exponent > 0 && *value < MAX_REGULARISATION;
            *value = (*value * ADAPTATION_FACTOR.powi(exponent)).clamp(MIN_REGULARISATION, MAX_REGULARISATION);
        }
        is_raised && (has_overflowed || rounding > largest_bias)
    }
}
