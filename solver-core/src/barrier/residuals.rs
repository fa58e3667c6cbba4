//! How far a point of the barrier is from the optimality (KKT) conditions, and from proving that there is no optimum.

use super::point::PrimalDualPoint;
use super::standard_form::BarrierStandardForm;
use crate::dense::{dot, largest, norm};

/// Large values cause cancellation, so a residual is measured as if the data were at least this share of them.
const VALUE_TO_DATA_RATIO: f64 = 1e-4;

/// The norms of the primal or of the dual residual. The primal equations' multipliers are the duals, and the dual
/// equations' multipliers are the variables.
#[derive(Clone, Copy, Debug, Default)]
pub struct KktResidualNorms {
    /// The Euclidean norms of the residual of the equations and of their multipliers.
    pub residual: f64,
    pub multipliers: f64,
    /// The size of the terms that cancel in the residual.
    pub size: f64,
    /// The largest residual relative to `size`, those of the bounds included.
    pub error: f64,
}

/// The residuals of the optimality (KKT) conditions at a point of the barrier, and the measures derived from them.
#[derive(Clone, Debug, Default)]
pub struct KktResiduals {
    /// `cost + Qx - A'y - sum(sign w)` and then `rhs - Ax`.
    pub equations: Vec<f64>,
    /// `sign (x - value) - t`.
    pub bounds: Vec<f64>,
    /// `cost + Qx`.
    pub gradient: Vec<f64>,
    pub primal: KktResidualNorms,
    pub dual: KktResidualNorms,
    pub objective: f64,
    /// The size that the relative gap refers to.
    pub objective_size: f64,
    /// The mean of `t w`.
    pub mu: f64,
    /// How far the objective may be from the optimum: `t'w` plus the effect of the residuals on the objective.
    pub gap: f64,
    /// Taken as a Farkas ray, the duals show that any feasible point is at least this many times as large as `x`.
    pub farkas_ray_ratio: f64,
    /// Taken as an improving ray, `x` shows that any feasible duals are at least this many times as large as the
    /// current ones.
    pub improving_ray_ratio: f64,
}

impl KktResiduals {
    /// Computes every field for `point`.
    pub fn compute(&mut self, form: &BarrierStandardForm, point: &PrimalDualPoint) {
        let (x, y) = point.xy.split_at(form.num_vars());
        self.equations.resize(point.xy.len(), 0.0);
        self.gradient.resize(x.len(), 0.0);
        form.multiply_hessian(&form.q_diagonal, x, &mut self.gradient);
        let (linear, quadratic, qx_norm) = (dot(&form.cost, x), dot(&self.gradient, x), norm(&self.gradient));
        self.gradient.iter_mut().zip(&form.cost).for_each(|(gradient, cost)| *gradient += cost);
        let (dual, primal) = self.equations.split_at_mut(x.len());
        dual.fill(0.0);
        form.multiply(x, y, dual, primal);
        // The point is also tested as a pair of rays: the duals as a Farkas ray, and `x` as an improving ray.
        let (mut ray_objective, mut bound_error, mut primal_ray_violation) =
            (dot(&form.rhs, y), 0.0_f64, qx_norm + norm(primal));
        self.bounds.clear();
        for ((bound, t), w) in form.bounds.iter().zip(&point.t).zip(&point.w) {
            let (var, sign) = bound.var_and_sign();
            let residual = sign * (x[var] - bound.value) - t;
            self.bounds.push(residual);
            dual[var] -= sign * w;
            ray_objective += sign * w * bound.value;
            bound_error = bound_error.max(residual.abs() / (1.0 + bound.value.abs().max(*t)));
            primal_ray_violation = primal_ray_violation.max(-sign * x[var]);
        }
        let dual_ray_violation = norm(dual);
        dual.iter_mut().zip(&self.gradient).for_each(|(dual, gradient)| *dual += gradient);
        primal.iter_mut().zip(&form.rhs).for_each(|(primal, rhs)| *primal = rhs - *primal);
        let norms = |residual: &[f64], multipliers: &[f64], size: f64| KktResidualNorms {
            residual: norm(residual),
            multipliers: norm(multipliers),
            size,
            error: largest(residual) / size,
        };
        self.primal = norms(primal, y, 1.0 + largest(&form.rhs).max(VALUE_TO_DATA_RATIO * largest(x)));
        self.primal.error = self.primal.error.max(bound_error);
        let dual_size = 1.0 + largest(&form.cost).max(largest(&self.gradient)).max(VALUE_TO_DATA_RATIO * largest(y));
        self.dual = norms(dual, x, dual_size);
        self.objective = form.offset + linear + 0.5 * quadratic;
        self.objective_size = self.objective.abs().max(form.cost_scale.min(1.0));
        let products = dot(&point.t, &point.w);
        self.mu = products / point.t.len().max(1) as f64;
        self.gap = products + (dot(&self.bounds, &point.w) - dot(primal, y)).abs() + dot(dual, x).abs();
        self.farkas_ray_ratio = ray_objective / (dual_ray_violation * (1.0 + self.dual.multipliers));
        self.improving_ray_ratio =
            -linear / (primal_ray_violation * (1.0 + self.primal.multipliers + norm(&form.cost)));
    }

    pub fn relative_gap(&self) -> f64 {
        self.gap / self.objective_size
    }

    /// The largest of the relative errors; infinite if the point is not finite.
    pub fn error(&self) -> f64 {
        let finite = (self.gap + self.objective + self.primal.residual + self.dual.residual).is_finite();
        if finite { self.primal.error.max(self.dual.error).max(self.relative_gap()) } else { f64::INFINITY }
    }
}
