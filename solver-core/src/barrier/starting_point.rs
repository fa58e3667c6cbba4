//! Mehrotra's starting point: least-squares solutions of the primal and dual equations, moved well inside the bounds.

use super::BarrierStatus;
use super::predictor_corrector::NewtonContext;
use super::refinement::AllowedNewtonResiduals;
use super::regularisation::BarrierRegularisation;
use super::solver::BarrierSolver;
use crate::budget::Budget;
use crate::dense::{add_multiple, largest, norm};

/// The dual regularisation of the least-squares solves, which keeps dependent rows harmless.
const STARTING_DUAL_REGULARISATION: f64 = 1e-8;

/// Distances and duals are shifted by at least this share of their typical size.
const MIN_SHIFT_SHARE: f64 = 0.3;

/// A bound's distance counts as at most this many times the size of the point.
const MAX_DISTANCE_RATIO: f64 = 1e5;

impl BarrierSolver {
    /// Sets the point, and returns the size of its duals relative to that of its variables.
    pub(super) fn set_starting_point(&mut self, budget: &mut Budget) -> Result<f64, BarrierStatus> {
        let Self { form, system, point, predictor_corrector_scheme: newton, .. } = self;
        let vars = form.num_vars();
        system.diagonal.iter_mut().zip(&form.q_diagonal).for_each(|(diagonal, entry)| *diagonal = entry + 1.0);
        system.regularisation = BarrierRegularisation { primal: 0.0, dual: STARTING_DUAL_REGULARISATION };
        if !system.factorise(form, budget)? {
            return Err(BarrierStatus::Stalled);
        }
        let (rhs, solution) = newton.scratch();
        rhs.fill(0.0);
        for bound in form.bounds.iter().filter(|bound| f64::from(bound.sign) * bound.value > 0.0) {
            rhs[bound.var as usize] = bound.value;
        }
        rhs[vars..].copy_from_slice(&form.rhs);
        system.solve(form, rhs, &mut point.xy);

        // With `g` the gradient, `(Q + I) v - A'y = -g` and `Av = 0` leave `-v` as the bounds' duals.
        form.multiply_hessian(&form.q_diagonal, &point.xy[..vars], &mut rhs[..vars]);
        add_multiple(&mut rhs[..vars], 1.0, &form.cost);
        let gradient = norm(&rhs[..vars]);
        rhs[..vars].iter_mut().for_each(|value| *value = -*value);
        rhs[vars..].fill(0.0);
        system.solve(form, rhs, solution);
        point.xy[vars..].copy_from_slice(&solution[vars..]);
        budget.spend(2 * system.solve_work as usize + form.pass_work);

        for (at, bound) in form.bounds.iter().enumerate() {
            let (var, sign) = bound.var_and_sign();
            let has_same_var = |other: usize| form.bounds.get(other).is_some_and(|other| other.var == bound.var);
            let (boxed, dual) = (has_same_var(at + 1) || has_same_var(at.wrapping_sub(1)), -sign * solution[var]);
            (point.t[at], point.w[at]) =
                (sign * (point.xy[var] - bound.value), if boxed { dual.max(0.0) } else { dual });
        }
        let sqrt_vars = (vars.max(1) as f64).sqrt();
        let (primal_size, dual_size) = (1.0 + norm(&point.xy[..vars]) / sqrt_vars, 1.0 + gradient / sqrt_vars);
        let max_distance = MAX_DISTANCE_RATIO * (1.0 + largest(&point.xy[..vars]));
        move_inside(&mut point.t, &mut point.w, primal_size, dual_size, max_distance);
        Ok(dual_size / primal_size)
    }

    /// Steps stay short if the point is too near its bounds, compared with its distance from the optimum. The
    /// affine-scaling direction estimates that distance, and the point is moved that far inside the bounds.
    pub(super) fn restart_further_inside(&mut self, allowed: AllowedNewtonResiduals, budget: &mut Budget) {
        let Self { form, system, point, residuals, predictor_corrector_scheme: newton, .. } = self;
        let change = newton.affine_direction(&mut NewtonContext { form, system, point, residuals, allowed, budget });
        for (values, changes) in [(&mut point.t, &change.t), (&mut point.w, &change.w)] {
            let shift = norm(changes) / (changes.len() as f64).sqrt();
            values.iter_mut().for_each(|value| *value += shift);
        }
        (self.older_snapshot.mu, self.newer_snapshot.mu) = (f64::INFINITY, f64::INFINITY);
    }
}

/// Shifts all distances by one amount and all duals by another, so that they are positive and their products alike.
fn move_inside(t: &mut [f64], w: &mut [f64], primal_size: f64, dual_size: f64, max_distance: f64) {
    for (values, size) in [(&mut *t, primal_size), (&mut *w, dual_size)] {
        let shift = values.iter().fold(MIN_SHIFT_SHARE * size, |shift, value| shift.max(-1.5 * value));
        values.iter_mut().for_each(|value| *value += shift);
    }
    let (mut products, mut distances, mut duals) = (0.0, 0.0, 0.0);
    for (t, w) in t.iter().zip(w.iter()) {
        products += t.min(max_distance) * w;
        distances += t.min(max_distance);
        duals += w;
    }
    for (t, w) in t.iter_mut().zip(w) {
        *w = (*w + 0.5 * products / distances) * (max_distance / *t).min(1.0);
        *t += 0.5 * products / duals;
    }
}
