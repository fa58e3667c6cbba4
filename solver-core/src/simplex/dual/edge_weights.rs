//! Dual pricing by dual steepest edge (DSE; Forrest and Goldfarb), by Devex (Harris) or by Dantzig's rule. The leaving
//! row is the one with the largest squared infeasibility divided by its weight.
//!
//! A steepest-edge weight is the squared norm of a row `rho_i` of the basis inverse. A pivot on `alpha_r` subtracts
//! `t = alpha_i / alpha_r` times `rho_r` from `rho_i`, so the weight gains `t^2 w_r - 2 t (B^-1 rho_r)_i`. Devex avoids
//! that solve: it keeps the larger of `w_i` and `t^2 w_r`, as an estimate of the tableau row's squared norm over a
//! reference framework of variables.

use crate::index::Idx;
use crate::linalg::BitSet;
use crate::linalg::lu::LuSolveMode;
use crate::options::SimplexPricingRule;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::shortlist::{PricingScore, PricingShortlist};
use crate::simplex::state::{BasicVariable, SimplexState, SimplexVarStatus};

/// No steepest-edge weight is smaller than this.
const MIN_DUAL_EDGE_WEIGHT: f64 = 1e-4;

/// Pricing is repeated if the chosen row's exact weight is more than this many times its updated one.
const MAX_WEIGHT_UNDERESTIMATE: f64 = 4.0;

/// Devex starts a new reference framework when a weight is wrong by this factor.
const MAX_DUAL_DEVEX_ERROR: f64 = 9.0;

/// Updates and recomputes the dual simplex method's pricing weights. The weights themselves are stored beside the basic
/// values, in `BasicVariable`.
#[derive(Clone, Debug)]
pub struct DualEdgeWeights {
    rule: SimplexPricingRule,
    /// `B^-1 rho`, wherever the pivot column has entries.
    tau: Vec<f64>,
    /// The variables of the Devex reference framework.
    reference: BitSet,
}

#[inline]
pub fn pricing_score(basic: &BasicVariable) -> PricingScore {
    let infeasibility = basic.infeasibility();
    let squared_infeasibility = if infeasibility > 0.0 { infeasibility * infeasibility } else { 0.0 };
    PricingScore { squared_infeasibility, weight: basic.edge_weight() }
}

impl DualEdgeWeights {
    pub fn new(rule: SimplexPricingRule) -> Self {
        let rule = if rule == SimplexPricingRule::Auto { SimplexPricingRule::Steepest } else { rule };
        Self { rule, tau: Vec::new(), reference: BitSet::default() }
    }

    pub fn start_run(&mut self, state: &mut SimplexState) {
        self.tau.resize(state.basis.size(), 0.0);
        if self.rule != SimplexPricingRule::Steepest {
            self.reset_devex(state);
        }
    }

    /// Makes the basic variables the reference framework.
    fn reset_devex(&mut self, state: &mut SimplexState) {
        self.reference.reset(state.lp.num_vars());
        state.basis.basic_vars().for_each(|var| self.reference.insert(var.index()));
        state.values.reset_edge_weights();
        state.work += 2 * state.basis.size();
    }

    /// Recomputes the chosen row's weight from `rho`. Returns false if the old weight was so much too low that pricing
    /// has to be repeated.
    pub fn recompute_and_confirm(&mut self, state: &mut SimplexState, position: BasisPosition) -> bool {
        if self.rule != SimplexPricingRule::Steepest {
            return true;
        }
        let exact = state.pivot.rho().squared_norm().max(MIN_DUAL_EDGE_WEIGHT);
        let estimate = state.values.basic(position).edge_weight();
        state.values.set_edge_weight(position, exact);
        state.work += state.pivot.rho().index.len() / 2;
        exact <= MAX_WEIGHT_UNDERESTIMATE * estimate || !exact.is_finite()
    }

    /// Computes the pivot column, and along with it what the update of the weights needs.
    pub fn compute_pivot_column(&mut self, state: &mut SimplexState, entering: SimplexVar) {
        if self.rule == SimplexPricingRule::Steepest {
            state.pivot.compute_column_and_tau(&state.lp, &mut state.basis, entering, &mut self.tau);
        } else {
            state.compute_pivot_column(entering, LuSolveMode::ForUpdate);
        }
    }

    /// Updates the weights for the coming pivot at `position` and, in the same pass, moves the basic values by `step`.
    pub fn update_with_values(
        &mut self,
        state: &mut SimplexState,
        position: BasisPosition,
        step: f64,
        shortlist: &mut PricingShortlist<BasisPosition>,
    ) {
        let inverse_pivot = state.pivot.column_at(position).recip();
        let mut needs_devex_reset = false;
        let mut weight = state.values.basic(position).edge_weight();
        match self.rule {
            SimplexPricingRule::Dantzig => weight = 0.0,
            SimplexPricingRule::Devex => {
                let exact = self.exact_devex_weight(state, position);
                needs_devex_reset = weight > MAX_DUAL_DEVEX_ERROR * exact || exact > MAX_DUAL_DEVEX_ERROR * weight;
                weight = exact;
            }
            _ => {}
        }
        let (is_steepest, tau) = (self.rule == SimplexPricingRule::Steepest, self.tau.as_slice());
        let (pivot_weight, cross_factor) = (weight * inverse_pivot * inverse_pivot, 2.0 * inverse_pivot);
        let new_weight = move |at: BasisPosition, alpha: f64, old: f64| {
            let (new, least) = match is_steepest {
                true => (old + alpha * (alpha * pivot_weight - cross_factor * tau[at.index()]), MIN_DUAL_EDGE_WEIGHT),
                false => (alpha * alpha * pivot_weight, old),
            };
            if new > least { new } else { least }
        };
        let column = state.pivot.column();
        state
            .values
            .update_with_edge_weights(column, step, new_weight, |at, basic| shortlist.offer(at, pricing_score(basic)));
        state.values.set_edge_weight(position, pivot_weight.max(if is_steepest { MIN_DUAL_EDGE_WEIGHT } else { 1.0 }));
        state.work += 2 * column.index.len();
        if needs_devex_reset {
            self.reset_devex(state);
            shortlist.reset(state.basis.size());
        }
    }

    /// The squared norm of the pivot row over the reference framework.
    fn exact_devex_weight(&self, state: &SimplexState, position: BasisPosition) -> f64 {
        let counts = |var: SimplexVar| {
            self.reference.contains(var.index()) && state.basis.status(var) != SimplexVarStatus::Fixed
        };
        let squares =
            state.pivot.row().entries().iter().filter(|&&(var, _)| counts(var)).map(|(_, alpha)| alpha * alpha);
        (f64::from(u8::from(counts(state.basis.var_at(position)))) + squares.sum::<f64>()).max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simplex::state::tests::after_each_dual_iteration;
    use crate::testing::assert_close;

    #[test]
    fn updated_steepest_edge_weights_are_the_squared_norms_of_the_inverse_rows() {
        after_each_dual_iteration(|mut state, seed| {
            for position in state.basis.positions() {
                state.compute_rho(position, LuSolveMode::Plain);
                let exact = state.pivot.rho().squared_norm().max(MIN_DUAL_EDGE_WEIGHT);
                assert_close(state.values.basic(position).edge_weight(), exact, seed);
            }
        });
    }
}
