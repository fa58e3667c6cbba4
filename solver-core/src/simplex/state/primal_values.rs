//! The primal values: each nonbasic variable is at a bound, and the basic ones are `x_B = -B^-1 N x_N`.
//!
//! A pivot updates the basic values along the pivot column. Moves of nonbasic variables, such as bound flips, are
//! collected and then applied with a single solve.

use super::factored_basis::FactoredBasis;
use super::working_bounds::WorkingBounds;
use super::working_costs::WorkingCosts;
use crate::dense::dot;
use crate::index::{Idx, IndexVec};
use crate::linalg::ScatteredVector;
use crate::linalg::lu::LuSolveMode;
use crate::simplex::indices::{BasisPosition, SimplexVar, SimplexVarVec};
use crate::simplex::scaled_lp::{ScaledLp, retain_marked};

/// The value of the variable at one basis position, with its bounds and its dual edge weight. Dual pricing reads all
/// of them at once, so they are stored together.
#[derive(Clone, Copy, Debug)]
pub struct BasicVariable {
    value: f64,
    /// The working bounds, widened by the tolerance.
    lower_limit: f64,
    upper_limit: f64,
    /// Maintained by `DualEdgeWeights`.
    edge_weight: f64,
}

impl BasicVariable {
    /// The logical of an inactive row, whose value is not kept up to date and never counts as infeasible.
    const INACTIVE: Self =
        Self { value: 0.0, lower_limit: f64::NEG_INFINITY, upper_limit: f64::INFINITY, edge_weight: 1.0 };

    /// A variable whose value and limits have yet to be computed.
    fn with_weight(edge_weight: f64) -> Self {
        Self { value: 0.0, lower_limit: 0.0, upper_limit: 0.0, edge_weight }
    }

    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }

    #[inline]
    pub fn edge_weight(&self) -> f64 {
        self.edge_weight
    }

    /// How far the value lies beyond a bound and its tolerance; negative if it is feasible.
    #[inline]
    pub fn infeasibility(&self) -> f64 {
        let (below, above) = (self.lower_limit - self.value, self.value - self.upper_limit);
        if below > above { below } else { above }
    }

    #[inline]
    pub fn is_below_lower(&self) -> bool {
        self.value < self.lower_limit
    }

    #[inline]
    pub fn is_above_upper(&self) -> bool {
        self.value > self.upper_limit
    }
}

/// The scaled values of all variables at the current basis.
#[derive(Clone, Debug)]
pub struct PrimalValues {
    /// The value of each nonbasic variable, and zero for a basic one.
    nonbasic: SimplexVarVec<f64>,
    basic: IndexVec<BasisPosition, BasicVariable>,
    /// `N` times the moves of nonbasic variables that the basic values do not reflect yet.
    pending_moves: ScatteredVector,
    /// Whether the basic values and their limits have to be recomputed.
    stale: bool,
    /// Scratch space for `permute_edge_weights`.
    permuted_weights: Vec<f64>,
}

/// A saved copy of the `PrimalValues`.
#[derive(Clone, Debug, Default)]
pub struct PrimalValuesSnapshot {
    nonbasic: Vec<f64>,
    basic: Vec<BasicVariable>,
}

impl PrimalValues {
    pub fn new(lp: &ScaledLp) -> Self {
        Self {
            nonbasic: SimplexVarVec::filled(lp.num_vars(), 0.0),
            basic: IndexVec::filled(lp.num_rows(), BasicVariable::with_weight(1.0)),
            pending_moves: ScatteredVector::default(),
            stale: true,
            permuted_weights: Vec::new(),
        }
    }

    /// The value of a nonbasic variable.
    #[inline]
    pub fn nonbasic(&self, var: SimplexVar) -> f64 {
        self.nonbasic[var]
    }

    /// The value of each variable if it is nonbasic, and zero if it is basic.
    #[inline]
    pub fn all_nonbasic(&self) -> &Vec<f64> {
        &self.nonbasic
    }

    #[inline]
    pub fn basic(&self, position: BasisPosition) -> &BasicVariable {
        &self.basic[position]
    }

    /// The basic variables in the order of their positions.
    #[inline]
    pub fn all_basic(&self) -> &[BasicVariable] {
        &self.basic
    }

    pub fn is_feasible(&self) -> bool {
        self.basic.iter().all(|basic| basic.infeasibility() <= 0.0)
    }

    pub fn sum_of_infeasibilities(&self) -> f64 {
        self.basic.iter().map(|basic| basic.infeasibility().max(0.0)).sum()
    }

    /// The largest absolute value among those that are finite.
    pub(super) fn largest_finite(&self) -> f64 {
        let values = self.nonbasic.iter().copied().chain(self.basic.iter().map(|basic| basic.value));
        values.filter(|value| value.is_finite()).fold(0.0, |largest, value| value.abs().max(largest))
    }

    pub(super) fn objective(&self, basis: &FactoredBasis, costs: &WorkingCosts) -> f64 {
        let basic_terms = basis.basic_vars().zip(self.basic.iter()).map(|(var, basic)| costs.get(var) * basic.value);
        dot(costs.all(), &self.nonbasic) + basic_terms.sum::<f64>()
    }

    #[inline]
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    #[inline]
    pub fn mark_stale(&mut self) {
        self.stale = true;
    }

    /// Computes the basic values from the nonbasic ones, and their limits from the bounds. Returns the work.
    pub(super) fn recompute(
        &mut self,
        lp: &ScaledLp,
        basis: &mut FactoredBasis,
        bounds: &WorkingBounds,
        scratch: &mut ScatteredVector,
    ) -> usize {
        self.stale = false;
        self.pending_moves.clear();
        scratch.clear();
        let (columns, logicals) = self.nonbasic.split_at(lp.num_cols());
        let mut work = columns.len() / 2 + 4 * basis.size();
        scratch.value.copy_from_slice(logicals);
        for (col, &value) in columns.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            work += lp.cols.scatter(col, value, &mut scratch.value);
        }
        scratch.rebuild_index();
        basis.ftran(scratch, LuSolveMode::Plain);
        for position in (lp.num_inactive_rows()..basis.size()).map(BasisPosition::new) {
            self.basic[position].value = -scratch.value[position.index()];
            self.load_limits(lp, bounds, position, basis.var_at(position));
        }
        work
    }

    /// Computes the limits at `position` from the bounds of `var`, which is basic there.
    #[inline]
    pub(super) fn load_limits(
        &mut self,
        lp: &ScaledLp,
        bounds: &WorkingBounds,
        position: BasisPosition,
        var: SimplexVar,
    ) {
        let (tolerance, basic) = (bounds.tolerance(lp, var), &mut self.basic[position]);
        (basic.lower_limit, basic.upper_limit) = (bounds.lower(var) - tolerance, bounds.upper(var) + tolerance);
    }

    /// Widens the limits at `position` so that the value counts as feasible, until they are loaded again.
    pub fn accept_infeasibility(&mut self, position: BasisPosition) {
        let basic = &mut self.basic[position];
        basic.lower_limit = basic.lower_limit.min(basic.value);
        basic.upper_limit = basic.upper_limit.max(basic.value);
    }

    /// Sets a nonbasic value only. The basic values must be stale, or the caller must have moved them already.
    #[inline]
    pub fn set_nonbasic(&mut self, var: SimplexVar, value: f64) {
        self.nonbasic[var] = value;
    }

    #[inline]
    pub(super) fn set_basic(&mut self, position: BasisPosition, value: f64) {
        self.basic[position].value = value;
    }

    /// Moves a nonbasic variable to `value`. The basic values follow in `apply_pending_moves`. Returns the work.
    #[inline]
    pub(super) fn move_nonbasic(&mut self, lp: &ScaledLp, var: SimplexVar, value: f64) -> usize {
        let distance = value - std::mem::replace(&mut self.nonbasic[var], value);
        if distance == 0.0 || self.stale {
            return 0;
        }
        2 * lp.for_each_entry(var, |row, entry| self.pending_moves.add(row, distance * entry))
    }

    /// Updates the basic values for the moves of `move_nonbasic`, and calls `on_change` with each one that changes.
    /// Returns the work.
    #[inline]
    pub(super) fn apply_pending_moves(
        &mut self,
        basis: &mut FactoredBasis,
        mut on_change: impl FnMut(BasisPosition, &BasicVariable),
    ) -> usize {
        if self.pending_moves.index.is_empty() {
            return 0;
        }
        basis.ftran(&mut self.pending_moves, LuSolveMode::Plain);
        for (position, amount) in self.pending_moves.entries() {
            let basic = &mut self.basic[BasisPosition::new(position)];
            basic.value -= amount;
            on_change(BasisPosition::new(position), basic);
        }
        let work = 2 * self.pending_moves.index.len();
        self.pending_moves.clear();
        work
    }

    /// Improves the basic values by one step of iterative refinement. Returns the work.
    pub fn refine(&mut self, lp: &ScaledLp, basis: &mut FactoredBasis) -> usize {
        for var in lp.vars() {
            let value = self.get(basis, var);
            if value != 0.0 {
                lp.for_each_entry(var, |row, entry| self.pending_moves.add(row, entry * value));
            }
        }
        self.apply_pending_moves(basis, |_, _| {})
    }

    /// The value of any variable.
    #[inline]
    pub(super) fn get(&self, basis: &FactoredBasis, var: SimplexVar) -> f64 {
        if basis.is_basic(var) { self.basic[basis.position_of(var)].value } else { self.nonbasic[var] }
    }

    /// Updates the basic values for a move by `step` of the variable whose tableau column is `column`.
    #[inline]
    pub fn update(&mut self, column: &ScatteredVector, step: f64) {
        let basic = self.basic.as_mut_slice();
        column.entries().for_each(|(position, alpha)| basic[position].value -= step * alpha);
    }

    /// As `update`, and in the same pass replaces each edge weight in the column by `new_weight(position, alpha, old)`
    /// and calls `on_change`.
    #[inline(always)]
    pub fn update_with_edge_weights(
        &mut self,
        column: &ScatteredVector,
        step: f64,
        new_weight: impl Fn(BasisPosition, f64, f64) -> f64,
        mut on_change: impl FnMut(BasisPosition, &BasicVariable),
    ) {
        let all_basic = self.basic.as_mut_slice();
        for (index, alpha) in column.entries() {
            let (position, basic) = (BasisPosition::new(index), &mut all_basic[index]);
            basic.value -= step * alpha;
            basic.edge_weight = new_weight(position, alpha, basic.edge_weight);
            on_change(position, basic);
        }
    }

    #[inline]
    pub fn set_edge_weight(&mut self, position: BasisPosition, weight: f64) {
        self.basic[position].edge_weight = weight;
    }

    /// Sets all edge weights to one.
    pub fn reset_edge_weights(&mut self) {
        self.basic.iter_mut().for_each(|basic| basic.edge_weight = 1.0);
    }

    /// Gives each position the edge weight of its old position, after a factorisation has renumbered them. The values
    /// and limits need not move, since they are stale then.
    pub(super) fn permute_edge_weights(&mut self, old_positions: impl Iterator<Item = BasisPosition>) {
        self.permuted_weights.clear();
        self.permuted_weights.extend(old_positions.map(|old| self.basic[old].edge_weight));
        self.basic.iter_mut().zip(&self.permuted_weights).for_each(|(basic, &weight)| basic.edge_weight = weight);
    }

    /// Updates the values after the logical of an inactive row, at position `from`, has swapped places with the
    /// variable at position `to`.
    pub fn move_inactive_logical(&mut self, from: BasisPosition, to: BasisPosition) {
        self.basic[from] = self.basic[to];
        self.basic[to] = BasicVariable::INACTIVE;
    }

    /// Starts again after the basis header has been rebuilt. `edge_weights` has an entry for each variable.
    pub fn reset_for_basis(&mut self, basis: &FactoredBasis, edge_weights: &[f64]) {
        self.basic.clear();
        for var in basis.basic_vars() {
            self.nonbasic[var] = 0.0;
            self.basic.push(BasicVariable::with_weight(edge_weights[var.index()]));
        }
        self.stale = true;
    }

    /// Makes room for the basic logical of a new row.
    pub fn add_row(&mut self) {
        self.nonbasic.push(0.0);
        self.basic.push(BasicVariable::with_weight(1.0));
        self.stale = true;
    }

    /// Keeps the marked variables. `reset_for_basis` has to follow.
    pub fn retain_vars(&mut self, kept: &[bool]) {
        retain_marked(&mut self.nonbasic, kept);
    }

    pub(super) fn resize_work_vectors(&mut self, rows: usize) {
        self.pending_moves.reset(rows);
    }

    /// The values must be up to date.
    pub fn save(&self, snapshot: &mut PrimalValuesSnapshot) {
        snapshot.nonbasic.clone_from(&self.nonbasic);
        snapshot.basic.clone_from(&self.basic);
    }

    pub fn restore(&mut self, snapshot: &PrimalValuesSnapshot) {
        self.nonbasic.copy_from_slice(&snapshot.nonbasic);
        self.basic.copy_from_slice(&snapshot.basic);
        self.pending_moves.clear();
        self.stale = false;
    }
}
