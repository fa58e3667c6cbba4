//! A primal-dual point, and how far it is from the optimality conditions.

use super::form::Form;
use crate::dense::{dot, largest, norm};

/// A point, or a direction.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// The variables `x` and then the rows' duals `y`.
    pub xy: Vec<f64>,
    /// For each bound, the distance `t` from it and its dual `w`. Both are positive at a point.
    pub t: Vec<f64>,
    pub w: Vec<f64>,
}

impl Point {
    pub fn zero(form: &Form) -> Self {
        let bounds = vec![0.0; form.bounds.len()];
        Self { xy: vec![0.0; form.num_vars() + form.num_rows()], t: bounds.clone(), w: bounds }
    }

    pub fn copy_from(&mut self, other: &Point) {
        self.xy.clone_from(&other.xy);
        self.t.clone_from(&other.t);
        self.w.clone_from(&other.w);
    }
}

/// One side's residual and sizes. The primal side's multipliers are the duals, and the other way round.
#[derive(Clone, Copy, Debug, Default)]
pub struct Half {
    /// The Euclidean norms of the residual of the equations and of their multipliers.
    pub residual: f64,
    pub multipliers: f64,
    /// The size of the terms that cancel in the residual.
    pub size: f64,
    /// The largest residual relative to that size, those of the bounds included.
    pub error: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Residuals {
    /// `cost + Qx - A'y - sum(sign w)` and then `rhs - Ax`.
    pub equations: Vec<f64>,
    /// `sign (x - value) - t`.
    pub bounds: Vec<f64>,
    /// `cost + Qx`.
    pub gradient: Vec<f64>,
    pub primal: Half,
    pub dual: Half,
    pub objective: f64,
    /// What the gap is relative to.
    pub objective_size: f64,
    /// The mean of `t w`.
    pub mu: f64,
    /// How far the objective may be from the optimum: `t'w` and the worth of the residuals.
    pub gap: f64,
    /// The duals show that no feasible point is nearer than this many times the size of `x`; and the same for `x`
    /// and feasible duals.
    pub infeasibility: f64,
    pub unboundedness: f64,
}

impl Residuals {
    pub fn measure(&mut self, form: &Form, point: &Point) {
        let (x, y) = point.xy.split_at(form.num_vars());
        self.equations.resize(point.xy.len(), 0.0);
        self.gradient.resize(x.len(), 0.0);
        form.curve(&form.curvature, x, &mut self.gradient);
        let (linear, quadratic, bending) = (dot(&form.cost, x), dot(&self.gradient, x), norm(&self.gradient));
        self.gradient.iter_mut().zip(&form.cost).for_each(|(gradient, cost)| *gradient += cost);
        let (dual, primal) = self.equations.split_at_mut(x.len());
        dual.fill(0.0);
        form.multiply(x, y, dual, primal);
        let (mut ascent, mut bound_error, mut escape) = (dot(&form.rhs, y), 0.0_f64, bending + norm(primal));
        self.bounds.clear();
        for ((bound, t), w) in form.bounds.iter().zip(&point.t).zip(&point.w) {
            let (var, sign) = bound.parts();
            let residual = sign * (x[var] - bound.value) - t;
            self.bounds.push(residual);
            dual[var] -= sign * w;
            ascent += sign * w * bound.value;
            bound_error = bound_error.max(residual.abs() / (1.0 + bound.value.abs().max(*t)));
            escape = escape.max(-sign * x[var]);
        }
        let leak = norm(dual);
        dual.iter_mut().zip(&self.gradient).for_each(|(dual, gradient)| *dual += gradient);
        primal.iter_mut().zip(&form.rhs).for_each(|(primal, rhs)| *primal = rhs - *primal);
        let half = |residual: &[f64], multipliers: &[f64], size: f64| Half {
            residual: norm(residual),
            multipliers: norm(multipliers),
            size,
            error: largest(residual) / size,
        };
        self.primal = half(primal, y, 1.0 + largest(&form.rhs).max(CANCELLATION * largest(x)));
        self.primal.error = self.primal.error.max(bound_error);
        self.dual =
            half(dual, x, 1.0 + largest(&form.cost).max(largest(&self.gradient)).max(CANCELLATION * largest(y)));
        self.objective = form.offset + linear + 0.5 * quadratic;
        self.objective_size = self.objective.abs().max(form.cost_scale.min(1.0));
        let products = dot(&point.t, &point.w);
        self.mu = products / point.t.len().max(1) as f64;
        self.gap = products + (dot(&self.bounds, &point.w) - dot(primal, y)).abs() + dot(dual, x).abs();
        self.infeasibility = ascent / (leak * (1.0 + self.dual.multipliers));
        self.unboundedness = -linear / (escape * (1.0 + self.primal.multipliers + norm(&form.cost)));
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

/// Large values excuse a residual as if the data were this share of them.
const CANCELLATION: f64 = 1e-4;
