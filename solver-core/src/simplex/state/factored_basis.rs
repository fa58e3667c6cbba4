//! The basis: the status of each variable, the variable at each position, and the LU factors of the basis matrix.
//!
//! A pivot updates the factors. They are recomputed when the updates have slowed the solves by as much as a
//! factorisation costs.

use super::SimplexVarStatus;
use super::pivot_row::MovableColumns;
use crate::budget::Budget;
use crate::index::{Idx, indices};
use crate::linalg::ScatteredVector;
use crate::linalg::lu::{LuFactors, LuSolveMode, STRICT_LU_PIVOT_THRESHOLD};
use crate::options::Options;
use crate::simplex::indices::{BasisPosition, SimplexVar, SimplexVarVec};
use crate::simplex::scaled_lp::{ScaledLp, retain_marked};

/// When more rows than this are added at once, factorising anew is cheaper than extending the factors.
const MAX_ROWS_ADDED_BY_UPDATE: usize = 8;

/// Few statuses differ from those of a snapshot, so they are compared in blocks of this length.
const STATUS_COMPARISON_BLOCK: usize = 32;

/// A simplex basis with its LU factors.
#[derive(Clone, Debug, Default)]
pub struct FactoredBasis {
    status: SimplexVarVec<SimplexVarStatus>,
    movable_columns: MovableColumns,
    /// The variable at each position.
    header: Vec<u32>,
    /// The position of each basic variable. The entries of nonbasic variables mean nothing.
    position: SimplexVarVec<BasisPosition>,
    lu: LuFactors,
    /// Whether the factors have to be recomputed before the next solve.
    stale: bool,
    /// The threshold of the Markowitz pivoting. It rises after numerical trouble.
    pivot_threshold: f64,
    max_updates: u64,
    factorisations: u64,
    /// The work of the last factorisation, with that of recomputing the values and reduced costs after it.
    factorisation_work: f64,
    /// The work that updates have added to the solves since the last factorisation.
    update_work: f64,
    /// Scratch space: the basic variables in their new order, each with its old position.
    sorted: Vec<(SimplexVar, BasisPosition)>,
}

/// A saved `FactoredBasis`. Of the factors it holds only what is needed to take later updates back.
#[derive(Clone, Debug, Default)]
pub struct FactoredBasisSnapshot {
    status: Vec<SimplexVarStatus>,
    header: Vec<u32>,
    factorisations: u64,
    updates: usize,
    update_work: f64,
}

impl FactoredBasis {
    /// The slack basis, not yet factorised. The caller has to give each column its nonbasic status.
    pub fn new(lp: &ScaledLp, options: &Options) -> Self {
        let (cols, vars) = (lp.num_cols(), lp.num_vars());
        Self {
            status: SimplexVarVec::filled(vars, SimplexVarStatus::Basic),
            header: (cols as u32..vars as u32).collect(),
            position: (0..vars).map(|var| BasisPosition::new(var.saturating_sub(cols))).collect(),
            stale: true,
            pivot_threshold: options.pivot_threshold,
            max_updates: options.refactor_interval,
            ..Self::default()
        }
    }

    /// The number of positions, which is the number of rows.
    #[inline]
    pub fn size(&self) -> usize {
        self.header.len()
    }

    #[inline]
    pub fn positions(&self) -> impl Iterator<Item = BasisPosition> + use<> {
        indices(self.size())
    }

    /// The basic variables in the order of their positions.
    #[inline]
    pub fn basic_vars(&self) -> impl ExactSizeIterator<Item = SimplexVar> {
        self.header.iter().map(|&var| SimplexVar(var))
    }

    #[inline]
    pub fn var_at(&self, position: BasisPosition) -> SimplexVar {
        SimplexVar(self.header[position.index()])
    }

    /// The variable must be basic.
    #[inline]
    pub fn position_of(&self, var: SimplexVar) -> BasisPosition {
        self.position[var]
    }

    #[inline]
    pub fn status(&self, var: SimplexVar) -> SimplexVarStatus {
        self.status[var]
    }

    /// The statuses of all variables, for inner loops.
    #[inline]
    pub fn statuses(&self) -> &[SimplexVarStatus] {
        &self.status
    }

    #[inline]
    pub fn is_basic(&self, var: SimplexVar) -> bool {
        self.status[var] == SimplexVarStatus::Basic
    }

    #[inline]
    pub(super) fn movable_columns(&self) -> &MovableColumns {
        &self.movable_columns
    }

    /// Changes only the status. If that changes the set of basic variables, `rebuild_header` has to follow.
    #[inline]
    pub fn set_status(&mut self, lp: &ScaledLp, var: SimplexVar, status: SimplexVarStatus) {
        self.status[var] = status;
        self.movable_columns.update(lp, var, status);
    }

    /// Has to be called after the columns of `lp` have gained or lost entries.
    pub fn recompute_movable_columns(&mut self, lp: &ScaledLp) {
        self.movable_columns.recompute(lp, &self.status);
    }

    /// Makes `var` the basic variable at `position`, without touching the factors.
    #[inline]
    pub(super) fn set_basic(&mut self, lp: &ScaledLp, position: BasisPosition, var: SimplexVar) {
        self.header[position.index()] = var.0;
        self.position[var] = position;
        self.set_status(lp, var, SimplexVarStatus::Basic);
    }

    /// Gives the variables whose status is basic their positions, in ascending order.
    pub fn rebuild_header(&mut self) {
        self.header.clear();
        for (var, _) in self.status.indexed().filter(|&(_, &status)| status == SimplexVarStatus::Basic) {
            self.position[var] = BasisPosition::new(self.header.len());
            self.header.push(var.0);
        }
        self.stale = true;
    }

    /// Swaps two entries of the header. A factorisation has to follow, since `position_of` is out of date until then.
    pub fn swap_positions(&mut self, first: BasisPosition, second: BasisPosition) {
        self.header.swap(first.index(), second.index());
    }

    /// Decides whether `count` new rows will extend the factors or make them stale.
    pub fn prepare_for_rows(&mut self, count: usize) {
        self.stale |= count > MAX_ROWS_ADDED_BY_UPDATE;
    }

    /// Makes the logical of the last row of `lp`, which is new, basic at a new last position.
    pub fn add_row(&mut self, lp: &ScaledLp, scratch: &mut ScatteredVector) {
        let row = self.size();
        if !self.stale {
            scratch.reset(row);
            for (col, value) in lp.rows.entries(row).map(|(col, value)| (SimplexVar::new(col), value)) {
                if self.is_basic(col) {
                    scratch.add(self.position[col].index(), value);
                }
            }
            self.lu.add_row(scratch);
        }
        self.status.push(SimplexVarStatus::Basic);
        self.header.push(lp.logical(row).0);
        self.position.push(BasisPosition::new(row));
    }

    /// Keeps the marked variables. `rebuild_header` has to follow.
    pub fn retain_vars(&mut self, kept: &[bool]) {
        retain_marked(&mut self.status, kept);
        self.position.truncate(self.status.len());
    }

    #[inline]
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    pub fn mark_stale(&mut self) {
        self.stale = true;
    }

    /// Recomputes the factors. If the basis is singular, logicals take the place of the dependent variables in the
    /// header, and each of those variables is returned with its position. `sort_positions` has to follow.
    pub(super) fn factorise(&mut self, lp: &ScaledLp) -> Vec<(BasisPosition, SimplexVar)> {
        let (work_before, mut removed) = (self.lu.work, Vec::new());
        let on_replaced = |position: usize, var: u32| removed.push((BasisPosition::new(position), SimplexVar(var)));
        self.lu.factorise(&lp.cols, &mut self.header, self.pivot_threshold, on_replaced);
        self.factorisations += 1;
        self.factorisation_work = (self.lu.work - work_before + 6 * lp.num_vars()) as f64;
        (self.update_work, self.stale) = (0.0, false);
        removed
    }

    /// Renumbers the positions in the order of elimination, and returns the old position of each new one. The first
    /// positions hold the logicals of the inactive rows, which the solves skip from now on.
    pub(super) fn sort_positions(&mut self, lp: &ScaledLp) -> impl Iterator<Item = BasisPosition> {
        self.sorted.clear();
        self.lu.sort_positions(|old| self.sorted.push((SimplexVar(self.header[old]), BasisPosition::new(old))));
        for (position, &(var, _)) in self.sorted.iter().enumerate() {
            self.header[position] = var.0;
            self.position[var] = BasisPosition::new(position);
        }
        self.lu.skip_first_positions(lp.num_inactive_rows());
        self.sorted.iter().map(|&(_, old)| old)
    }

    /// Updates the factors for a pivot on `alpha` at `position`.
    #[inline]
    pub(super) fn update_factors(&mut self, position: BasisPosition, alpha: f64) {
        self.lu.update(position.index(), alpha);
        self.update_work += self.lu.work as f64 * self.lu.update_share();
    }

    /// Whether the factors have had no update since they were computed.
    #[inline]
    pub fn has_fresh_factors(&self) -> bool {
        self.lu.updates() == 0
    }

    /// Whether the updates have slowed the solves by as much as a factorisation costs, or have reached their limit.
    #[inline]
    pub fn is_refactorisation_due(&self) -> bool {
        self.update_work > self.factorisation_work || self.lu.updates() as u64 >= self.max_updates
    }

    /// Whether the pivot element is the same, within rounding, in the pivot column and in the pivot row.
    #[inline]
    pub fn pivots_agree(&self, from_column: f64, from_row: f64) -> bool {
        self.lu.pivots_agree(from_column, from_row)
    }

    pub fn factorisations(&self) -> u64 {
        self.factorisations
    }

    pub fn pivot_threshold(&self) -> f64 {
        self.pivot_threshold
    }

    /// Makes all later factorisations prefer stability to sparsity.
    pub fn raise_pivot_threshold(&mut self) {
        self.pivot_threshold = self.pivot_threshold.max(STRICT_LU_PIVOT_THRESHOLD);
    }

    /// Lets the budget's deadline and interrupt flag end a factorisation early.
    pub fn set_watchdog(&mut self, budget: Option<&Budget>) {
        self.lu.set_watchdog(budget);
    }

    /// Solves `B x = b` in place (FTRAN).
    #[inline]
    pub fn ftran(&mut self, vector: &mut ScatteredVector, mode: LuSolveMode) {
        self.lu.ftran(vector, mode);
    }

    /// Solves for the entering `column` and for `second` in one pass; see `LuFactors::ftran_pair`.
    #[inline]
    pub(super) fn ftran_pair(
        &mut self,
        column: &mut ScatteredVector,
        second: &ScatteredVector,
        second_result: &mut [f64],
    ) {
        self.lu.ftran_pair(column, LuSolveMode::ForUpdate, second, second_result);
    }

    /// Solves `B'y = c` in place (BTRAN).
    #[inline]
    pub fn btran(&mut self, vector: &mut ScatteredVector, mode: LuSolveMode) {
        self.lu.btran(vector, mode);
    }

    /// As `btran`, but its work is not counted, so that it has no influence on when the basis is refactorised.
    pub fn btran_uncounted(&mut self, vector: &mut ScatteredVector) {
        let work = self.lu.work;
        self.lu.btran(vector, LuSolveMode::Plain);
        self.lu.work = work;
    }

    /// Returns the work of the factorisations and solves since the last call.
    #[inline]
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.lu.work)
    }

    pub fn save(&self, snapshot: &mut FactoredBasisSnapshot) {
        snapshot.status.clone_from(&self.status);
        snapshot.header.clone_from(&self.header);
        (snapshot.factorisations, snapshot.updates) = (self.factorisations, self.lu.updates());
        snapshot.update_work = self.update_work;
    }

    /// Returns to a saved basis. The factors return with it unless they have been recomputed since; then they are
    /// stale.
    pub fn restore(&mut self, lp: &ScaledLp, snapshot: &FactoredBasisSnapshot) {
        for (block, saved) in snapshot.status.chunks(STATUS_COMPARISON_BLOCK).enumerate() {
            let start = STATUS_COMPARISON_BLOCK * block;
            if *saved != self.statuses()[start..start + saved.len()] {
                (start..).zip(saved).for_each(|(var, &status)| self.set_status(lp, SimplexVar::new(var), status));
            }
        }
        for (position, (var, &saved)) in self.header.iter_mut().zip(&snapshot.header).enumerate() {
            if *var != saved {
                (*var, self.position[SimplexVar(saved)]) = (saved, BasisPosition::new(position));
            }
        }
        self.stale = self.factorisations != snapshot.factorisations;
        if self.stale {
            for (position, &var) in self.header.iter().enumerate() {
                self.position[SimplexVar(var)] = BasisPosition::new(position);
            }
        } else {
            self.lu.roll_back(snapshot.updates);
            self.update_work = snapshot.update_work;
        }
    }
}
