//! Reads the outcome of a solve, in the model's own scale.

use super::ActiveSetSolver;
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, Row};
use crate::simplex::IterationSummary;
use crate::solution::BasicSolution;

impl ActiveSetSolver {
    pub fn num_rows(&self) -> usize {
        self.tableau.num_pairs() - self.tableau.num_cols()
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    pub fn factorisations(&self) -> u64 {
        self.tableau.factorisations
    }

    /// The objective where the last solve ended; after a cutoff, the bound that was proven.
    pub fn objective(&self) -> f64 {
        self.objective / self.tableau.qp.cost_scale + self.tableau.qp.offset
    }

    pub(super) fn progress(&self) -> IterationSummary {
        let tableau = &self.tableau;
        let violations =
            (0..tableau.num_pairs()).map(|pair| tableau.vars[tableau.primal(pair)].infeasibility().max(0.0));
        let objective = self.scaled_objective() / tableau.qp.cost_scale + tableau.qp.offset;
        IterationSummary { iterations: self.iterations, objective, infeasibility: violations.sum() }
    }

    #[inline]
    fn primal_value(&self, pair: usize) -> f64 {
        self.tableau.vars[self.tableau.primal(pair)].value * self.tableau.qp.scale[pair]
    }

    #[inline]
    fn dual_value(&self, pair: usize) -> f64 {
        self.tableau.vars[self.tableau.dual(pair)].value / (self.tableau.qp.scale[pair] * self.tableau.qp.cost_scale)
    }

    /// A fixed variable is reported at the bound that suits the sign of its dual.
    fn status(&self, pair: usize) -> VarStatus {
        match self.tableau.status[pair] {
            VarStatus::Basic => VarStatus::Basic,
            status if self.tableau.lower[pair] != self.tableau.upper[pair] => status,
            _ if self.tableau.vars[self.tableau.dual(pair)].value < 0.0 => VarStatus::AtUpper,
            _ => VarStatus::AtLower,
        }
    }

    /// Replaces the contents of `values` by the values of all columns.
    pub fn write_values(&self, values: &mut Vec<f64>) {
        values.clear();
        values.extend((0..self.tableau.num_cols()).map(|col| self.primal_value(col)));
    }

    pub fn activity(&self, row: Row) -> f64 {
        self.primal_value(self.tableau.num_cols() + row.index())
    }

    pub fn is_basic(&self, col: Col) -> bool {
        self.tableau.status[col.index()] == VarStatus::Basic
    }

    pub fn row_status(&self, row: Row) -> VarStatus {
        self.status(self.tableau.num_cols() + row.index())
    }

    /// The statuses of the columns and then the rows.
    pub fn statuses(&self) -> impl ExactSizeIterator<Item = VarStatus> {
        (0..self.tableau.num_pairs()).map(|pair| self.status(pair))
    }

    /// The basic columns with their values.
    pub fn basic_cols(&self) -> impl Iterator<Item = (Col, f64)> {
        let cols = (0..self.tableau.num_cols()).map(Col::new).filter(|&col| self.is_basic(col));
        cols.map(|col| (col, self.primal_value(col.index())))
    }

    /// The columns that are nonbasic and not fixed, with their reduced costs.
    pub fn reduced_costs(&self) -> impl Iterator<Item = (Col, f64)> {
        let tableau = &self.tableau;
        let movable = |&col: &usize| tableau.status[col] != VarStatus::Basic && tableau.lower[col] < tableau.upper[col];
        (0..tableau.num_cols()).filter(movable).map(|col| (Col::new(col), self.dual_value(col)))
    }

    /// The nonzero duals.
    pub fn duals(&self) -> impl Iterator<Item = (Row, f64)> {
        let cols = self.tableau.num_cols();
        (0..self.num_rows())
            .map(move |row| (Row::new(row), self.dual_value(cols + row)))
            .filter(|&(_, dual)| dual != 0.0)
    }

    /// After an infeasible solve, multipliers as `Simplex::farkas_ray` gives them.
    pub fn farkas_ray(&self) -> impl Iterator<Item = (Row, f64)> {
        let rates = self.ray.iter().zip(&self.tableau.qp.scale).skip(self.tableau.num_cols());
        rates
            .enumerate()
            .map(|(row, (rate, scale))| (Row::new(row), rate / scale))
            .filter(|&(_, multiplier)| multiplier != 0.0)
    }

    /// After an unbounded solve, a feasible direction in which the objective falls at a constant rate.
    pub fn improving_ray(&self) -> ColVec<f64> {
        self.ray
            .iter()
            .zip(&self.tableau.qp.scale)
            .take(self.tableau.num_cols())
            .map(|(rate, scale)| rate * scale)
            .collect()
    }

    pub fn basic_solution(&self) -> BasicSolution {
        let (cols, rows) = (0..self.tableau.num_cols(), self.tableau.num_cols()..self.tableau.num_pairs());
        BasicSolution {
            values: cols.clone().map(|pair| self.primal_value(pair)).collect(),
            activities: rows.clone().map(|pair| self.primal_value(pair)).collect(),
            duals: rows.clone().map(|pair| self.dual_value(pair)).collect(),
            reduced_costs: cols.clone().map(|pair| self.dual_value(pair)).collect(),
            basis: Basis {
                cols: cols.map(|pair| self.status(pair)).collect(),
                rows: rows.map(|pair| self.status(pair)).collect(),
            },
        }
    }
}
