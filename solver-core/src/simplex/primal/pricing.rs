//! Primal pricing by steepest edge (Goldfarb and Reid), by Devex (Harris), by Dantzig's rule or by partial pricing. The
//! entering variable is the one with the largest squared dual infeasibility divided by its weight.
//!
//! A steepest-edge weight is `1 + |B^-1 a_j|^2`. With `t = alpha_j / alpha_q` from the pivot row, a pivot adds
//! `t^2 w_q - 2 t a_j' B^-T (B^-1 a_q)` to it. Devex keeps the larger of `w_j` and `t^2 w_q`, measured over a reference
//! framework of variables. Partial pricing updates only the duals, and computes a few reduced costs from them in each
//! iteration.

use crate::budget::Budget;
use crate::index::Idx;
use crate::linalg::BitSet;
use crate::linalg::lu::LuSolveMode;
use crate::options::SimplexPricingRule;
use crate::simplex::indices::{BasisPosition, SimplexVar, SimplexVarVec};
use crate::simplex::shortlist::{POSTPONEMENT_WEIGHT_FACTOR, PricingScore, PricingShortlist};
use crate::simplex::state::SimplexState;
use crate::simplex::termination::SimplexStartMode;

/// Devex starts a new reference framework when a weight is this many times too large.
const MAX_PRIMAL_DEVEX_ERROR: f64 = 9.0;

/// Partial pricing divides the variables into about this many segments, and scans one in each iteration.
const PARTIAL_PRICING_SEGMENTS: usize = 16;

/// A cold run begins with this many iterations of partial pricing for each row.
const PARTIAL_PRICING_ITERATIONS_PER_ROW: f64 = 0.5;

/// Once this many chosen variables have turned out not to improve, the updated reduced costs are no longer trusted.
const MAX_REJECTED_CHOICES: u32 = 10;

/// The primal simplex method's choice of the entering variable, with its edge weights.
#[derive(Clone, Debug, Default)]
pub struct PrimalPricing {
    weights: SimplexVarVec<f64>,
    /// The variables of the Devex reference framework.
    reference: BitSet,
    shortlist: PricingShortlist<SimplexVar>,
    /// The iteration at which partial pricing ends, or `None` if pricing is not partial.
    partial_until: Option<u64>,
    /// The last variable that partial pricing has scanned.
    cursor: usize,
    /// The number of calls of `reject_choice` since the last rebuild.
    rejections: u32,
}

#[inline]
fn pricing_score(state: &SimplexState, weights: &SimplexVarVec<f64>, var: SimplexVar) -> PricingScore {
    let infeasibility = state.dual_infeasibility(var);
    let squared_infeasibility =
        if infeasibility > state.options.dual_tolerance { infeasibility * infeasibility } else { 0.0 };
    PricingScore { squared_infeasibility, weight: weights[var] }
}

impl PrimalPricing {
    /// Recomputes the weights: exactly for steepest edge, and otherwise as those of a new reference framework.
    pub fn start_run(&mut self, state: &mut SimplexState, budget: &mut Budget, mode: SimplexStartMode) {
        self.reset_devex(state);
        let is_partial = mode == SimplexStartMode::Cold && state.options.pricing == SimplexPricingRule::Auto;
        self.partial_until = is_partial
            .then(|| state.iterations + (PARTIAL_PRICING_ITERATIONS_PER_ROW * state.basis.size() as f64) as u64);
        if state.options.pricing == SimplexPricingRule::Steepest {
            for var in state.lp.vars() {
                if state.basis.status(var).is_movable() && !budget.exhausted() {
                    state.compute_pivot_column(var, LuSolveMode::Plain);
                    self.weights[var] += state.pivot.column().squared_norm();
                    budget.spend(state.take_work());
                }
            }
        }
    }

    /// Makes the nonbasic variables that are not fixed the reference framework.
    fn reset_devex(&mut self, state: &mut SimplexState) {
        let vars = state.lp.num_vars();
        self.weights.clear();
        self.weights.resize(vars, 1.0);
        self.reference.reset(vars);
        state
            .basis
            .statuses()
            .iter()
            .enumerate()
            .for_each(|(var, status)| self.reference.set(var, status.is_movable()));
        self.shortlist.reset(vars);
        state.work += vars;
    }

    pub fn rebuild(&mut self, state: &mut SimplexState) {
        if self.partial_until.is_some() {
            // Partial pricing needs fresh duals, and will not keep the reduced costs up to date.
            state.reduced_costs.mark_stale();
            state.refresh_reduced_costs();
            state.reduced_costs.mark_stale();
        } else {
            state.refresh_reduced_costs();
        }
        self.shortlist.reset(state.lp.num_vars());
        self.rejections = 0;
    }

    /// Makes pricing prefer almost any other variable to this one.
    pub fn postpone(&mut self, var: SimplexVar) {
        self.weights[var] *= POSTPONEMENT_WEIGHT_FACTOR;
    }

    /// Records that the chosen variable does not improve after all, which ends partial pricing. Returns whether pricing
    /// may continue without a refactorisation.
    pub fn reject_choice(&mut self, state: &SimplexState) -> bool {
        self.rejections += 1;
        self.partial_until = self.partial_until.map(|_| 0);
        self.rejections < MAX_REJECTED_CHOICES || state.basis.has_fresh_factors()
    }

    /// Chooses the entering variable (CHUZC).
    pub fn choose_column(&mut self, state: &mut SimplexState) -> Option<SimplexVar> {
        if let Some(end) = self.partial_until {
            if let Some(var) = (state.iterations < end).then(|| self.choose_by_partial_pricing(state)).flatten() {
                return Some(var);
            }
            self.partial_until = None;
            self.reset_devex(state);
            state.refresh_reduced_costs();
        }
        let mut work = 0;
        let best = self.shortlist.best(|var| pricing_score(state, &self.weights, var), &mut work);
        state.work += work;
        best
    }

    fn choose_by_partial_pricing(&mut self, state: &mut SimplexState) -> Option<SimplexVar> {
        let vars = state.lp.num_vars();
        let segment = (vars / PARTIAL_PRICING_SEGMENTS).clamp(32, 300);
        let (mut best, mut best_score) = (None, 0.0);
        for scanned in 0..vars {
            if scanned >= segment && best.is_some() {
                break;
            }
            self.cursor = if self.cursor + 1 < vars { self.cursor + 1 } else { 0 };
            let var = SimplexVar::new(self.cursor);
            state.work += 4;
            if state.basis.status(var).is_movable() {
                state.reduced_costs.recompute_var(&state.lp, &state.costs, var);
                let score = pricing_score(state, &self.weights, var);
                if score.exceeds(best_score) {
                    (best, best_score) = (Some(var), score.value());
                }
            }
        }
        best
    }

    /// Has to be called for a variable whose score may have grown.
    pub fn offer(&mut self, state: &SimplexState, var: SimplexVar) {
        self.shortlist.offer(var, pricing_score(state, &self.weights, var));
    }

    /// Adds `rho` to the duals, and updates the reduced costs and the shortlist unless pricing is partial.
    pub fn add_rho_to_duals(&mut self, state: &mut SimplexState) {
        self.take_dual_step(state, 1.0);
        self.offer_pivot_row(state);
    }

    /// Adds `theta` times `rho` to the duals. Unless pricing is partial, this computes the pivot row.
    fn take_dual_step(&mut self, state: &mut SimplexState, theta: f64) {
        if self.partial_until.is_some() {
            state.reduced_costs.update_duals(state.pivot.rho(), theta);
        } else {
            state.compute_pivot_row();
            state.reduced_costs.update(state.pivot.row(), theta);
        }
    }

    fn offer_pivot_row(&mut self, state: &mut SimplexState) {
        if self.partial_until.is_none() {
            state.pivot.row().entries().iter().for_each(|&(var, _)| self.offer(state, var));
            state.work += 3 * state.pivot.row().entries().len();
        }
    }

    /// Updates the reduced costs and weights of the other nonbasic variables for the coming pivot.
    pub fn update(&mut self, state: &mut SimplexState, position: BasisPosition, entering: SimplexVar) {
        let (inverse_pivot, reduced_cost) =
            (state.pivot.column_at(position).recip(), state.reduced_costs.get(entering));
        self.take_dual_step(state, reduced_cost * inverse_pivot);
        state.reduced_costs.set(entering, reduced_cost);
        let leaving = state.basis.var_at(position);
        match state.options.pricing {
            _ if self.partial_until.is_some() => return,
            SimplexPricingRule::Dantzig => {}
            SimplexPricingRule::Steepest => self.weights[leaving] = self.update_steepest_edge(state, inverse_pivot),
            _ => self.weights[leaving] = self.update_devex(state, entering, inverse_pivot),
        }
        self.offer_pivot_row(state);
    }

    /// Returns the leaving variable's weight.
    fn update_steepest_edge(&mut self, state: &mut SimplexState, inverse_pivot: f64) -> f64 {
        let entering_weight = 1.0 + state.pivot.column().squared_norm();
        let solved_column = &mut state.scratch.per_row;
        solved_column.copy_from(state.pivot.column());
        state.basis.btran(solved_column, LuSolveMode::Plain);
        for &(var, alpha) in state.pivot.row().entries() {
            let (t, cross) = (alpha * inverse_pivot, state.lp.dot(var, &solved_column.value));
            self.weights[var] = (self.weights[var] + t * (t * entering_weight - 2.0 * cross)).max(1.0 + t * t);
        }
        state.work += 6 * state.pivot.row().entries().len();
        (entering_weight * inverse_pivot * inverse_pivot).max(1.0)
    }

    /// Returns the leaving variable's weight.
    fn update_devex(&mut self, state: &mut SimplexState, entering: SimplexVar, inverse_pivot: f64) -> f64 {
        let in_reference = |var: SimplexVar| f64::from(u8::from(self.reference.contains(var.index())));
        let squares =
            state.pivot.column_entries().map(|(at, alpha)| in_reference(state.basis.var_at(at)) * alpha * alpha);
        let entering_weight = (in_reference(entering) + squares.sum::<f64>()).max(1.0);
        if self.weights[entering] > MAX_PRIMAL_DEVEX_ERROR * entering_weight {
            self.reset_devex(state);
            return 1.0;
        }
        let leaving_weight = entering_weight * inverse_pivot * inverse_pivot;
        for &(var, alpha) in state.pivot.row().entries() {
            let (old, new) = (self.weights[var], alpha * alpha * leaving_weight);
            self.weights[var] = if new > old { new } else { old };
        }
        leaving_weight.max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simplex::state::tests::after_primal_iterations;
    use crate::testing::assert_close;

    #[test]
    fn updated_steepest_edge_weights_are_the_squared_norms_of_the_edges() {
        after_primal_iterations(|mut simplex, seed| {
            let state = &mut simplex.state;
            for var in state.lp.vars() {
                if state.basis.status(var).is_movable() {
                    state.compute_pivot_column(var, LuSolveMode::Plain);
                    assert_close(
                        simplex.primal.pricing().weights[var],
                        1.0 + state.pivot.column().squared_norm(),
                        seed,
                    );
                }
            }
        });
    }
}
