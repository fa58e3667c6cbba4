//! Iterative refinement against the Newton system without regularisation, by generalised conjugate residuals (GCR).
//!
//! Each step solves for the residual with the regularised factors, and adds the combination of all corrections so far
//! that leaves the least residual. Unlike plain refinement it cannot diverge, and it removes in a few steps an error
//! that lies in a few directions.

use super::newton_system::NewtonSystem;
use super::regularisation::BarrierRegularisation;
use super::standard_form::BarrierStandardForm;
use crate::budget::Budget;
use crate::dense::{add_multiple, dot, norm};

/// The most refinement steps for one solve.
const MAX_REFINEMENT_STEPS: usize = 8;

/// Refinement ends after two steps in a row that each leave more than this share of the error.
const SLOW_STEP_ERROR_RATIO: f64 = 0.7;

/// Refinement ends at once at a correction that accounts for less than this share of the residual.
const MIN_CORRECTION_SHARE: f64 = 0.05;

/// The residual norms that a direction may leave in the dual and in the primal equations.
#[derive(Clone, Copy, Debug)]
pub struct AllowedNewtonResiduals {
    pub dual: f64,
    pub primal: f64,
}

/// The errors of a solve of the Newton system, as multiples of the allowed residuals.
#[derive(Clone, Copy, Debug, Default)]
pub struct NewtonSolveErrors {
    /// The errors before refinement that are due to rounding, to the primal regularisation and to the dual one.
    pub rounding: f64,
    pub primal_bias: f64,
    pub dual_bias: f64,
    /// The error after refinement.
    pub remaining: f64,
    /// The number of refinement steps.
    pub steps: usize,
}

/// The workspace for the iterative refinement of a Newton direction.
#[derive(Debug, Default)]
pub struct NewtonIterativeRefiner {
    residual: Vec<f64>,
    /// The corrections so far, each with its weighted product with the matrix. The products are orthonormal.
    history: Vec<(Vec<f64>, Vec<f64>)>,
}

/// Multiplies the dual equations by one factor and the primal ones by another.
fn scale_equations(vector: &mut [f64], vars: usize, [dual_factor, primal_factor]: [f64; 2]) {
    let (dual, primal) = vector.split_at_mut(vars);
    dual.iter_mut().for_each(|value| *value *= dual_factor);
    primal.iter_mut().for_each(|value| *value *= primal_factor);
}

impl NewtonIterativeRefiner {
    /// Improves `solution`, which the factors have given for `rhs`.
    pub fn refine(
        &mut self,
        form: &BarrierStandardForm,
        system: &mut NewtonSystem,
        rhs: &[f64],
        solution: &mut [f64],
        allowed: AllowedNewtonResiduals,
        budget: &mut Budget,
    ) -> NewtonSolveErrors {
        let (vars, weights) = (form.num_vars(), [allowed.dual.recip(), allowed.primal.recip()]);
        self.residual.resize(rhs.len(), 0.0);
        system.multiply(form, solution, &mut self.residual);
        self.residual.iter_mut().zip(rhs).for_each(|(residual, rhs)| *residual = rhs - *residual);
        scale_equations(&mut self.residual, vars, weights);
        budget.spend(form.pass_work);
        let mut errors = self.split_error(solution.split_at(vars), system.regularisation, weights);
        let mut slow_steps = 0;
        while errors.remaining > 1.0 && errors.steps < MAX_REFINEMENT_STEPS && slow_steps < 2 && !budget.exhausted() {
            if self.history.len() == errors.steps {
                self.history.push((vec![0.0; rhs.len()], vec![0.0; rhs.len()]));
            }
            let (earlier, later) = self.history.split_at_mut(errors.steps);
            let (correction, product) = &mut later[0];
            product.copy_from_slice(&self.residual);
            scale_equations(product, vars, [allowed.dual, allowed.primal]);
            system.solve(form, product, correction);
            system.multiply(form, correction, product);
            scale_equations(product, vars, weights);
            for (old_correction, old_product) in earlier.iter() {
                let projection = dot(product, old_product);
                add_multiple(product, -projection, old_product);
                add_multiple(correction, -projection, old_correction);
            }
            budget.spend(system.solve_work as usize + form.pass_work + (2 + errors.steps) * rhs.len());
            let inverse = norm(product).recip();
            let component = dot(product, &self.residual) * inverse;
            if !component.is_finite() || component.abs() < MIN_CORRECTION_SHARE * errors.remaining {
                break;
            }
            product.iter_mut().chain(correction.iter_mut()).for_each(|value| *value *= inverse);
            add_multiple(solution, component, correction);
            add_multiple(&mut self.residual, -component, product);
            let remaining = norm(&self.residual);
            slow_steps = if remaining > SLOW_STEP_ERROR_RATIO * errors.remaining { slow_steps + 1 } else { 0 };
            (errors.remaining, errors.steps) = (remaining, errors.steps + 1);
        }
        errors
    }

    /// Splits the residual into bias and rounding error. In exact arithmetic it would be the regularisation times the
    /// solution, and the rest is due to rounding.
    fn split_error(
        &self,
        (dx, dy): (&[f64], &[f64]),
        regularisation: BarrierRegularisation,
        weights: [f64; 2],
    ) -> NewtonSolveErrors {
        let [dual_weight, primal_weight] = weights;
        // The primal regularisation acts in the dual equations, and the dual one in the primal equations.
        let (primal, dual) = (regularisation.primal * dual_weight, regularisation.dual * primal_weight);
        let unexplained = |residual: &[f64], factor: f64, step: &[f64]| {
            residual.iter().zip(step).map(|(residual, step)| (residual - factor * step).powi(2)).sum::<f64>()
        };
        let (in_dual, in_primal) = self.residual.split_at(dx.len());
        NewtonSolveErrors {
            rounding: (unexplained(in_dual, primal, dx) + unexplained(in_primal, dual, dy)).sqrt(),
            primal_bias: primal * norm(dx),
            dual_bias: dual * norm(dy),
            remaining: norm(&self.residual),
            steps: 0,
        }
    }
}
