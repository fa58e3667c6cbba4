//! Checks a Farkas proof of infeasibility against the matrix, however its row multipliers `y` were found.
//!
//! Every solution has `y'[A I]x = 0`. So if the least value of `-y'[A I]x` within the bounds is positive, there is
//! none.

use super::indices::SimplexVar;
use super::state::SimplexState;
use crate::index::Idx;

/// The coefficient of an infinite bound counts as zero below this share of the terms that cancel in it.
const NEGLIGIBLE_FARKAS_COEFFICIENT: f64 = 1e-9;

/// Rounding may explain a contradiction of this share of the largest term in a proof.
const FARKAS_ROUNDING_ERROR: f64 = 1e-12;

/// A contradiction below this share of the largest row multiplier vanishes within the tolerances.
const MIN_RELATIVE_CONTRADICTION: f64 = 1e-9;

impl SimplexState {
    /// Whether `rho` proves infeasibility, in that `rho'[A I]x` is negative for every `x` within the bounds. Unless
    /// this is the method's last resort, the contradiction also has to be too large for the tolerances to absorb.
    pub fn rho_proves_infeasibility(&mut self, is_last_resort: bool) -> bool {
        let (lp, rho, products) = (&self.lp, self.pivot.rho(), &mut self.scratch.per_var);
        products.clear();
        products.resize(lp.num_cols(), 0.0);
        let (largest_multiplier, rounding_error) = (rho.largest(), rho.rounding_error());
        for (row, value) in rho.entries() {
            self.work += lp.rows.scatter(row, value, products);
        }
        products.extend_from_slice(&rho.value);
        self.work += products.len();
        let is_negligible = |var: SimplexVar, product: f64| {
            let mut terms = 0.0;
            lp.for_each_entry(var, |row, value| terms += (value * rho.value[row]).abs());
            // A basic variable's product is zero but for the error in `rho`.
            let reference = if self.basis.is_basic(var) { largest_multiplier } else { terms };
            product <= rounding_error || product <= NEGLIGIBLE_FARKAS_COEFFICIENT * reference
        };
        let (contradiction, largest_term) = lp.minimum_within_bounds(|var| -products[var.index()], is_negligible);
        contradiction > FARKAS_ROUNDING_ERROR * largest_term
            && (is_last_resort || contradiction > MIN_RELATIVE_CONTRADICTION * largest_multiplier)
    }
}
