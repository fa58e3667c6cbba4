//! `SimplexState`, which holds all that the simplex methods maintain, and the operations that change several of them at
//! once.

use super::SimplexVarStatus::{self, AtLower, AtUpper, Free};
use super::factored_basis::FactoredBasis;
use super::pivot_vectors::PivotVectors;
use super::primal_values::{BasicVariable, PrimalValues};
use super::reduced_costs::ReducedCosts;
use super::working_bounds::WorkingBounds;
use super::working_costs::WorkingCosts;
use crate::index::indices;
use crate::linalg::ScatteredVector;
use crate::linalg::lu::LuSolveMode;
use crate::options::Options;
use crate::simplex::inactive_rows::RowAging;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::scaled_lp::ScaledLp;

/// The rounding error in the basic values, relative to the largest value.
const RELATIVE_VALUE_ERROR: f64 = 16.0 * f64::EPSILON;

/// An LP with its current basis and basic solution, on which both simplex methods and crossover pivot.
#[derive(Clone, Debug)]
pub struct SimplexState {
    pub lp: ScaledLp,
    pub options: Options,
    pub basis: FactoredBasis,
    pub bounds: WorkingBounds,
    pub costs: WorkingCosts,
    pub values: PrimalValues,
    pub reduced_costs: ReducedCosts,
    pub pivot: PivotVectors,
    pub row_aging: RowAging,
    pub scratch: SimplexScratch,
    pub iterations: u64,
    /// The work that has not been charged to a budget yet, apart from that of the factors.
    pub work: usize,
}

/// Vectors that the simplex method reuses to avoid allocation. Their contents mean nothing between uses.
#[derive(Clone, Debug, Default)]
pub struct SimplexScratch {
    /// For solves with the basis.
    pub per_row: ScatteredVector,
    pub per_var: Vec<f64>,
    /// The duals of the safe dual bound. A vector's recent density chooses the kernels that solve for it, so this check
    /// needs its own in order not to influence the iterations.
    pub safe_bound_duals: ScatteredVector,
}

impl SimplexState {
    /// Starts at the slack basis.
    pub fn new(lp: ScaledLp, options: &Options) -> Self {
        let mut state = Self {
            options: options.clone(),
            basis: FactoredBasis::new(&lp, options),
            bounds: WorkingBounds::new(&lp, options.primal_tolerance),
            costs: WorkingCosts::new(&lp),
            values: PrimalValues::new(&lp),
            reduced_costs: ReducedCosts::new(&lp),
            pivot: PivotVectors::default(),
            row_aging: RowAging::new(lp.num_rows()),
            scratch: SimplexScratch::default(),
            iterations: 0,
            work: 0,
            lp,
        };
        state.resize_work_vectors();
        indices(state.lp.num_cols()).for_each(|col| state.move_to_bound(col, Free));
        state
    }

    /// Has to be called after rows have been added or removed.
    pub fn resize_work_vectors(&mut self) {
        let rows = self.lp.num_rows();
        self.values.resize_work_vectors(rows);
        self.reduced_costs.resize_work_vectors(rows);
        self.scratch.per_row.reset(rows);
        self.pivot.resize(&self.lp);
        self.basis.recompute_movable_columns(&self.lp);
    }

    /// Returns the work since the last call.
    #[inline]
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work) + self.basis.take_work()
    }

    #[inline]
    pub fn value(&self, var: SimplexVar) -> f64 {
        self.values.get(&self.basis, var)
    }

    /// By how much a variable may violate its bounds.
    #[inline]
    pub fn primal_tolerance(&self, var: SimplexVar) -> f64 {
        self.bounds.tolerance(&self.lp, var)
    }

    /// By how much a variable's reduced cost has the wrong sign; negative if it has the right one.
    #[inline]
    pub fn dual_infeasibility(&self, var: SimplexVar) -> f64 {
        self.basis.status(var).dual_infeasibility(self.reduced_costs.get(var))
    }

    pub fn is_dual_feasible(&self) -> bool {
        self.reduced_costs.is_feasible(&self.basis, self.options.dual_tolerance)
    }

    /// The scaled objective under the working costs.
    pub fn compute_objective(&mut self) -> f64 {
        self.work += self.lp.num_vars() / 6 + self.basis.size() / 2;
        self.values.objective(&self.basis, &self.costs)
    }

    /// Computes the row of the basis inverse at `position`.
    #[inline]
    pub fn compute_rho(&mut self, position: BasisPosition, mode: LuSolveMode) {
        self.pivot.compute_rho(&mut self.basis, position, mode);
    }

    /// Computes the pivot row from `rho`.
    #[inline]
    pub fn compute_pivot_row(&mut self) {
        self.work += self.pivot.compute_row(&self.lp, &self.basis);
    }

    #[inline]
    pub fn compute_pivot_column(&mut self, var: SimplexVar, mode: LuSolveMode) {
        self.pivot.compute_column(&self.lp, &mut self.basis, var, mode);
    }

    /// Computes the duals of the working costs, and leaves the reduced costs as they are.
    pub fn compute_working_duals(&mut self) {
        self.work += self.reduced_costs.recompute_duals(&mut self.basis, self.costs.all());
    }

    /// Computes the duals of the LP's own costs, and leaves the reduced costs as they are.
    pub fn compute_true_duals(&mut self) {
        self.refresh_factors();
        self.work += self.reduced_costs.recompute_duals(&mut self.basis, &self.lp.cost);
    }

    /// A variable's reduced cost under the LP's own costs. `compute_true_duals` must have been called.
    #[inline]
    pub fn true_reduced_cost(&self, var: SimplexVar) -> f64 {
        if self.basis.is_basic(var) {
            0.0
        } else {
            self.lp.cost[var] - self.lp.dot(var, &self.reduced_costs.duals().value)
        }
    }

    /// The reduced cost under the working costs of the variable whose pivot column has been computed.
    #[inline]
    pub fn reduced_cost_from_pivot_column(&self, var: SimplexVar) -> f64 {
        let basic_costs = self.pivot.column_entries().map(|(at, alpha)| alpha * self.costs.get(self.basis.var_at(at)));
        self.costs.get(var) - basic_costs.sum::<f64>()
    }

    /// Changes only the status; see `FactoredBasis::set_status`.
    #[inline]
    pub fn set_status(&mut self, var: SimplexVar, status: SimplexVarStatus) {
        self.basis.set_status(&self.lp, var, status);
    }

    /// Makes a variable nonbasic, at the `preferred` bound if it has that one, and otherwise at the one nearer to zero.
    /// `Free` states no preference. The basic values follow in `apply_pending_moves`.
    #[inline]
    pub fn move_to_bound(&mut self, var: SimplexVar, preferred: SimplexVarStatus) {
        let (status, value) = self.bounds.nonbasic_placement(var, preferred, self.values.nonbasic(var));
        self.set_status(var, status);
        self.work += self.values.move_nonbasic(&self.lp, var, value);
    }

    /// Updates the basic values for the moves of `move_to_bound`, and calls `on_change` with each one that changes.
    #[inline]
    pub fn apply_pending_moves(&mut self, on_change: impl FnMut(BasisPosition, &BasicVariable)) {
        self.work += self.values.apply_pending_moves(&mut self.basis, on_change);
    }

    /// As `move_to_bound` for a variable at the value `current`, but the basic values do not follow.
    #[inline]
    pub fn make_nonbasic(&mut self, var: SimplexVar, preferred: SimplexVarStatus, current: f64) {
        let (status, value) = self.bounds.nonbasic_placement(var, preferred, current);
        self.values.set_nonbasic(var, value);
        self.set_status(var, status);
    }

    fn make_basic(&mut self, position: BasisPosition, var: SimplexVar) {
        self.basis.set_basic(&self.lp, position, var);
        self.values.set_nonbasic(var, 0.0);
        self.reduced_costs.set(var, 0.0);
        self.load_basic_limits(position);
    }

    /// Has to be called after the working bounds of the variable at `position` have changed.
    #[inline]
    pub fn load_basic_limits(&mut self, position: BasisPosition) {
        self.values.load_limits(&self.lp, &self.bounds, position, self.basis.var_at(position));
    }

    /// Completes a pivot: `entering`, which has moved by `step`, replaces the variable at `position`, which becomes
    /// nonbasic with `leaving_status`. `rho` and the pivot column must have been computed for an update.
    pub fn change_basis(
        &mut self,
        position: BasisPosition,
        leaving_status: SimplexVarStatus,
        entering: SimplexVar,
        step: f64,
    ) {
        let leaving = self.basis.var_at(position);
        self.make_nonbasic(leaving, leaving_status, self.bounds.bound(leaving, leaving_status));
        self.values.set_basic(position, self.values.nonbasic(entering) + step);
        self.make_basic(position, entering);
        if let Some(row) = self.lp.row_of_logical(entering) {
            self.row_aging.reset_age(row, self.iterations);
        }
        self.basis.update_factors(position, self.pivot.column_at(position));
        self.iterations += 1;
    }

    /// Marks the factors, the values and the reduced costs as stale.
    pub fn mark_all_stale(&mut self) {
        self.basis.mark_stale();
        self.mark_solution_stale();
    }

    /// Marks the values and the reduced costs as stale.
    pub fn mark_solution_stale(&mut self) {
        self.values.mark_stale();
        self.reduced_costs.mark_stale();
    }

    /// Recomputes whatever is stale.
    pub fn refresh(&mut self) {
        self.refresh_reduced_costs();
        self.refresh_values();
    }

    pub fn refresh_factors(&mut self) {
        if self.basis.is_stale() {
            self.refactorise();
        }
    }

    pub fn refresh_values(&mut self) {
        self.refresh_factors();
        if self.values.is_stale() {
            self.work += self.values.recompute(&self.lp, &mut self.basis, &self.bounds, &mut self.scratch.per_row);
        } else {
            self.apply_pending_moves(|_, _| {});
        }
    }

    pub fn refresh_reduced_costs(&mut self) {
        self.refresh_factors();
        if self.reduced_costs.is_stale() {
            self.work += self.reduced_costs.recompute(&self.lp, &mut self.basis, &self.costs, self.pivot.row_mut());
        }
    }

    /// Recomputes the factors, which makes the values and reduced costs stale. A singular basis is repaired with
    /// logicals; the result says whether that was necessary.
    pub fn refactorise(&mut self) -> bool {
        self.move_inactive_rows_first();
        let removed = self.basis.factorise(&self.lp);
        for &(position, var) in &removed {
            let value = self.values.basic(position).value();
            let nearer =
                if self.bounds.upper(var) - value < value - self.bounds.lower(var) { AtUpper } else { AtLower };
            self.make_nonbasic(var, nearer, self.values.nonbasic(var));
        }
        for &(position, _) in &removed {
            self.make_basic(position, self.basis.var_at(position));
            self.values.set_edge_weight(position, 1.0);
        }
        self.values.permute_edge_weights(self.basis.sort_positions(&self.lp));
        self.mark_solution_stale();
        !removed.is_empty()
    }

    /// Widens the primal tolerances to the rounding error in the values. With tighter ones, each factorisation finds
    /// new infeasibilities and the method never ends.
    pub fn widen_tolerances_for_rounding(&mut self) {
        if self.bounds.raise_tolerances(RELATIVE_VALUE_ERROR * self.values.largest_finite()) {
            self.values.mark_stale();
        }
    }

    pub fn restore_tolerances(&mut self) {
        if self.bounds.restore_tolerances() {
            self.values.mark_stale();
        }
    }

    /// Removes the perturbation and the shifts of the costs.
    pub fn restore_costs(&mut self) {
        if self.costs.restore(&self.lp) {
            self.reduced_costs.mark_stale();
        }
    }

    /// Removes the perturbation and the shifts of the bounds.
    pub fn restore_bounds(&mut self) {
        if self.bounds.restore(&self.lp) {
            self.move_nonbasics_to_bounds();
        }
    }

    /// Puts the nonbasic variables back on their bounds after those have changed.
    pub fn move_nonbasics_to_bounds(&mut self) {
        self.mark_solution_stale();
        for var in self.lp.vars() {
            if !self.basis.is_basic(var) {
                self.make_nonbasic(var, self.basis.status(var), self.values.nonbasic(var));
            }
        }
        self.work += 2 * self.lp.num_vars();
    }
}
