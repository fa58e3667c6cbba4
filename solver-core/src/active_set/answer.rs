//! Reads the outcome of a solve, in the model's own scale.

use super::ActiveSet;
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, Row};
use crate::simplex::Iterate;
use crate::solution::BasicSolution;

impl ActiveSet {
    pub fn num_rows(&self) -> usize {
        self.tableau.pairs() - self.tableau.num_cols()
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    pub fn factorisations(&self) -> u64 {
        self.tableau.factorisations
    }

    /// The objective where the last solve ended; after a cutoff, the bound that was proven.
    pub fn objective(&self) -> f64 {
        self.objective / self.tableau.data.cost_scale + self.tableau.data.offset
    }

    pub(super) fn progress(&self) -> Iterate {
        let tableau = &self.tableau;
        let violations = (0..tableau.pairs()).map(|pair| tableau.vars[tableau.primal(pair)].excess().max(0.0));
        let objective = self.scaled_objective() / tableau.data.cost_scale + tableau.data.offset;
        Iterate { iterations: self.iterations, objective, infeasibility: violations.sum() }
    }

    #[inline]
    fn primal(&self, pair: usize) -> f64 {
        self.tableau.vars[self.tableau.primal(pair)].value * self.tableau.data.scale[pair]
    }

    #[inline]
    fn dual(&self, pair: usize) -> f64 {
        self.tableau.vars[self.tableau.dual(pair)].value
            / (self.tableau.data.scale[pair] * self.tableau.data.cost_scale)
    }

    /// A fixed variable stands at the bound that its dual presses against.
    fn status(&self, pair: usize) -> VarStatus {
        match self.tableau.status[pair] {
            VarStatus::Basic => VarStatus::Basic,
            status if self.tableau.lower[pair] != self.tableau.upper[pair] => status,
            _ if self.tableau.vars[self.tableau.dual(pair)].value < 0.0 => VarStatus::AtUpper,
            _ => VarStatus::AtLower,
        }
    }

    pub fn write_values(&self, values: &mut Vec<f64>) {
        values.clear();
        values.extend((0..self.tableau.num_cols()).map(|col| self.primal(col)));
    }

    pub fn activity(&self, row: Row) -> f64 {
        self.primal(self.tableau.num_cols() + row.index())
    }

    pub fn is_basic(&self, col: Col) -> bool {
        self.tableau.status[col.index()] == VarStatus::Basic
    }

    pub fn row_status(&self, row: Row) -> VarStatus {
        self.status(self.tableau.num_cols() + row.index())
    }

    /// The statuses of the columns and then the rows.
    pub fn statuses(&self) -> impl ExactSizeIterator<Item = VarStatus> {
        (0..self.tableau.pairs()).map(|pair| self.status(pair))
    }

    /// The basic columns with their values.
    pub fn basic_cols(&self) -> impl Iterator<Item = (Col, f64)> {
        let cols = (0..self.tableau.num_cols()).map(Col::new).filter(|&col| self.is_basic(col));
        cols.map(|col| (col, self.primal(col.index())))
    }

    /// The columns that are nonbasic and not fixed, with their reduced costs.
    pub fn reduced_costs(&self) -> impl Iterator<Item = (Col, f64)> {
        let tableau = &self.tableau;
        let movable = |&col: &usize| tableau.status[col] != VarStatus::Basic && tableau.lower[col] < tableau.upper[col];
        (0..tableau.num_cols()).filter(movable).map(|col| (Col::new(col), self.dual(col)))
    }

    /// The nonzero duals.
    pub fn duals(&self) -> impl Iterator<Item = (Row, f64)> {
        let cols = self.tableau.num_cols();
        (0..self.num_rows()).map(move |row| (Row::new(row), self.dual(cols + row))).filter(|entry| entry.1 != 0.0)
    }

    /// After an infeasible solve, multipliers as `Simplex::farkas_ray` gives them.
    pub fn farkas_ray(&self) -> impl Iterator<Item = (Row, f64)> {
        let rates = self.ray.iter().zip(&self.tableau.data.scale).skip(self.tableau.num_cols());
        rates.enumerate().map(|(row, (rate, scale))| (Row::new(row), rate / scale)).filter(|entry| entry.1 != 0.0)
    }

    /// After an unbounded solve, a feasible direction in which the objective falls at a constant rate.
    pub fn improving_ray(&self) -> ColVec<f64> {
        self.ray
            .iter()
            .zip(&self.tableau.data.scale)
            .take(self.tableau.num_cols())
            .map(|(rate, scale)| rate * scale)
            .collect()
    }

    pub fn basic_solution(&self) -> BasicSolution {
        let (cols, rows) = (0..self.tableau.num_cols(), self.tableau.num_cols()..self.tableau.pairs());
        BasicSolution {
            values: cols.clone().map(|pair| self.primal(pair)).collect(),
            activities: rows.clone().map(|pair| self.primal(pair)).collect(),
            duals: rows.clone().map(|pair| self.dual(pair)).collect(),
            reduced_costs: cols.clone().map(|pair| self.dual(pair)).collect(),
            basis: Basis {
                cols: cols.map(|pair| self.status(pair)).collect(),
                rows: rows.map(|pair| self.status(pair)).collect(),
            },
        }
    }
}
