//! The costs that the simplex methods work with.
//!
//! They start as a copy of the LP's costs. The dual method perturbs them against degeneracy and shifts them to remove
//! dual infeasibilities. The primal method replaces them in its phase 1. `restore` goes back to the LP's own.

use super::factored_basis::FactoredBasis;
use super::reduced_costs::ReducedCosts;
use crate::simplex::indices::{SimplexVar, SimplexVarVec};
use crate::simplex::scaled_lp::{ScaledLp, retain_marked};

/// A perturbation is proportional to the size of its cost plus a base. The base is the mean size of all costs, clamped
/// between one and this.
const MAX_PERTURBATION_BASE: f64 = 10.0;

/// A cost shift below this size is rounding error, which is not worth recording and undoing.
const MIN_COST_SHIFT: f64 = 1e-11;

/// The simplex method's own copy of the scaled costs, which it may perturb or shift.
#[derive(Clone, Debug)]
pub struct WorkingCosts {
    cost: SimplexVarVec<f64>,
    /// Whether any cost may differ from the LP's.
    modified: bool,
}

impl WorkingCosts {
    pub fn new(lp: &ScaledLp) -> Self {
        Self { cost: lp.cost.clone(), modified: false }
    }

    #[inline]
    pub fn get(&self, var: SimplexVar) -> f64 {
        self.cost[var]
    }

    #[inline]
    pub fn all(&self) -> &SimplexVarVec<f64> {
        &self.cost
    }

    pub fn is_modified(&self) -> bool {
        self.modified
    }

    /// Shifts a nonbasic variable's cost so that its reduced cost becomes `target`.
    #[inline]
    pub fn shift(&mut self, reduced_costs: &mut ReducedCosts, var: SimplexVar, target: f64) {
        let shift = target - reduced_costs.get(var);
        reduced_costs.set(var, target);
        if shift.abs() > MIN_COST_SHIFT {
            self.cost[var] += shift;
            self.modified = true;
        }
    }

    /// Moves each nonbasic cost in the dual feasible direction by a random amount of about the relative `size`, which
    /// breaks ties in the dual ratio test. Returns the work.
    pub fn perturb(
        &mut self,
        lp: &ScaledLp,
        basis: &FactoredBasis,
        reduced_costs: &mut ReducedCosts,
        size: f64,
        rng: &mut fastrand::Rng,
    ) -> usize {
        let column_costs = &lp.cost.as_slice()[..lp.num_cols()];
        let mean = column_costs.iter().map(|cost| cost.abs()).sum::<f64>() / column_costs.len().max(1) as f64;
        let base = mean.clamp(1.0, MAX_PERTURBATION_BASE);
        for var in lp.vars() {
            let amount = size * (base + lp.cost[var].abs()) * (1.0 + rng.f64());
            self.shift(reduced_costs, var, reduced_costs.get(var) + basis.status(var).direction() * amount);
        }
        3 * lp.num_vars()
    }

    /// Installs the costs of primal phase 1: `weight` times the present costs, plus the slope of the infeasibility at
    /// each basis position.
    pub fn set_for_primal_phase_one(&mut self, basis: &FactoredBasis, weight: f64, slopes: &[f64]) {
        self.cost.iter_mut().for_each(|cost| *cost *= weight);
        basis.basic_vars().zip(slopes).for_each(|(var, slope)| self.cost[var] += slope);
        self.modified = true;
    }

    /// Adds to a variable's cost the `change` in the slope of its infeasibility. Outside primal phase 1 the change must
    /// be zero.
    #[inline]
    pub fn update_phase_one_slope(&mut self, var: SimplexVar, change: f64) {
        self.cost[var] += change;
    }

    /// Goes back to the LP's costs, and returns whether any had been modified.
    pub(super) fn restore(&mut self, lp: &ScaledLp) -> bool {
        let modified = self.modified;
        if modified {
            self.reload(lp);
        }
        modified
    }

    /// Copies all costs from the LP.
    pub fn reload(&mut self, lp: &ScaledLp) {
        self.cost.copy_from_slice(&lp.cost);
        self.modified = false;
    }

    /// Appends the cost of a new row's logical.
    pub fn add_row(&mut self) {
        self.cost.push(0.0);
    }

    pub fn retain_vars(&mut self, kept: &[bool]) {
        retain_marked(&mut self.cost, kept);
    }
}
