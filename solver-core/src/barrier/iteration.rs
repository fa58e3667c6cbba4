//! One iteration of the barrier: how accurate its Newton direction has to be, the direction, and the step.

use super::BarrierStatus;
use super::predictor_corrector::NewtonContext;
use super::refinement::{AllowedNewtonResiduals, NewtonSolveErrors};
use super::regularisation::{BarrierRegularisation, UNUSABLE_DIRECTION_ERROR};
use super::residuals::{KktResidualNorms, KktResiduals};
use super::solver::{BarrierSolver, NEAR_OPTIMUM_ERROR};
use crate::budget::Budget;

/// A direction may leave this share of the current residual.
const ALLOWED_SHARE_OF_RESIDUAL: f64 = 0.05;

/// A direction may also leave a relative residual of this share of the relative gap, up to
/// `MAX_ALLOWED_RELATIVE_RESIDUAL`.
const ALLOWED_SHARE_OF_GAP: f64 = 3e-3;

/// The largest relative residual that the gap can justify.
const MAX_ALLOWED_RELATIVE_RESIDUAL: f64 = 3e-5;

/// A direction may always leave a relative residual of this share of the tolerance.
const ALLOWED_SHARE_OF_TOLERANCE: f64 = 0.1;

/// A direction may always leave this share of the terms that cancel in the residual.
const ALLOWED_SHARE_OF_TERMS: f64 = 1e-15;

/// How often the system may be factorised, each time with more regularisation, to get one usable direction.
const MAX_FACTORISATIONS_PER_ITERATION: usize = 4;

/// A step is short if its primal and dual lengths are both below this.
const SHORT_STEP_LENGTH: f64 = 0.1;

/// After this many short steps in a row, far from the optimum, the method restarts further inside the bounds.
const SHORT_STEPS_BEFORE_RESTART: u32 = 2;

/// The most restarts in one solve.
const MAX_RESTARTS: u32 = 3;

impl BarrierSolver {
    /// The residuals that the next direction may leave. A residual is harmless if it is small both against the terms
    /// of its equations and, times its multipliers, against the objective.
    fn allowed_residuals(&self, tolerance: f64) -> AllowedNewtonResiduals {
        let KktResiduals { primal, dual, objective_size, .. } = self.residuals;
        let level = (ALLOWED_SHARE_OF_GAP * self.residuals.relative_gap())
            .min(MAX_ALLOWED_RELATIVE_RESIDUAL)
            .max(ALLOWED_SHARE_OF_TOLERANCE * tolerance);
        let allowed = |norms: KktResidualNorms| {
            let harmless = level * norms.size.min(objective_size / norms.multipliers);
            (ALLOWED_SHARE_OF_RESIDUAL * norms.residual).max(harmless).max(ALLOWED_SHARE_OF_TERMS * norms.size)
        };
        AllowedNewtonResiduals { dual: allowed(dual), primal: allowed(primal) }
    }

    pub(super) fn iterate(&mut self, tolerance: f64, budget: &mut Budget) -> Result<(), BarrierStatus> {
        let allowed = self.allowed_residuals(tolerance);
        self.find_direction(allowed, budget)?;
        self.short_steps =
            if self.predictor_corrector_scheme.longer_step() < SHORT_STEP_LENGTH { self.short_steps + 1 } else { 0 };
        let may_restart = self.restarts < MAX_RESTARTS && self.best_error > NEAR_OPTIMUM_ERROR;
        if self.short_steps >= SHORT_STEPS_BEFORE_RESTART && may_restart {
            (self.short_steps, self.restarts, self.least_errors) = (0, self.restarts + 1, [f64::INFINITY; 3]);
            self.restart_further_inside(allowed, budget);
        } else {
            self.predictor_corrector_scheme.take_step(&self.form, &self.residuals, &mut self.point);
        }
        self.iterations += 1;
        self.update_residuals(budget);
        Ok(())
    }

    /// Factorises the Newton system and computes the direction. If rounding errors make that unusable, it is computed
    /// again with more regularisation.
    fn find_direction(&mut self, allowed: AllowedNewtonResiduals, budget: &mut Budget) -> Result<(), BarrierStatus> {
        self.system.diagonal.copy_from_slice(&self.form.q_diagonal);
        for (bound, (t, w)) in self.form.bounds.iter().zip(self.point.t.iter().zip(&self.point.w)) {
            self.system.diagonal[bound.var as usize] += w / t;
        }
        let mut remaining = f64::NAN;
        for _ in 0..MAX_FACTORISATIONS_PER_ITERATION {
            let Self { form, system, point, residuals, relative_regularisation: relative, .. } = self;
            let ratio = self.dual_primal_ratio;
            system.regularisation =
                BarrierRegularisation { primal: relative.primal * ratio, dual: relative.dual / ratio };
            let errors = match system.factorise(form, budget)? {
                true => {
                    let mut context = NewtonContext { form, system, point, residuals, allowed, budget };
                    self.predictor_corrector_scheme.compute_direction(&mut context)
                }
                false => NewtonSolveErrors { rounding: f64::NAN, remaining: f64::NAN, ..NewtonSolveErrors::default() },
            };
            remaining = errors.remaining;
            if !self.relative_regularisation.adapt(errors) || remaining <= UNUSABLE_DIRECTION_ERROR {
                break;
            }
        }
        if budget.exhausted() {
            Err(BarrierStatus::Stopped)
        } else if remaining.is_finite() {
            Ok(())
        } else {
            Err(BarrierStatus::Stalled)
        }
    }
}
