//! Where the method starts: a basis, a point, or a guess of its own.

use super::ActiveSet;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::ColVec;
use crate::model::Model;
use crate::simplex::{Algorithm, Simplex};
use crate::solution::BasicSolution;

/// If this share of the columns has curvature, the optimum is expected far from any vertex.
const CURVED_SHARE: f64 = 0.5;

/// Guesses are revised while they leave more than so many violations, and fewer than this share of those before.
const GUESSING: (usize, f64) = (20, 0.8);

impl ActiveSet {
    /// A singular basis is repaired.
    pub fn set_basis(&mut self, basis: &Basis) {
        self.set_statuses(basis.cols.iter().chain(basis.rows.iter()).copied());
    }

    /// The statuses of the columns and then the rows. Rows beyond the list are basic.
    pub fn set_statuses(&mut self, statuses: impl Iterator<Item = VarStatus>) {
        let tableau = &mut self.tableau;
        for (pair, status) in (0..tableau.pairs()).zip(statuses.chain(std::iter::repeat(VarStatus::Basic))) {
            tableau.stale |= (status == VarStatus::Basic) != (tableau.status[pair] == VarStatus::Basic);
            tableau.status[pair] = status;
        }
        tableau.vars.iter_mut().for_each(|variable| variable.value = 0.0);
        tableau.work += 2 * tableau.pairs();
        self.weights.fill(1.0);
    }

    /// Goes back to the basis in which all rows are inactive, with the most careful factorisation.
    pub fn forget_basis(&mut self) {
        self.set_statuses(std::iter::repeat_n(VarStatus::AtLower, self.tableau.num_cols()));
        (self.tableau.stale, self.tableau.threshold) = (true, self.tableau.threshold.max(0.5));
    }

    /// Starts from any point. If it is feasible, so is every later one, and the optimum is reached without phase 1.
    pub fn start_from(&mut self, values: &ColVec<f64>) {
        let primal = self.scaled_point(values);
        let (tableau, tolerance) = (&self.tableau, self.tolerance.max(super::AIM * self.loosest));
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
        let (data, cols) = (&self.tableau.data, self.tableau.num_cols());
        let scaled = point.duals.iter().zip(&data.scale[cols..]).map(|(dual, scale)| dual * scale * data.cost_scale);
        let duals: Vec<f64> = scaled.collect();
        self.set_point(&self.scaled_point(&point.values), &duals);
    }

    /// The scaled values and activities.
    fn scaled_point(&self, values: &ColVec<f64>) -> Vec<f64> {
        let data = &self.tableau.data;
        let mut primal: Vec<f64> = values.iter().zip(&data.scale).map(|(value, scale)| value / scale).collect();
        primal.resize(self.tableau.pairs(), 0.0);
        let (x, activities) = primal.split_at_mut(values.len());
        x.iter().enumerate().for_each(|(col, &value)| _ = data.cols.scatter(col, value, activities));
        primal
    }

    /// Gives all variables values that meet the equations, so that whichever are basic, the point stays.
    fn set_point(&mut self, primal: &[f64], duals: &[f64]) {
        let tableau = &mut self.tableau;
        for (pair, &value) in primal.iter().enumerate() {
            let (data, at) = (&tableau.data, (tableau.primal(pair), tableau.dual(pair)));
            let dual = match pair.checked_sub(tableau.num_cols()) {
                None => data.cost[pair] + data.hessian.dot(pair, primal) - data.cols.dot(pair, duals),
                Some(row) => duals[row],
            };
            (tableau.vars[at.0].value, tableau.vars[at.1].value) = (value, dual);
        }
    }

    /// Chooses a start for `model`, from which this solver was made. With little curvature that is the optimal vertex
    /// of the linear part; with much, the minimum over the equations alone, revised by `guess`.
    pub fn crash(&mut self, model: &Model, budget: &mut Budget) {
        let tableau = &self.tableau;
        let is_curved = |col: usize| tableau.data.hessian.len(col) > 0;
        if ((0..tableau.num_cols()).filter(|&col| is_curved(col)).count() as f64)
            < CURVED_SHARE * model.num_cols() as f64
        {
            let mut simplex = Simplex::new(model, &self.options);
            simplex.limit_iterations(self.iteration_limit.saturating_sub(self.iterations));
            simplex.solve(Algorithm::Dual, budget);
            self.iterations += simplex.iterations();
            return self.set_statuses(simplex.statuses());
        }
        let status = |pair: usize| {
            let (lower, upper) = (tableau.lower[pair], tableau.upper[pair]);
            let moves = pair >= tableau.num_cols() || is_curved(pair) || (-lower).min(upper) >= tableau.far_bound(pair);
            if moves && lower < upper { VarStatus::Basic } else { VarStatus::AtLower }
        };
        let statuses: Vec<VarStatus> = (0..tableau.pairs()).map(status).collect();
        self.set_statuses(statuses.into_iter());
        if !model.has_crossed_bounds() {
            self.tableau.lu.set_watchdog(Some(budget));
            self.guess(budget);
            self.tableau.lu.set_watchdog(None);
        }
    }

    /// Swaps all violated variables for their complements at once, for as long as that leaves markedly fewer.
    fn guess(&mut self, budget: &mut Budget) {
        let mut best = (usize::MAX, Vec::new());
        loop {
            self.refresh();
            let tableau = &mut self.tableau;
            let basics = tableau.basic.iter().map(|&var| var as usize);
            let violated: Vec<usize> = basics.filter(|&var| tableau.vars[var].excess() > self.loosest).collect();
            budget.spend(tableau.take_work());
            if violated.len() >= best.0 {
                return self.set_statuses(best.1.into_iter());
            }
            if violated.len() <= GUESSING.0 || violated.len() as f64 > GUESSING.1 * best.0 as f64 || budget.exhausted()
            {
                return;
            }
            best = (violated.len(), tableau.status.clone());
            for var in violated {
                let (pair, variable) = (tableau.pair(var), tableau.vars[var]);
                tableau.status[pair] = match tableau.is_primal(var) {
                    true if variable.value < variable.floor => VarStatus::AtLower,
                    true => VarStatus::AtUpper,
                    false => VarStatus::Basic,
                };
            }
            tableau.vars.iter_mut().for_each(|variable| variable.value = 0.0);
            tableau.stale = true;
        }
    }
}
