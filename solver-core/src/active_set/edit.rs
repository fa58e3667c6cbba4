//! Changes between solves, and snapshots of the state to return to.

use super::ActiveSetSolver;
use super::tableau::ActiveSetVariable;
use crate::basis::VarStatus;
use crate::index::{Col, Idx, Row};
use crate::linalg::{DynamicSparseMatrix, nearest_power_of_two};
use crate::simplex::retain_marked;

/// A saved basis and point of the active-set solver.
#[derive(Clone, Debug, Default)]
pub struct ActiveSetSnapshot {
    status: Vec<VarStatus>,
    vars: Vec<ActiveSetVariable>,
    basic: Vec<u32>,
    objective: f64,
    factorisations: u64,
    updates: usize,
    update_work: f64,
}

impl ActiveSetSolver {
    #[inline]
    pub fn set_col_bounds(&mut self, col: Col, lower: f64, upper: f64) {
        self.set_bounds(col.index(), lower, upper);
    }

    pub fn set_row_bounds(&mut self, row: Row, lower: f64, upper: f64) {
        self.set_bounds(self.tableau.num_cols() + row.index(), lower, upper);
    }

    /// A nonbasic variable stays where it is if that is still a bound, since moving it would move the duals too.
    fn set_bounds(&mut self, pair: usize, lower: f64, upper: f64) {
        let tableau = &mut self.tableau;
        let (lower, upper) = (lower / tableau.qp.scale[pair], upper / tableau.qp.scale[pair]);
        let (old_lower, old_upper, status) = (tableau.lower[pair], tableau.upper[pair], &mut tableau.status[pair]);
        match *status {
            VarStatus::AtLower if old_lower >= upper && lower < upper => *status = VarStatus::AtUpper,
            VarStatus::AtUpper if old_upper <= lower && lower < upper => *status = VarStatus::AtLower,
            _ => {}
        }
        (tableau.lower[pair], tableau.upper[pair]) = (lower, upper);
    }

    /// Replaces the linear costs, those of a minimisation. The next solve continues from the same point.
    pub fn set_costs(&mut self, costs: &[f64]) {
        costs.iter().enumerate().for_each(|(col, &cost)| self.set_cost(Col::new(col), cost));
    }

    /// As `set_costs`, for one column.
    pub fn set_cost(&mut self, col: Col, cost: f64) {
        let (tableau, col) = (&mut self.tableau, col.index());
        let (cost, dual) = (cost * tableau.qp.scale[col] * tableau.qp.cost_scale, tableau.dual(col));
        tableau.vars[dual].value += cost - std::mem::replace(&mut tableau.qp.cost[col], cost);
    }

    /// A copy of the scaled rows whose pairs `keep` selects.
    fn scaled_rows(&self, keep: impl Fn(usize) -> bool) -> DynamicSparseMatrix {
        let (mut rows, cols) = (DynamicSparseMatrix::default(), self.tableau.num_cols());
        rows.reset(cols);
        (cols..self.tableau.num_pairs())
            .filter(|&pair| keep(pair))
            .for_each(|pair| rows.push_line(self.tableau.columns.entries(pair)));
        rows
    }

    /// Appends rows `terms <= rhs`, which start inactive.
    pub fn add_rows<'a>(&mut self, added: impl ExactSizeIterator<Item = (&'a [(Col, f64)], f64)>) {
        if added.len() == 0 {
            return;
        }
        let (mut rows, tableau) = (self.scaled_rows(|_| true), &mut self.tableau);
        for (terms, rhs) in added {
            let scaled = terms.iter().map(|&(col, value)| (col.index(), value * tableau.qp.scale[col.index()]));
            let largest = scaled.clone().fold(0.0, |largest, (_, value)| value.abs().max(largest));
            let scale = if largest > 0.0 { nearest_power_of_two(largest) } else { 1.0 };
            rows.push_line(scaled.map(|(col, value)| (col, value / scale)));
            tableau.qp.scale.push(scale);
            tableau.lower.push(f64::NEG_INFINITY);
            tableau.upper.push(rhs / scale);
            tableau.status.push(VarStatus::Basic);
        }
        self.build(&rows);
    }

    /// Removes the rows for which `keep` is false. The basis stays optimal if they are inactive.
    pub fn retain_rows(&mut self, keep: impl Fn(Row) -> bool) {
        let cols = self.tableau.num_cols();
        let kept: Vec<bool> =
            (0..self.tableau.num_pairs()).map(|pair| pair < cols || keep(Row::new(pair - cols))).collect();
        if kept.contains(&false) {
            let (rows, tableau) = (self.scaled_rows(|pair| kept[pair]), &mut self.tableau);
            for values in [&mut tableau.qp.scale, &mut tableau.lower, &mut tableau.upper] {
                retain_marked(values, &kept);
            }
            retain_marked(&mut tableau.status, &kept);
            self.build(&rows);
            self.refresh();
        }
    }

    pub fn save(&mut self, snapshot: &mut ActiveSetSnapshot) {
        if self.tableau.stale {
            self.refresh();
        }
        let tableau = &self.tableau;
        snapshot.status.clone_from(&tableau.status);
        snapshot.vars.clone_from(&tableau.vars);
        snapshot.basic.clone_from(&tableau.basic);
        (snapshot.objective, snapshot.update_work) = (self.objective, tableau.update_work);
        (snapshot.factorisations, snapshot.updates) = (tableau.factorisations, tableau.lu.updates());
    }

    /// The rows, costs and bounds must be the same as at the time of `save`.
    pub fn restore(&mut self, snapshot: &mut ActiveSetSnapshot) {
        let tableau = &mut self.tableau;
        tableau.status.copy_from_slice(&snapshot.status);
        tableau.vars.copy_from_slice(&snapshot.vars);
        tableau.work += 2 * tableau.vars.len();
        self.objective = snapshot.objective;
        tableau.stale = tableau.factorisations != snapshot.factorisations;
        if tableau.stale {
            return self.save(snapshot);
        }
        tableau.basic.copy_from_slice(&snapshot.basic);
        tableau.recompute_positions();
        tableau.lu.roll_back(snapshot.updates);
        tableau.update_work = snapshot.update_work;
    }
}
