//! Changes to the LP and its basis between solves.

use super::Simplex;
use super::crash::triangular_crash;
use super::indices::SimplexVar;
use super::scaled_lp::retain_marked;
use super::state::SimplexState;
use super::state::SimplexVarStatus::{AtLower, AtUpper, Basic, Fixed, Free};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, Idx, Row};

impl Simplex {
    #[inline]
    pub fn set_col_bounds(&mut self, col: Col, lower: f64, upper: f64) {
        self.state.set_bounds(col.into(), lower, upper);
    }

    pub fn set_row_bounds(&mut self, row: Row, lower: f64, upper: f64) {
        if self.state.lp.is_inactive(row.index()) {
            self.state.activate_rows(&[row.index()]);
        }
        self.state.set_bounds(self.state.lp.logical(row.index()), -upper, -lower);
    }

    /// Replaces the costs, one for each column, and the offset.
    pub fn set_objective(&mut self, costs: &[f64], offset: f64) {
        let state = &mut self.state;
        state.lp.set_costs(costs.iter().copied());
        state.lp.offset = offset;
        state.costs.reload(&state.lp);
        state.reduced_costs.mark_stale();
    }

    /// Appends rows `terms <= rhs`, whose logicals join the basis.
    pub fn add_rows<'a>(&mut self, rows: impl ExactSizeIterator<Item = (&'a [(Col, f64)], f64)>) {
        let state = &mut self.state;
        if rows.len() == 0 {
            return;
        }
        state.basis.prepare_for_rows(rows.len());
        for (terms, rhs) in rows {
            let logical = state.lp.add_row(terms, f64::NEG_INFINITY, rhs);
            state.basis.add_row(&state.lp, &mut state.scratch.per_row);
            state.bounds.add_row(&state.lp, logical);
            state.costs.add_row();
            state.values.add_row();
            state.reduced_costs.add_row();
            state.row_aging.add_row(state.iterations);
            state.work += 10 * terms.len();
        }
        state.resize_work_vectors();
    }

    /// Removes the rows for which `keep` is false. The basis stays optimal if their logicals are basic.
    pub fn retain_rows(&mut self, keep: impl Fn(Row) -> bool) {
        let state = &mut self.state;
        let cols = state.lp.num_cols();
        let kept: Vec<bool> = (0..state.lp.num_vars()).map(|var| var < cols || keep(Row::new(var - cols))).collect();
        if kept.iter().all(|&kept| kept) {
            return;
        }
        let mut edge_weights = state.edge_weights_by_var();
        retain_marked(&mut edge_weights, &kept);
        state.lp.retain_rows(&kept);
        state.basis.retain_vars(&kept);
        state.bounds.retain_vars(&kept);
        state.costs.retain_vars(&kept);
        state.values.retain_vars(&kept);
        state.reduced_costs.retain_vars(&kept);
        state.row_aging.retain_rows(&kept[cols..]);
        state.work += (0..cols).map(|col| 4 + 4 * state.lp.cols.line_entry_count(col)).sum::<usize>();
        state.resize_work_vectors();
        state.rebuild_basis_from_statuses(edge_weights);
    }

    /// Sets the basis. If it is singular or has the wrong number of basic variables, it is repaired.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.set_statuses(basis.cols.iter().chain(basis.rows.iter()).copied());
    }

    /// Sets the statuses of the columns and then the rows. Rows beyond the end of the list are basic.
    pub fn set_statuses(&mut self, statuses: impl Iterator<Item = VarStatus>) {
        self.has_basis = true;
        let (state, mut is_same_basis) = (&mut self.state, true);
        state.mark_solution_stale();
        for (var, status) in state.lp.vars().zip(statuses.chain(std::iter::repeat(VarStatus::Basic))) {
            is_same_basis &= (status == VarStatus::Basic) == state.basis.is_basic(var);
            match (status, state.lp.is_column(var)) {
                (VarStatus::Basic, _) => state.set_status(var, Basic),
                (VarStatus::AtLower, true) | (VarStatus::AtUpper, false) => state.move_to_bound(var, AtLower),
                (VarStatus::AtUpper, true) | (VarStatus::AtLower, false) => state.move_to_bound(var, AtUpper),
                (VarStatus::Free, _) => state.move_to_bound(var, Free),
            }
        }
        state.work += 2 * state.lp.num_vars();
        if !is_same_basis {
            // The edge weights of another basis mislead more than they help.
            let edge_weights = state.unit_edge_weights();
            state.rebuild_basis_from_statuses(edge_weights);
        }
    }

    /// Goes back to the slack basis, and makes later factorisations prefer stability to sparsity.
    pub fn forget_basis(&mut self) {
        self.set_statuses(std::iter::repeat_n(VarStatus::Free, self.state.lp.num_cols()));
        self.state.values.reset_edge_weights();
        self.state.basis.raise_pivot_threshold();
    }
}

impl SimplexState {
    /// Changes a variable's bounds in the LP. They are given unscaled.
    fn set_bounds(&mut self, var: SimplexVar, lower: f64, upper: f64) {
        let (lower, upper) = (lower / self.lp.scale[var], upper / self.lp.scale[var]);
        if (self.bounds.lower(var), self.bounds.upper(var)) == (lower, upper) {
            return;
        }
        (self.lp.lower[var], self.lp.upper[var]) = (lower, upper);
        self.bounds.reload_var(&self.lp, var);
        self.work += 6;
        match self.basis.status(var) {
            Basic => self.load_basic_limits(self.basis.position_of(var)),
            old => {
                // A variable that was fixed takes the bound at which it need not move, if there is one.
                let unmoved = if self.values.nonbasic(var) >= upper { AtUpper } else { AtLower };
                self.move_to_bound(var, if old == Fixed { unmoved } else { old });
                if ![old, Fixed].contains(&self.basis.status(var)) {
                    self.reduced_costs.mark_stale();
                }
            }
        }
    }

    pub(super) fn install_crash_basis(&mut self) {
        let edge_weights = self.edge_weights_by_var();
        for (row, col) in triangular_crash(&self.lp) {
            self.move_to_bound(self.lp.logical(row), Free);
            self.set_status(col, Basic);
        }
        self.rebuild_basis_from_statuses(edge_weights);
    }

    /// A weight of one for each variable. It takes the scratch vector, and `rebuild_basis_from_statuses` puts it back.
    fn unit_edge_weights(&mut self) -> Vec<f64> {
        let mut weights = std::mem::take(&mut self.scratch.per_var);
        weights.clear();
        weights.resize(self.lp.num_vars(), 1.0);
        weights
    }

    /// As `unit_edge_weights`, but each basic variable has its present weight.
    fn edge_weights_by_var(&mut self) -> Vec<f64> {
        let mut weights = self.unit_edge_weights();
        for (var, basic) in self.basis.basic_vars().zip(self.values.all_basic()) {
            weights[var.index()] = basic.edge_weight();
        }
        weights
    }

    /// Adds or removes basic variables until there is one for each row, and gives them their positions and
    /// `edge_weights`.
    fn rebuild_basis_from_statuses(&mut self, edge_weights: Vec<f64>) {
        let rows = self.lp.num_rows();
        self.mark_all_stale();
        let mut count = self.basis.statuses().iter().filter(|&&status| status == Basic).count();
        for var in self.lp.vars().rev() {
            if count == rows {
                break;
            } else if count > rows && self.basis.is_basic(var) && self.lp.is_column(var) {
                self.move_to_bound(var, Free);
                count -= 1;
            } else if count < rows && !self.basis.is_basic(var) {
                self.set_status(var, Basic);
                count += 1;
            }
        }
        self.basis.rebuild_header();
        self.values.reset_for_basis(&self.basis, &edge_weights);
        self.scratch.per_var = edge_weights;
        self.work += 2 * self.lp.num_vars();
    }
}
