//! One iteration: how accurate its direction has to be, the regularisation that gives that, and the step.
//!
//! More regularisation means less rounding error in the factors and more bias in the direction. Refinement tells the
//! two apart, and the regularisation moves against whichever dominates.

use super::newton::Site;
use super::point::{Half, Residuals};
use super::refine::{Allowed, Errors};
use super::system::Regularisation;
use super::{Barrier, End, NEAR};
use crate::budget::Budget;

/// The regularisation, relative to the sizes of the starting point: at first, at least and at most.
pub const REGULARISATION: (f64, f64, f64) = (1e-10, 1e-18, 1e-5);

/// A direction may leave this share of the residual, or one that is worth this share of the gap, up to the third.
const INEXACT: (f64, f64, f64) = (0.05, 3e-3, 3e-5);

/// It may always leave this share of the tolerance, and this share of the terms.
const NEGLIGIBLE: (f64, f64) = (0.1, 1e-15);

/// A direction that leaves this many times the allowed residual, mostly through rounding, is computed again.
const USELESS: f64 = 100.0;
const MOST_ATTEMPTS: usize = 4;

/// Rounding matters if refinement takes more steps than this, and bias if it is this share of the allowance.
const MATTERS: (usize, f64) = (2, 0.3);

/// One error dominates another if it is this many times larger. The regularisation moves by this factor, or its square.
const FACTOR: f64 = 10.0;

/// The method is jammed after so many steps in a row that are shorter than this, and starts again at most so often.
const JAM: (u32, f64, u32) = (2, 0.1, 3);

impl Barrier {
    fn allowed(&self, tolerance: f64) -> Allowed {
        let Residuals { primal, dual, objective_size, .. } = self.residuals;
        let level = (INEXACT.1 * self.residuals.relative_gap()).min(INEXACT.2).max(NEGLIGIBLE.0 * tolerance);
        let of = |half: Half| {
            let harmless = level * half.size.min(objective_size / half.multipliers);
            (INEXACT.0 * half.residual).max(harmless).max(NEGLIGIBLE.1 * half.size)
        };
        Allowed { dual: of(dual), primal: of(primal) }
    }

    pub(super) fn iterate(&mut self, tolerance: f64, budget: &mut Budget) -> Result<(), End> {
        let allowed = self.allowed(tolerance);
        self.find_direction(allowed, budget)?;
        self.short_steps = if self.newton.reach() < JAM.1 { self.short_steps + 1 } else { 0 };
        if self.short_steps >= JAM.0 && self.restarts < JAM.2 && self.best.0 > NEAR {
            (self.short_steps, self.restarts, self.least) = (0, self.restarts + 1, [f64::INFINITY; 3]);
            self.unjam(allowed, budget);
        } else {
            self.newton.advance(&self.form, &self.residuals, &mut self.point);
        }
        self.iterations += 1;
        self.measure(budget);
        Ok(())
    }

    fn find_direction(&mut self, allowed: Allowed, budget: &mut Budget) -> Result<(), End> {
        self.system.diagonal.copy_from_slice(&self.form.curvature);
        for (bound, (t, w)) in self.form.bounds.iter().zip(self.point.t.iter().zip(&self.point.w)) {
            self.system.diagonal[bound.var as usize] += w / t;
        }
        let mut left = f64::NAN;
        for _ in 0..MOST_ATTEMPTS {
            let Self { form, system, point, residuals, strength, balance, .. } = self;
            system.regularisation =
                Regularisation { primal: strength.primal * *balance, dual: strength.dual / *balance };
            let errors = match system.factorise(form, budget)? {
                true => self.newton.aim(&mut Site { form, system, point, residuals, allowed, budget }),
                false => Errors { rounding: f64::NAN, left: f64::NAN, ..Errors::default() },
            };
            left = errors.left;
            if !self.adapt_regularisation(errors) || left <= USELESS {
                break;
            }
        }
        if budget.exhausted() {
            Err(End::Stopped)
        } else if left.is_finite() {
            Ok(())
        } else {
            Err(End::Stalled)
        }
    }

    /// Returns whether rounding was the greater error, and more regularisation now stands against it.
    fn adapt_regularisation(&mut self, errors: Errors) -> bool {
        let Errors { rounding, primal_bias, dual_bias, left, steps } = errors;
        let (broken, most_bias, mut raised) = (!rounding.is_finite(), primal_bias.max(dual_bias), false);
        let noisy = (left > 1.0 || steps > MATTERS.0) && FACTOR * rounding > most_bias;
        for (strength, bias) in [(&mut self.strength.primal, primal_bias), (&mut self.strength.dual, dual_bias)] {
            let moves = if broken || (noisy && rounding > FACTOR * bias) {
                1 + i32::from(broken || left > USELESS)
            } else if bias > MATTERS.1.max(FACTOR * rounding) {
                -1 - i32::from(bias > FACTOR.powi(2) * (FACTOR * rounding).max(1.0))
            } else {
                0
            };
            raised |= moves > 0 && *strength < REGULARISATION.2;
            *strength = (*strength * FACTOR.powi(moves)).clamp(REGULARISATION.1, REGULARISATION.2);
        }
        raised && (broken || rounding > most_bias)
    }
}
