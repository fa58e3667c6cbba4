//! Bounds and infeasibility proofs that hold for any row multipliers `y`, however they were found.
//!
//! Since `[A I]x = 0`, the objective equals `(c - [A I]'y)'x`, and its least value within the bounds is a lower
//! bound. With `c = 0`, a positive bound shows that no `x` is feasible.

use super::vertex::{State, Vertex};
use crate::tolerance::REMOTE;

/// A multiplier of an infinite bound counts as zero below this share of the terms that cancel in it.
const NEGLIGIBLE: f64 = 1e-9;

/// Rounding may explain a contradiction of this share of the largest term in a proof.
const PROOF_NOISE: f64 = 1e-12;

/// A contradiction below this share of the largest row multiplier vanishes within the tolerances.
const LEAST_CONTRADICTION: f64 = 1e-9;

impl Vertex {
    /// The least value of `sum(factor(var) * var)` within the true bounds, and its largest term.
    fn least_value(&self, factor: impl Fn(usize) -> f64, negligible: impl Fn(usize, f64) -> bool) -> (f64, f64) {
        let (mut sum, mut largest) = (0.0, 0.0_f64);
        for var in 0..self.lp.num_vars() {
            let factor = factor(var);
            let bound = if factor > 0.0 { self.lp.lower[var] } else { self.lp.upper[var] };
            if factor != 0.0 && (bound.abs() < REMOTE || !negligible(var, factor.abs())) {
                sum += factor * bound;
                largest = largest.max((factor * bound).abs());
            }
        }
        (sum, largest)
    }

    /// A lower bound on the true scaled objective, if the factors are accurate. It tells the dual method when to stop.
    pub fn estimated_bound(&mut self) -> f64 {
        self.refresh_factors();
        self.solve_duals(true);
        self.work += 4 * self.lp.num_vars();
        let reduced = |var: usize| match self.state[var] {
            State::Basic => 0.0,
            _ => self.lp.cost[var] - self.lp.dot(var, &self.duals.value),
        };
        self.least_value(reduced, |_, size| size <= self.options.dual_tolerance).0
    }

    /// Whether `rho` proves infeasibility, in that `rho'[A I]x` is negative for every `x` within the bounds.
    /// While there is another way on, the contradiction also has to be too large for the tolerances to absorb.
    pub fn rho_proves_infeasibility(&mut self, last_resort: bool) -> bool {
        let cols = self.lp.num_cols();
        let mut products = std::mem::take(&mut self.products);
        products.clear();
        products.resize(cols, 0.0);
        let (size, noise) = (self.rho.largest(), self.rho.noise());
        for (row, value) in self.rho.entries() {
            self.work += self.lp.rows.scatter(row, value, &mut products);
        }
        products.extend_from_slice(&self.rho.value);
        self.work += products.len();
        let negligible = |var: usize, product: f64| {
            let mut terms = 0.0;
            self.lp.for_each_entry(var, |row, value| terms += (value * self.rho.value[row]).abs());
            // A basic variable's product is zero but for the error in `rho`.
            product <= noise || product <= NEGLIGIBLE * if self.state[var] == State::Basic { size } else { terms }
        };
        let (contradiction, largest) = self.least_value(|var| -products[var], negligible);
        self.products = products;
        contradiction > PROOF_NOISE * largest && (last_resort || contradiction > LEAST_CONTRADICTION * size)
    }
}
