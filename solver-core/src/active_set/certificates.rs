//! Dual bounds, Farkas rays and unbounded rays of a QP, checked against the data and not only against the factors.

use super::ActiveSetSolver;
use super::major_cycle::{DistinguishedVariable, DrivingVariable, MaintainedFeasibility};
use crate::compensated::SumWithMagnitude;
use crate::dense::largest;
use crate::simplex::{LpStatus, ReducedCostTerm, SafeDualBound};
use crate::tolerance::HUGE_NONBASIC_BOUND;

/// In a Farkas ray, the coefficient of an infinite bound counts as zero below this share of the largest multiplier.
const NEGLIGIBLE_RAY_COEFFICIENT: f64 = 1e-9;

/// Rounding may explain this share of the terms in the check of a ray.
const RAY_ROUNDING_ERROR: f64 = 1e-12;

/// If a column's scaled value exceeds this, the safe bound allows for cancellation in that column's own terms.
const MAX_VALUE_WITHOUT_CANCELLATION: f64 = 1e2;

/// What it means that nothing blocks a step of the active-set method.
pub enum ActiveSetRayCheckResult {
    /// The ray proves that the QP is infeasible or unbounded.
    Proves(LpStatus),
    /// The distinguished variable is so near its target that it can be left where it is.
    TargetWithinTolerance,
    /// The ray fails its check.
    Inconclusive,
}

impl ActiveSetSolver {
    /// The scaled objective. The equations give `x'Qx = z'x + y'r - cost'x`.
    pub(super) fn scaled_objective(&self) -> f64 {
        let tableau = &self.tableau;
        let (first, second) = (&tableau.vars[..tableau.num_pairs()], &tableau.vars[tableau.num_pairs() + 1..]);
        let products: f64 = first.iter().zip(second).map(|(a, b)| a.value * b.value).sum();
        0.5 * (products + tableau.qp.cost.iter().zip(first).map(|(cost, x)| cost * x.value).sum::<f64>())
    }

    /// A lower bound from any values that meet the equations: the objective lies above its tangent, along which it
    /// changes by each dual variable times the move of its primal one.
    pub(super) fn scaled_bound(&self) -> f64 {
        let tableau = &self.tableau;
        let least_change = |pair: usize| {
            let dual = tableau.vars[tableau.dual(pair)].value;
            let bound = if dual > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
            let negligible = bound.abs() >= HUGE_NONBASIC_BOUND && dual.abs() <= self.options.dual_tolerance;
            if negligible { 0.0 } else { dual * (bound - tableau.vars[tableau.primal(pair)].value) }
        };
        self.scaled_objective() + (0..tableau.num_pairs()).map(least_change).sum::<f64>()
    }

    /// The safe version of `scaled_bound`, in the model's own scale, with the gradient and the reduced costs computed
    /// from the data. It holds wherever the last solve ended, and may be minus infinity.
    pub fn dual_bound(&mut self) -> SafeDualBound {
        let (tableau, cols) = (&self.tableau, self.tableau.num_cols());
        let (qp, tolerance) = (&tableau.qp, self.options.dual_tolerance);
        let bound_of = |pair: usize, dual: f64| if dual > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
        let point = &mut self.checked_point;
        point.clear();
        point.extend(tableau.vars[..tableau.num_pairs()].iter().map(|variable| variable.value));
        (cols..tableau.num_pairs()).for_each(|pair| point[pair] *= f64::from(bound_of(pair, point[pair]).is_finite()));
        let (x, duals) = point.split_at(cols);
        let largest_dual = largest(duals);
        // The Lagrangian at `x`, which is `cost'x + x'Qx/2 - y'(Ax - b)`, with the row bounds `b` that `y` selects.
        let rows = duals.iter().enumerate().filter(|&(_, &dual)| dual != 0.0);
        let mut lagrangian: SumWithMagnitude = rows.map(|(row, &dual)| (dual, bound_of(cols + row, dual))).collect();
        let mut losses = SafeDualBound::default();
        for (col, &value) in x.iter().enumerate() {
            let (curvature, linear) = (qp.hessian.dot(col, x), qp.cost[col] - qp.cols.dot(col, duals));
            lagrangian.add_product(linear + 0.5 * curvature, value);
            let reduced_cost = linear + curvature;
            let linear_terms = || {
                let of_rows = qp.cols.entries(col).map(|(row, entry)| (entry * duals[row]).abs());
                qp.cost[col].abs() + of_rows.sum::<f64>()
            };
            let quadratic_terms =
                || qp.hessian.entries(col).map(|(other, entry)| (entry * x[other]).abs()).sum::<f64>();
            if value.abs() > MAX_VALUE_WITHOUT_CANCELLATION {
                lagrangian.magnitude += (linear_terms() + quadratic_terms()) * value.abs();
            }
            if reduced_cost != 0.0 {
                let term = ReducedCostTerm { reduced_cost, distance: value - bound_of(col, reduced_cost) };
                losses.subtract(term, tolerance, || {
                    SafeDualBound::reduced_cost_error(linear_terms(), largest_dual) + f64::EPSILON * quadratic_terms()
                });
            }
        }
        let least = lagrangian.value() - f64::EPSILON * lagrangian.magnitude;
        losses.map(|loss| (least + loss) / qp.cost_scale + qp.offset)
    }

    /// Records the ray along which nothing blocks the first driving variable, and checks what it proves.
    pub(super) fn examine_ray(
        &mut self,
        distinguished: DistinguishedVariable,
        driving: DrivingVariable,
        kept: MaintainedFeasibility,
    ) -> ActiveSetRayCheckResult {
        let tableau = &mut self.tableau;
        let (rounding_error, variable) = (tableau.column.rounding_error(), tableau.vars[distinguished.var]);
        let basics = tableau.column.entries().filter(|(_, alpha)| alpha.abs() > rounding_error);
        let rates = basics.map(|(position, alpha)| (tableau.basic[position] as usize, -driving.direction * alpha));
        self.ray.clear();
        self.ray.resize(tableau.num_pairs(), 0.0);
        rates
            .chain([(driving.var, driving.direction)])
            .filter(|&(var, _)| var < tableau.num_pairs())
            .for_each(|(var, rate)| self.ray[var] = rate);
        tableau.work += 4 * tableau.num_pairs();
        if (variable.value - distinguished.target).abs() <= self.max_tolerance * variable.tolerance_factor {
            let variable = &mut tableau.vars[distinguished.var];
            (variable.lower_limit, variable.upper_limit) =
                (variable.lower_limit.min(variable.value), variable.upper_limit.max(variable.value));
            self.tolerance = self.max_tolerance;
            return ActiveSetRayCheckResult::TargetWithinTolerance;
        }
        let (is_proof, status) = match kept {
            MaintainedFeasibility::Dual => (self.ray_proves_infeasibility(), LpStatus::Infeasible),
            _ => (tableau.lu.updates() == 0 && self.ray_has_no_curvature(), LpStatus::Unbounded),
        };
        if is_proof { ActiveSetRayCheckResult::Proves(status) } else { ActiveSetRayCheckResult::Inconclusive }
    }

    /// With `dz = -A'dy`, every solution has `dz'x + dy'r = 0`, so a positive least value within the bounds is a proof.
    fn ray_proves_infeasibility(&mut self) -> bool {
        let tableau = &mut self.tableau;
        let (cols, mut least, mut largest_term) = (tableau.num_cols(), 0.0, 0.0_f64);
        let duals = &self.ray[cols..];
        let size = largest(duals);
        for pair in 0..tableau.num_pairs() {
            let rate = if pair < cols { -tableau.qp.cols.dot(pair, duals) } else { self.ray[pair] };
            let bound = if rate > 0.0 { tableau.lower[pair] } else { tableau.upper[pair] };
            if rate != 0.0 && (bound.abs() < HUGE_NONBASIC_BOUND || rate.abs() > NEGLIGIBLE_RAY_COEFFICIENT * size) {
                least += rate * bound;
                largest_term = largest_term.max((rate * bound).abs());
            }
            tableau.work += if pair < cols { tableau.qp.cols.line_entry_count(pair) } else { 1 };
        }
        least > RAY_ROUNDING_ERROR * largest_term
    }

    /// Whether the objective is linear along the ray.
    fn ray_has_no_curvature(&self) -> bool {
        let (hessian, mut curvature, mut terms) = (&self.tableau.qp.hessian, 0.0, 0.0);
        for (col, &rate) in self.ray[..hessian.num_stored_lines()].iter().enumerate().filter(|&(_, &rate)| rate != 0.0)
        {
            for term in hessian.entries(col).map(|(other, value)| rate * value * self.ray[other]) {
                (curvature, terms) = (curvature + term, terms + term.abs());
            }
        }
        curvature <= RAY_ROUNDING_ERROR * terms
    }
}
