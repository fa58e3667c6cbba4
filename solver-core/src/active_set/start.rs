//! Where the method starts: a basis, a point, or a crash basis of its own.

use super::ActiveSetSolver;
use super::solver::TARGET_SHARE_OF_TOLERANCE;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::ColVec;
use crate::model::Model;
use crate::simplex::{Simplex, SimplexAlgorithm};
use crate::solution::BasicSolution;

/// If this share of the columns has curvature, the optimum is expected far from any vertex.
const MIN_CURVED_SHARE_FOR_INTERIOR_START: f64 = 0.5;

/// Block pivoting stops once no more than this many infeasibilities are left.
const INFEASIBILITIES_AFTER_BLOCK_PIVOTING: usize = 20;

/// Block pivoting also stops when a block pivot leaves more than this share of the infeasibilities.
const MAX_SHARE_LEFT_BY_BLOCK_PIVOT: f64 = 0.8;

impl ActiveSetSolver {
    /// Sets the basis. A singular one is repaired.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.set_statuses(basis.cols.iter().chain(basis.rows.iter()).copied());
    }

    /// Sets the statuses of the columns and then the rows. Rows beyond the end of the list are basic.
    pub fn set_statuses(&mut self, statuses: impl Iterator<Item = VarStatus>) {
        let tableau = &mut self.tableau;
        for (pair, status) in (0..tableau.num_pairs()).zip(statuses.chain(std::iter::repeat(VarStatus::Basic))) {
            tableau.stale |= (status == VarStatus::Basic) != (tableau.status[pair] == VarStatus::Basic);
            tableau.status[pair] = status;
        }
        tableau.vars.iter_mut().for_each(|variable| variable.value = 0.0);
        tableau.work += 2 * tableau.num_pairs();
        self.weights.fill(1.0);
    }

    /// Goes back to the basis in which all rows are inactive, and makes later factorisations prefer stability to
    /// sparsity.
    pub fn forget_basis(&mut self) {
        self.set_statuses(std::iter::repeat_n(VarStatus::AtLower, self.tableau.num_cols()));
        self.tableau.request_strict_factorisation();
    }

    /// Starts from any point. If it is feasible, so is every later one, and the optimum is reached without phase 1.
    pub fn start_from(&mut self, values: &ColVec<f64>) {
        let primal = self.scaled_point(values);
        let (tableau, tolerance) = (&self.tableau, self.tolerance.max(TARGET_SHARE_OF_TOLERANCE * self.max_tolerance));
        let status = |(pair, value): (usize, &f64)| match *value {
            value if value <= tableau.lower[pair] + tolerance => VarStatus::AtLower,
            value if value >= tableau.upper[pair] - tolerance => VarStatus::AtUpper,
            _ => VarStatus::Basic,
        };
        let statuses: Vec<VarStatus> = primal.iter().enumerate().map(status).collect();
        self.set_statuses(statuses.into_iter());
        let duals = vec![0.0; primal.len() - values.len()];
        self.set_point(&primal, &duals);
    }

    /// Starts from a point near the optimum, with the duals of a minimisation and statuses that name the active bounds.
    pub fn start_near(&mut self, point: &BasicSolution) {
        self.set_basis(&point.basis);
        let (qp, cols) = (&self.tableau.qp, self.tableau.num_cols());
        let scaled = point.duals.iter().zip(&qp.scale[cols..]).map(|(dual, scale)| dual * scale * qp.cost_scale);
        let duals: Vec<f64> = scaled.collect();
        self.set_point(&self.scaled_point(&point.values), &duals);
    }

    /// The scaled values and activities.
    fn scaled_point(&self, values: &ColVec<f64>) -> Vec<f64> {
        let qp = &self.tableau.qp;
        let mut primal: Vec<f64> = values.iter().zip(&qp.scale).map(|(value, scale)| value / scale).collect();
        primal.resize(self.tableau.num_pairs(), 0.0);
        let (x, activities) = primal.split_at_mut(values.len());
        x.iter().enumerate().for_each(|(col, &value)| _ = qp.cols.scatter(col, value, activities));
        primal
    }

    /// Gives all variables values that satisfy the equations, so that the point stays the same whichever of them are
    /// basic.
    fn set_point(&mut self, primal: &[f64], duals: &[f64]) {
        let tableau = &mut self.tableau;
        for (pair, &value) in primal.iter().enumerate() {
            let (qp, primal_var, dual_var) = (&tableau.qp, tableau.primal(pair), tableau.dual(pair));
            let dual = match pair.checked_sub(tableau.num_cols()) {
                None => qp.cost[pair] + qp.hessian.dot(pair, primal) - qp.cols.dot(pair, duals),
                Some(row) => duals[row],
            };
            (tableau.vars[primal_var].value, tableau.vars[dual_var].value) = (value, dual);
        }
    }

    /// Chooses a start for `model`, from which this solver was made. With little curvature that is the optimal vertex
    /// of the linear part; with much, the minimum over the equations alone, improved by block pivots.
    pub fn crash(&mut self, model: &Model, budget: &mut Budget) {
        let tableau = &self.tableau;
        let is_curved = |col: usize| tableau.qp.hessian.line_entry_count(col) > 0;
        if ((0..tableau.num_cols()).filter(|&col| is_curved(col)).count() as f64)
            < MIN_CURVED_SHARE_FOR_INTERIOR_START * model.num_cols() as f64
        {
            let mut simplex = Simplex::new(model, &self.options);
            simplex.limit_iterations(self.iteration_limit.saturating_sub(self.iterations));
            simplex.solve(SimplexAlgorithm::Dual, budget);
            self.iterations += simplex.iterations();
            return self.set_statuses(simplex.statuses());
        }
        let status = |pair: usize| {
            let (lower, upper) = (tableau.lower[pair], tableau.upper[pair]);
            let starts_basic =
                pair >= tableau.num_cols() || is_curved(pair) || (-lower).min(upper) >= tableau.far_bound(pair);
            if starts_basic && lower < upper { VarStatus::Basic } else { VarStatus::AtLower }
        };
        let statuses: Vec<VarStatus> = (0..tableau.num_pairs()).map(status).collect();
        self.set_statuses(statuses.into_iter());
        if !model.has_crossed_bounds() {
            self.tableau.lu.set_watchdog(Some(budget));
            self.block_pivot(budget);
            self.tableau.lu.set_watchdog(None);
        }
    }

    /// Block principal pivoting: swaps all infeasible variables for their complements at once, for as long as that
    /// leaves markedly fewer.
    fn block_pivot(&mut self, budget: &mut Budget) {
        let (mut fewest, mut best_statuses) = (usize::MAX, Vec::new());
        loop {
            self.refresh();
            let tableau = &mut self.tableau;
            let basics = tableau.basic.iter().map(|&var| var as usize);
            let violated: Vec<usize> =
                basics.filter(|&var| tableau.vars[var].infeasibility() > self.max_tolerance).collect();
            budget.spend(tableau.take_work());
            if violated.len() >= fewest {
                return self.set_statuses(best_statuses.into_iter());
            }
            if violated.len() <= INFEASIBILITIES_AFTER_BLOCK_PIVOTING
                || violated.len() as f64 > MAX_SHARE_LEFT_BY_BLOCK_PIVOT * fewest as f64
                || budget.exhausted()
            {
                return;
            }
            (fewest, best_statuses) = (violated.len(), tableau.status.clone());
            for var in violated {
                let (pair, variable) = (tableau.pair(var), tableau.vars[var]);
                tableau.status[pair] = match tableau.is_primal(var) {
                    true if variable.value < variable.lower_limit => VarStatus::AtLower,
                    true => VarStatus::AtUpper,
                    false => VarStatus::Basic,
                };
            }
            tableau.vars.iter_mut().for_each(|variable| variable.value = 0.0);
            tableau.stale = true;
        }
    }
}
