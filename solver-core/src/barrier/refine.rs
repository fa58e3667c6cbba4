//! Iterative refinement against the system without regularisation, by generalised conjugate residuals.
//!
//! Each step solves for the residual with the regularised factors, and adds the combination of all corrections so far
//! that leaves the least residual. Unlike plain refinement it cannot diverge, and it removes in a few steps an error
//! that lies in a few directions.

use super::form::Form;
use super::system::{Regularisation, System};
use crate::budget::Budget;
use crate::dense::{add_multiple, dot, norm};

const MOST_STEPS: usize = 8;

/// Refinement ends after two steps in a row that each leave more than this share of the error.
const SLOW: f64 = 0.7;

/// It ends at once at a correction that accounts for less than this share of the residual.
const USELESS: f64 = 0.05;

/// The residual norms that a direction may leave in the dual and in the primal equations.
#[derive(Clone, Copy, Debug)]
pub struct Allowed {
    pub dual: f64,
    pub primal: f64,
}

/// The errors of a solve, as multiples of what is allowed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// Before refinement: what rounding has caused, and what the primal and the dual regularisation have.
    pub rounding: f64,
    pub primal_bias: f64,
    pub dual_bias: f64,
    /// After refinement.
    pub left: f64,
    pub steps: usize,
}

#[derive(Debug, Default)]
pub struct Refiner {
    residual: Vec<f64>,
    /// Corrections, with their weighted products, which are orthonormal.
    history: Vec<(Vec<f64>, Vec<f64>)>,
}

/// Multiplies the dual equations by one factor and the primal ones by another.
fn weigh(vector: &mut [f64], vars: usize, factors: [f64; 2]) {
    let (dual, primal) = vector.split_at_mut(vars);
    dual.iter_mut().for_each(|value| *value *= factors[0]);
    primal.iter_mut().for_each(|value| *value *= factors[1]);
}

impl Refiner {
    /// Improves `solution`, which the factors have given for `rhs`.
    pub fn refine(
        &mut self,
        (form, system): (&Form, &mut System),
        rhs: &[f64],
        solution: &mut [f64],
        allowed: Allowed,
        budget: &mut Budget,
    ) -> Errors {
        let (vars, weights) = (form.num_vars(), [allowed.dual.recip(), allowed.primal.recip()]);
        self.residual.resize(rhs.len(), 0.0);
        system.multiply(form, solution, &mut self.residual);
        self.residual.iter_mut().zip(rhs).for_each(|(residual, rhs)| *residual = rhs - *residual);
        weigh(&mut self.residual, vars, weights);
        budget.spend(form.size);
        let mut errors = self.diagnose(solution.split_at(vars), system.regularisation, weights);
        let mut slow = 0;
        while errors.left > 1.0 && errors.steps < MOST_STEPS && slow < 2 && !budget.exhausted() {
            if self.history.len() == errors.steps {
                self.history.push((vec![0.0; rhs.len()], vec![0.0; rhs.len()]));
            }
            let (earlier, later) = self.history.split_at_mut(errors.steps);
            let (correction, product) = &mut later[0];
            product.copy_from_slice(&self.residual);
            weigh(product, vars, [allowed.dual, allowed.primal]);
            system.solve(form, product, correction);
            system.multiply(form, correction, product);
            weigh(product, vars, weights);
            for (old_correction, old_product) in earlier.iter() {
                let overlap = dot(product, old_product);
                add_multiple(product, -overlap, old_product);
                add_multiple(correction, -overlap, old_correction);
            }
            budget.spend(system.solve_work as usize + form.size + (2 + errors.steps) * rhs.len());
            let inverse = norm(product).recip();
            let share = dot(product, &self.residual) * inverse;
            if !share.is_finite() || share.abs() < USELESS * errors.left {
                break;
            }
            product.iter_mut().chain(correction.iter_mut()).for_each(|value| *value *= inverse);
            add_multiple(solution, share, correction);
            add_multiple(&mut self.residual, -share, product);
            let left = norm(&self.residual);
            slow = if left > SLOW * errors.left { slow + 1 } else { 0 };
            (errors.left, errors.steps) = (left, errors.steps + 1);
        }
        errors
    }

    /// In exact arithmetic the residual would be the regularisation times the solution.
    fn diagnose(&self, (dx, dy): (&[f64], &[f64]), regularisation: Regularisation, weights: [f64; 2]) -> Errors {
        let (primal, dual) = (regularisation.primal * weights[0], regularisation.dual * weights[1]);
        let unexplained = |residual: &[f64], factor: f64, step: &[f64]| {
            residual.iter().zip(step).map(|(residual, step)| (residual - factor * step).powi(2)).sum::<f64>()
        };
        let (in_dual, in_primal) = self.residual.split_at(dx.len());
        Errors {
            rounding: (unexplained(in_dual, primal, dx) + unexplained(in_primal, dual, dy)).sqrt(),
            primal_bias: primal * norm(dx),
            dual_bias: dual * norm(dy),
            left: norm(&self.residual),
            steps: 0,
        }
    }
}
