//! The safe dual bound (Neumaier and Shcherbina), on which branch-and-bound prunes.
//!
//! For any duals `y`, the objective equals `(c - [A I]'y)'x`, and its least value within the bounds is a lower bound.
//! Here the reduced costs are computed from the matrix, those of basic variables too, so the bound relies neither on
//! the updates of the iterations nor on the accuracy of the factors.

use super::vertex::Vertex;
use crate::linalg::lu::Keep;

/// A reduced cost is rounding noise below this share of its own terms, or the next of the largest dual.
const NOISE_OF_TERMS: f64 = 1e-12;
const NOISE_OF_DUALS: f64 = 1e-15;

/// A reduced cost that lowers the scaled bound by less than this is simply counted.
const HARMLESS_LOSS: f64 = 1e-11;

/// A bound at this scaled distance from its variable is far.
const FAR_DISTANCE: f64 = 1e6;

/// A lower bound on an optimum. A small reduced cost that presses on a far or absent bound would make it useless, so
/// such a one counts as zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct DualBound {
    /// Small means within the dual tolerance.
    pub within_tolerance: f64,
    /// Small means no more than rounding noise. This bound is the lower one.
    pub within_rounding: f64,
}

/// A variable's share in the distance from the objective down to the bound.
pub(crate) struct DualTerm {
    pub reduced_cost: f64,
    /// From the bound that the reduced cost presses on, to the value.
    pub distance: f64,
}

impl DualBound {
    /// `noise` gives the size up to which the reduced cost may be a rounding error.
    #[inline]
    pub(crate) fn subtract(&mut self, term: DualTerm, tolerance: f64, noise: impl FnOnce() -> f64) {
        let (loss, size) = (term.reduced_cost * term.distance, term.reduced_cost.abs());
        if loss <= HARMLESS_LOSS || size > noise() {
            self.within_rounding -= loss;
            if term.distance.abs() < FAR_DISTANCE || size > tolerance {
                self.within_tolerance -= loss;
            }
        }
    }

    pub(crate) fn map(self, unscale: impl Fn(f64) -> f64) -> Self {
        Self { within_tolerance: unscale(self.within_tolerance), within_rounding: unscale(self.within_rounding) }
    }

    /// The size of rounding errors in a reduced cost with terms of this total size.
    pub(crate) fn noise(terms: f64, largest_dual: f64) -> f64 {
        NOISE_OF_TERMS * terms + NOISE_OF_DUALS * largest_dual
    }
}

impl Vertex {
    /// The scaled bound from the current basis and the true costs.
    pub fn dual_bound(&mut self) -> DualBound {
        self.refresh_values();
        // The check must not steer the method, which times its factorisations by the factors' work.
        let work = self.lu.work;
        let (duals, lp) = (&mut self.checked_duals, &self.lp);
        duals.reset(lp.num_rows());
        let costs = self.basic.iter().map(|&var| lp.cost[var as usize]).enumerate();
        costs.filter(|entry| entry.1 != 0.0).for_each(|(position, cost)| duals.add(position, cost));
        self.lu.btran(duals, Keep::Nothing);
        self.lu.work = work;

        let (cols, mut reduced) = (lp.num_cols(), std::mem::take(&mut self.products));
        reduced.clone_from(&lp.cost);
        let mut largest_dual = 0.0_f64;
        for (row, dual) in duals.entries() {
            // A dual of the wrong sign for a row with one side would give no bound at all.
            if if dual < 0.0 { lp.lower[cols + row] } else { lp.upper[cols + row] }.is_finite() {
                lp.rows.scatter(row, -dual, &mut reduced);
                (reduced[cols + row], largest_dual) = (-dual, largest_dual.max(dual.abs()));
            }
        }
        let bound = self.least_value_of(&reduced, largest_dual);
        self.products = reduced;
        bound
    }

    /// The least value of `reduced'x` within the bounds.
    fn least_value_of(&self, reduced: &[f64], largest_dual: f64) -> DualBound {
        let (lp, mut losses, mut sum, mut size) = (&self.lp, DualBound::default(), 0.0, 0.0);
        for (var, &reduced_cost) in reduced.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            let bound = if reduced_cost > 0.0 { lp.lower[var] } else { lp.upper[var] };
            let value = self.value_of(var);
            (sum, size) = (sum + reduced_cost * value, size + (reduced_cost * value).abs());
            if value != bound {
                losses.subtract(
                    DualTerm { reduced_cost, distance: value - bound },
                    self.options.dual_tolerance,
                    || {
                        let mut terms = lp.cost[var].abs();
                        lp.for_each_entry(var, |row, entry| terms += (entry * self.checked_duals.value[row]).abs());
                        DualBound::noise(terms, largest_dual)
                    },
                );
            }
        }
        losses.map(|loss| loss + sum - f64::EPSILON * size)
    }
}
