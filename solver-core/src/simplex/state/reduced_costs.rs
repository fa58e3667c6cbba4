//! The duals `y`, which solve `B'y = c_B`, and the reduced costs `d = c - [A I]'y`.
//!
//! A dual step of length `theta` adds `theta * rho` to the duals and subtracts `theta` times the pivot row from the
//! reduced costs. Normally only the reduced costs are updated. Under partial pricing only the duals are.

use super::factored_basis::FactoredBasis;
use super::pivot_row::PivotRow;
use super::working_costs::WorkingCosts;
use crate::index::Idx;
use crate::linalg::ScatteredVector;
use crate::linalg::lu::LuSolveMode;
use crate::simplex::indices::{SimplexVar, SimplexVarVec};
use crate::simplex::scaled_lp::{ScaledLp, retain_marked};

/// The scaled reduced costs under the working costs, with the duals that they were last computed from.
#[derive(Clone, Debug)]
pub struct ReducedCosts {
    /// Zero for a basic variable, and not kept up to date for a fixed one.
    reduced: SimplexVarVec<f64>,
    duals: ScatteredVector,
    /// Whether the reduced costs have to be recomputed.
    stale: bool,
}

impl ReducedCosts {
    pub fn new(lp: &ScaledLp) -> Self {
        Self { reduced: SimplexVarVec::filled(lp.num_vars(), 0.0), duals: ScatteredVector::default(), stale: true }
    }

    #[inline]
    pub fn get(&self, var: SimplexVar) -> f64 {
        self.reduced[var]
    }

    /// The reduced costs of all variables, for inner loops.
    #[inline]
    pub fn all(&self) -> &[f64] {
        &self.reduced
    }

    /// The duals as last computed, which may have been from perturbed costs or for an earlier basis.
    #[inline]
    pub fn duals(&self) -> &ScatteredVector {
        &self.duals
    }

    pub(super) fn is_feasible(&self, basis: &FactoredBasis, tolerance: f64) -> bool {
        let mut vars = basis.statuses().iter().zip(self.all());
        vars.all(|(status, &reduced_cost)| status.dual_infeasibility(reduced_cost) <= tolerance)
    }

    #[inline]
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    #[inline]
    pub fn mark_stale(&mut self) {
        self.stale = true;
    }

    /// Computes the duals and all reduced costs, and overwrites `product` on the way. Returns the work.
    pub(super) fn recompute(
        &mut self,
        lp: &ScaledLp,
        basis: &mut FactoredBasis,
        costs: &WorkingCosts,
        product: &mut PivotRow,
    ) -> usize {
        self.stale = false;
        let mut work = self.recompute_duals(basis, costs.all());
        self.reduced.copy_from_slice(costs.all());
        work += product.compute(lp, basis, &self.duals) + lp.num_vars() / 4;
        product.entries().iter().for_each(|&(var, product)| self.reduced[var] -= product);
        basis.basic_vars().for_each(|var| self.reduced[var] = 0.0);
        work
    }

    /// Computes only the duals, for any `costs`. Returns the work.
    pub(super) fn recompute_duals(&mut self, basis: &mut FactoredBasis, costs: &SimplexVarVec<f64>) -> usize {
        self.duals.value.iter_mut().zip(basis.basic_vars()).for_each(|(dual, var)| *dual = costs[var]);
        self.duals.rebuild_index();
        basis.btran(&mut self.duals, LuSolveMode::Plain);
        2 * basis.size()
    }

    /// Computes one reduced cost from the duals.
    #[inline]
    pub fn recompute_var(&mut self, lp: &ScaledLp, costs: &WorkingCosts, var: SimplexVar) {
        self.reduced[var] = costs.get(var) - lp.dot(var, &self.duals.value);
    }

    #[inline]
    pub fn set(&mut self, var: SimplexVar, reduced_cost: f64) {
        self.reduced[var] = reduced_cost;
    }

    /// Updates the reduced costs of the nonbasic variables for a dual step of length `theta`.
    #[inline]
    pub fn update(&mut self, pivot_row: &PivotRow, theta: f64) {
        let reduced = self.reduced.as_mut_slice();
        pivot_row.entries().iter().for_each(|&(var, alpha)| reduced[var.index()] -= theta * alpha);
    }

    /// Updates only the duals for a dual step of length `theta`.
    #[inline]
    pub fn update_duals(&mut self, rho: &ScatteredVector, theta: f64) {
        rho.entries().for_each(|(row, value)| self.duals.add(row, theta * value));
    }

    /// Appends the reduced cost of a new row's basic logical.
    pub fn add_row(&mut self) {
        self.reduced.push(0.0);
    }

    pub fn retain_vars(&mut self, kept: &[bool]) {
        retain_marked(&mut self.reduced, kept);
    }

    pub(super) fn resize_work_vectors(&mut self, rows: usize) {
        self.duals.reset(rows);
    }

    /// The reduced costs must be up to date.
    pub fn save(&self, snapshot: &mut Vec<f64>) {
        snapshot.clone_from(&self.reduced);
    }

    pub fn restore(&mut self, snapshot: &[f64]) {
        self.reduced.copy_from_slice(snapshot);
        self.stale = false;
    }
}
