//! Lagrangian bounds on the optimum, among them the safe dual bound (Neumaier and Shcherbina).
//!
//! Since `[A I]x = 0`, the objective equals `(c - [A I]'y)'x` for any duals `y`, and its least value within the bounds
//! is a lower bound. It is computed in two ways, which differ in what they trust:
//!
//! - `dual_bound_trusting_factors` takes the reduced costs of the basic variables to be zero. It only tells the dual
//!   method when to stop at a cutoff, and its work is counted.
//! - `safe_dual_bound` computes all reduced costs from the matrix and allows for rounding, so it relies neither on the
//!   updates of the iterations nor on the accuracy of the factors. Branch-and-bound prunes on it. Its solve is not
//!   counted as work, so that checking a bound does not change the iterations that follow.

use super::indices::SimplexVar;
use super::state::SimplexState;
use crate::index::Idx;

/// The rounding error in a reduced cost includes this share of the size of its terms.
const ROUNDING_SHARE_OF_TERMS: f64 = 1e-12;

/// The rounding error in a reduced cost also includes this share of the largest dual.
const ROUNDING_SHARE_OF_LARGEST_DUAL: f64 = 1e-15;

/// A reduced cost that lowers the scaled bound by less than this always counts, even if it may be rounding error.
const NEGLIGIBLE_BOUND_LOSS: f64 = 1e-11;

/// A bound counts as far if its scaled distance from the variable's value is at least this.
const FAR_BOUND_DISTANCE: f64 = 1e6;

/// A safe lower bound on the optimum of an LP or QP, in two versions. A small reduced cost whose sign selects a far or
/// infinite bound would make it useless, so such a reduced cost counts as zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct SafeDualBound {
    /// The bound if "small" means within the dual tolerance.
    pub within_tolerance: f64,
    /// The bound if "small" means within rounding error. It is the lower of the two.
    pub within_rounding: f64,
}

/// One variable's term in the gap between the objective and the dual bound: a reduced cost times a distance.
pub(crate) struct ReducedCostTerm {
    pub reduced_cost: f64,
    /// The value minus the bound that the sign of the reduced cost selects.
    pub distance: f64,
}

impl SafeDualBound {
    /// Lowers both versions by a term, unless it counts as zero in them. `rounding_error` gives the size up to which
    /// the reduced cost may be rounding error.
    #[inline]
    pub(crate) fn subtract(&mut self, term: ReducedCostTerm, tolerance: f64, rounding_error: impl FnOnce() -> f64) {
        let (loss, size) = (term.reduced_cost * term.distance, term.reduced_cost.abs());
        if loss <= NEGLIGIBLE_BOUND_LOSS || size > rounding_error() {
            self.within_rounding -= loss;
            if term.distance.abs() < FAR_BOUND_DISTANCE || size > tolerance {
                self.within_tolerance -= loss;
            }
        }
    }

    /// Applies a function to both versions.
    pub(crate) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { within_tolerance: function(self.within_tolerance), within_rounding: function(self.within_rounding) }
    }

    /// The rounding error in a reduced cost whose terms have this total size.
    pub(crate) fn reduced_cost_error(terms: f64, largest_dual: f64) -> f64 {
        ROUNDING_SHARE_OF_TERMS * terms + ROUNDING_SHARE_OF_LARGEST_DUAL * largest_dual
    }
}

impl SimplexState {
    /// A lower bound on the scaled objective under the true costs, if the factors are accurate.
    pub fn dual_bound_trusting_factors(&mut self) -> f64 {
        self.compute_true_duals();
        self.work += 4 * self.lp.num_vars();
        let is_negligible = |_, size: f64| size <= self.options.dual_tolerance;
        let (bound, _) = self.lp.minimum_within_bounds(|var| self.true_reduced_cost(var), is_negligible);
        bound
    }

    /// The scaled safe bound from the current basis and the true costs.
    pub fn safe_dual_bound(&mut self) -> SafeDualBound {
        self.refresh_values();
        let (lp, duals, reduced_costs) = (&self.lp, &mut self.scratch.safe_bound_duals, &mut self.scratch.per_var);
        duals.reset(lp.num_rows());
        let costs = self.basis.basic_vars().map(|var| lp.cost[var]).enumerate();
        costs.filter(|&(_, cost)| cost != 0.0).for_each(|(position, cost)| duals.add(position, cost));
        self.basis.btran_uncounted(duals);

        reduced_costs.clone_from(&lp.cost);
        let mut largest_dual = 0.0_f64;
        for (row, dual) in duals.entries() {
            let logical = lp.logical(row);
            let bound = if dual < 0.0 { lp.lower[logical] } else { lp.upper[logical] };
            // A dual of the wrong sign for a row with only one bound would give no bound at all.
            if bound.is_finite() {
                lp.rows.scatter(row, -dual, reduced_costs);
                (reduced_costs[logical.index()], largest_dual) = (-dual, largest_dual.max(dual.abs()));
            }
        }
        self.safe_minimum_within_bounds(&self.scratch.per_var, largest_dual)
    }

    /// The least value of `reduced_costs'x` within the bounds, as its present value less each variable's term.
    fn safe_minimum_within_bounds(&self, reduced_costs: &[f64], largest_dual: f64) -> SafeDualBound {
        let (lp, duals) = (&self.lp, &self.scratch.safe_bound_duals.value);
        let (mut losses, mut sum, mut size) = (SafeDualBound::default(), 0.0, 0.0);
        for (var, &reduced_cost) in reduced_costs.iter().enumerate().filter(|&(_, &reduced_cost)| reduced_cost != 0.0) {
            let var = SimplexVar::new(var);
            let bound = if reduced_cost > 0.0 { lp.lower[var] } else { lp.upper[var] };
            let value = self.value(var);
            (sum, size) = (sum + reduced_cost * value, size + (reduced_cost * value).abs());
            if value != bound {
                let term = ReducedCostTerm { reduced_cost, distance: value - bound };
                losses.subtract(term, self.options.dual_tolerance, || {
                    let mut terms = lp.cost[var].abs();
                    lp.for_each_entry(var, |row, entry| terms += (entry * duals[row]).abs());
                    SafeDualBound::reduced_cost_error(terms, largest_dual)
                });
            }
        }
        losses.map(|loss| loss + sum - f64::EPSILON * size)
    }
}
