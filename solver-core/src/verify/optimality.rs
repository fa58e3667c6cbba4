//! Checks dual feasibility and the duality gap of a point `x` with row duals `y`: the Karush-Kuhn-Tucker (KKT)
//! conditions.
//!
//! The reduced costs `cost + Qx - A'y` are recomputed, for basic columns too. The sign of each dual and reduced cost
//! selects one bound, and its product with the distance from that bound is its part of the duality gap (complementary
//! slackness). Where the bound is absent or far off, it counts as a violation of dual feasibility instead.

use super::point::reading_error;
use super::{MAX_CANCELLATION_ALLOWANCE, ROUNDING_RESIDUAL_SHARE, VALUE_ROUNDING_ERROR};
use crate::compensated::SumWithMagnitude;
use crate::dense::largest;
use crate::index::{Col, ColVec, RowVec};
use crate::model::{Model, QuadraticTerm};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_OPTIMALITY, EPSILON};

/// A reduced cost is measured relative to its largest term, but that counts as at most this many times the gradient's
/// largest entry. Otherwise large duals that cancel would hide any violation.
const MAX_DUAL_TERM_RATIO: f64 = 1e3;

/// Rounding `x` to doubles may change a reduced cost by at most this share of its terms. A point that is further from
/// the origin is rejected, since the error could hide the cost.
const MAX_REDUCED_COST_UNCERTAINTY: f64 = 1e-3;

/// The relative duality gap of an optimum that is as accurate as rounding allows.
const DUALITY_GAP_OF_ROUNDING: f64 = 1e-9;

/// The duality gap and the dual infeasibility of a primal and dual solution.
pub(super) struct OptimalityCheck {
    /// The objective's absolute value, or one if that is larger.
    size: f64,
    gap: f64,
    /// The part of the gap that rounding the values explains.
    rounding_gap: f64,
    /// The largest dual or reduced cost that is not counted in the gap.
    pub dual_violation: f64,
    /// The largest reduced cost that is not counted in the gap, relative to its terms.
    relative_violation: f64,
    /// The gap including every reduced cost that exceeds rounding errors, however far off its bound is.
    full_gap: f64,
}

/// How far a feasible point and its duals, in the model's own sense, are from proving the point optimal: the larger of
/// the relative duality gap and the relative violation of dual feasibility.
pub fn optimality_error(model: &Model, values: &ColVec<f64>, duals: &RowVec<f64>) -> f64 {
    OptimalityCheck::new(model, values, &model.row_sums(values), duals).error()
}

/// By how much rounding the values to doubles may change an objective with this gradient.
pub fn objective_rounding(gradient: impl Iterator<Item = f64>, values: &ColVec<f64>) -> f64 {
    let terms: f64 = gradient.zip(values.iter()).map(|(slope, value)| (slope * value).abs()).sum();
    (VALUE_ROUNDING_ERROR * terms).min(MAX_CANCELLATION_ALLOWANCE)
}

/// Whether the data determine the objective at a point. Far from the origin, where the terms of `Q` cancel, it depends
/// on how their coefficients were rounded when they were read.
pub fn has_reliable_objective(model: &Model, values: &ColVec<f64>, objective: f64) -> bool {
    quadratic_reading_error(model, values) <= ANSWER_OPTIMALITY * objective.abs().max(1.0)
}

/// By how much the rounding of the objective's coefficients may change it at a point.
pub fn objective_reading_error(model: &Model, values: &ColVec<f64>) -> f64 {
    let linear: f64 = model.cols().map(|col| reading_error(model.cost[col]) * values[col].abs()).sum();
    linear + quadratic_reading_error(model, values)
}

fn quadratic_reading_error(model: &Model, values: &ColVec<f64>) -> f64 {
    let error = |term: &QuadraticTerm| reading_error(term.value) * (values[term.first] * values[term.second]).abs();
    model.quadratic.iter().map(error).sum()
}

/// Whether an LP's column is at the bound that the sign of its reduced cost selects, and rounding cannot change that
/// sign. Such a column adds nothing to the gap, and most columns are of this kind.
#[inline]
fn is_clearly_at_its_bound(model: &Model, col: Col, value: f64, duals: &RowVec<f64>) -> bool {
    let terms = model.matrix.entries(col).map(|(row, entry)| entry * duals[row]);
    let start = (model.cost[col], model.cost[col].abs());
    let (reduced, size) = terms.fold(start, |(reduced, size), term| (reduced - term, size + term.abs()));
    let bound = if model.sense.sign() * reduced > 0.0 { model.col_lower[col] } else { model.col_upper[col] };
    value == bound && reduced.abs() > EPSILON * size
}

impl OptimalityCheck {
    pub fn new(
        model: &Model,
        values: &ColVec<f64>,
        activities: &RowVec<SumWithMagnitude>,
        duals: &RowVec<f64>,
    ) -> Self {
        let size = model.objective(values).abs().max(1.0);
        let mut this =
            Self { size, gap: 0.0, rounding_gap: 0.0, dual_violation: 0.0, relative_violation: 0.0, full_gap: 0.0 };
        if !has_reliable_objective(model, values, size) {
            this.relative_violation = f64::INFINITY;
        }
        let duals = this.add_rows(model, activities, duals);
        this.add_columns(model, values, &duals);
        this
    }

    /// Adds the rows' part of the gap. Returns the duals with zeros for those whose row bound is absent or far off. The
    /// reduced costs then show whether those mattered.
    fn add_rows(&mut self, model: &Model, activities: &RowVec<SumWithMagnitude>, duals: &RowVec<f64>) -> RowVec<f64> {
        let mut kept = duals.clone();
        for (row, &dual) in duals.indexed().filter(|&(_, &dual)| dual != 0.0) {
            let dual = model.sense.sign() * dual;
            let row_bound = if dual > 0.0 { model.row_lower[row] } else { model.row_upper[row] };
            let distance = activities[row].sum.minus(row_bound);
            let is_far = distance.abs() > ANSWER_FEASIBILITY.max(ROUNDING_RESIDUAL_SHARE * activities[row].magnitude);
            if is_far && dual * distance > ANSWER_OPTIMALITY * self.size {
                (kept[row], self.dual_violation) = (0.0, self.dual_violation.max(dual.abs()));
            } else {
                self.gap += dual * distance;
            }
        }
        self.full_gap = self.gap;
        kept
    }

    /// Adds each column's reduced cost to the gap or to the dual violation.
    fn add_columns(&mut self, model: &Model, values: &ColVec<f64>, duals: &RowVec<f64>) {
        let sums = (!model.quadratic.is_empty()).then(|| model.gradient_sums(values));
        let gradient =
            |col: Col| sums.as_ref().map_or_else(|| SumWithMagnitude::new(model.cost[col]), |sums| sums[col]);
        let (mut largest_gradient, mut smallest_cost) = (1.0_f64, 1.0_f64);
        for (col, &cost) in model.cost.indexed() {
            largest_gradient = largest_gradient.max(gradient(col).value().abs());
            smallest_cost = if cost == 0.0 { smallest_cost } else { smallest_cost.min(cost.abs()) };
        }
        self.rounding_gap = objective_rounding(model.cols().map(|col| gradient(col).value()), values);
        if !largest(duals).is_finite() {
            self.gap = f64::INFINITY;
        }
        for col in
            model.cols().filter(|&col| sums.is_some() || !is_clearly_at_its_bound(model, col, values[col], duals))
        {
            let (mut sum, cost) = (SumWithMagnitude { magnitude: 0.0, ..gradient(col) }, model.cost[col].abs());
            let mut largest_term = 1.0_f64;
            for (row, value) in model.matrix.entries(col).filter(|&(row, _)| duals[row] != 0.0) {
                sum.add_product(-value, duals[row]);
                largest_term = largest_term.max((value * duals[row]).abs());
            }
            let (reduced, slope) = (model.sense.sign() * sum.value(), gradient(col).value().abs().max(cost));
            let terms = largest_term.min(MAX_DUAL_TERM_RATIO * largest_gradient).max(slope);
            let uncertainty = f64::EPSILON * (gradient(col).magnitude - cost);
            if uncertainty > MAX_REDUCED_COST_UNCERTAINTY * terms {
                self.relative_violation = f64::INFINITY;
            }
            if reduced == 0.0 {
                continue;
            }
            let distance = values[col] - if reduced > 0.0 { model.col_lower[col] } else { model.col_upper[col] };
            if distance.abs() * terms <= self.size || reduced * distance < 0.0 {
                self.gap += reduced * distance;
            } else {
                self.dual_violation = self.dual_violation.max(reduced.abs());
                self.relative_violation = self.relative_violation.max(reduced.abs() / terms);
            }
            if reduced.abs() > ROUNDING_RESIDUAL_SHARE * (sum.magnitude + slope).max(smallest_cost) {
                self.full_gap += reduced * distance;
            }
        }
    }

    pub fn relative_gap(&self) -> f64 {
        self.gap.abs() / self.size
    }

    /// The larger of the relative dual violation and the relative gap beyond rounding.
    pub fn error(&self) -> f64 {
        if self.gap.is_finite() {
            self.relative_violation.max((self.gap.abs() - self.rounding_gap) / self.size)
        } else {
            f64::INFINITY
        }
    }

    pub fn holds_within_rounding(&self) -> bool {
        self.full_gap.abs() <= DUALITY_GAP_OF_ROUNDING * self.size + self.rounding_gap
    }
}
