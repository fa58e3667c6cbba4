//! Bounds and rays, checked against the data and not only against the factors.

use super::ActiveSet;
use super::pursuit::{Driver, Goal, Guard};
use crate::compensated::SizedSum;
use crate::simplex::{DualBound, LpStatus, ReducedCostTerm};
use crate::tolerance::REMOTE;

/// A sum counts as zero below this share of its terms.
const NEGLIGIBLE: f64 = 1e-9;

/// Rounding may explain this share of the largest term of a proof.
const PROOF_NOISE: f64 = 1e-12;

/// With a larger scaled value, cancellation in a column's own terms may spoil the bound.
const LARGE_VALUE: f64 = 1e2;

impl ActiveSet {
    /// The scaled objective. The equations give `x'Qx = z'x + y'r - cost'x`.
    pub(super) fn scaled_objective(&self) -> f64 {
        let tableau = &self.tableau;
        let (first, second) = (&tableau.vars[..tableau.pairs()], &tableau.vars[tableau.pairs() + 1..]);
        let products: f64 = first.iter().zip(second).map(|(a, b)| a.value * b.value).sum();
        0.5 * (products + tableau.data.cost.iter().zip(first).map(|(cost, x)| cost * x.value).sum::<f64>())
    }

    /// A lower bound from any values that meet the equations: the objective lies above its tangent, along which it
    /// changes by each dual variable times the move of its primal one.
    pub(super) fn scaled_bound(&self) -> f64 {
        let tableau = &self.tableau;
        let fall = |pair: usize| {
            let dual = tableau.vars[tableau.dual(pair)].value;
            let bound = if dual > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
            let negligible = bound.abs() >= REMOTE && dual.abs() <= self.options.dual_tolerance;
            if negligible { 0.0 } else { dual * (bound - tableau.vars[tableau.primal(pair)].value) }
        };
        self.scaled_objective() + (0..tableau.pairs()).map(fall).sum::<f64>()
    }

    /// The bound of `scaled_bound` in the model's own scale, with the gradient and the reduced costs computed from the
    /// data. It holds wherever the last solve ended, and may be minus infinity.
    pub fn dual_bound(&mut self) -> DualBound {
        let (tableau, cols) = (&self.tableau, self.tableau.num_cols());
        let (data, tolerance) = (&tableau.data, self.options.dual_tolerance);
        let bound_of = |pair: usize, dual: f64| if dual > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
        let point = &mut self.checked_point;
        point.clear();
        point.extend(tableau.vars[..tableau.pairs()].iter().map(|variable| variable.value));
        (cols..tableau.pairs()).for_each(|pair| point[pair] *= f64::from(bound_of(pair, point[pair]).is_finite()));
        let (x, duals) = point.split_at(cols);
        let largest_dual = crate::dense::largest(duals);
        // The Lagrangian at `x`, which is `cost'x + x'Qx/2 - y'(Ax - sides)`.
        let rows = duals.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        let mut lagrangian: SizedSum = rows.map(|(row, &dual)| (dual, bound_of(cols + row, dual))).collect();
        let mut losses = DualBound::default();
        for (col, &value) in x.iter().enumerate() {
            let (curvature, linear) = (data.hessian.dot(col, x), data.cost[col] - data.cols.dot(col, duals));
            lagrangian.add_product(linear + 0.5 * curvature, value);
            let reduced_cost = linear + curvature;
            let linear_terms = || {
                let of_rows = data.cols.entries(col).map(|(row, entry)| (entry * duals[row]).abs());
                data.cost[col].abs() + of_rows.sum::<f64>()
            };
            let quadratic_terms =
                || data.hessian.entries(col).map(|(other, entry)| (entry * x[other]).abs()).sum::<f64>();
            if value.abs() > LARGE_VALUE {
                lagrangian.size += (linear_terms() + quadratic_terms()) * value.abs();
            }
            if reduced_cost != 0.0 {
                let term = ReducedCostTerm { reduced_cost, distance: value - bound_of(col, reduced_cost) };
                losses.subtract(term, tolerance, || {
                    DualBound::reduced_cost_error(linear_terms(), largest_dual) + f64::EPSILON * quadratic_terms()
                });
            }
        }
        let least = lagrangian.value() - f64::EPSILON * lagrangian.size;
        losses.map(|loss| (least + loss) / data.cost_scale + data.offset)
    }

    /// Nothing blocks the first driver. Gives the status if its ray proves one, `Some(None)` if the goal is so near
    /// that it can be left, and nothing if the ray is in doubt.
    pub(super) fn examine_ray(&mut self, goal: Goal, driver: Driver, guard: Guard) -> Option<Option<LpStatus>> {
        let tableau = &mut self.tableau;
        let (noise, variable) = (tableau.column.noise(), tableau.vars[goal.var]);
        let basics = tableau.column.entries().filter(|entry| entry.1.abs() > noise);
        let rates = basics.map(|(position, alpha)| (tableau.basic[position] as usize, -driver.direction * alpha));
        self.ray.clear();
        self.ray.resize(tableau.pairs(), 0.0);
        rates
            .chain([(driver.var, driver.direction)])
            .filter(|rate| rate.0 < tableau.pairs())
            .for_each(|(var, rate)| self.ray[var] = rate);
        tableau.work += 4 * tableau.pairs();
        if (variable.value - goal.value).abs() <= self.loosest * variable.strictness {
            let variable = &mut tableau.vars[goal.var];
            (variable.floor, variable.ceiling) =
                (variable.floor.min(variable.value), variable.ceiling.max(variable.value));
            self.tolerance = self.loosest;
            return Some(None);
        }
        match guard {
            Guard::Dual => self.ray_proves_infeasibility().then_some(Some(LpStatus::Infeasible)),
            _ => (tableau.lu.updates() == 0 && self.ray_is_flat()).then_some(Some(LpStatus::Unbounded)),
        }
    }

    /// With `dz = -A'dy`, every solution has `dz'x + dy'r = 0`, so a positive least value within the bounds is a proof.
    fn ray_proves_infeasibility(&mut self) -> bool {
        let tableau = &mut self.tableau;
        let (cols, mut least, mut largest_term) = (tableau.num_cols(), 0.0, 0.0_f64);
        let duals = &self.ray[cols..];
        let size = crate::dense::largest(duals);
        for pair in 0..tableau.pairs() {
            let rate = if pair < cols { -tableau.data.cols.dot(pair, duals) } else { self.ray[pair] };
            let bound = if rate > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
            if rate != 0.0 && (bound.abs() < REMOTE || rate.abs() > NEGLIGIBLE * size) {
                least += rate * bound;
                largest_term = largest_term.max((rate * bound).abs());
            }
            tableau.work += if pair < cols { tableau.data.cols.len(pair) } else { 1 };
        }
        least > PROOF_NOISE * largest_term
    }

    /// Whether the objective is linear along the ray.
    fn ray_is_flat(&self) -> bool {
        let (hessian, mut curvature, mut terms) = (&self.tableau.data.hessian, 0.0, 0.0);
        for (col, &rate) in self.ray[..hessian.count()].iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            for term in hessian.entries(col).map(|(other, value)| rate * value * self.ray[other]) {
                (curvature, terms) = (curvature + term, terms + term.abs());
            }
        }
        curvature <= PROOF_NOISE * terms
    }
}
