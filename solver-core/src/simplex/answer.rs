//! Reads the outcome of a solve, in the model's own scale.

use super::vertex::{State, Vertex};
use super::{DualBound, Simplex};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::linalg::WorkVec;
use crate::linalg::lu::Keep;
use crate::solution::BasicSolution;

impl Vertex {
    /// The duals as last recomputed, perhaps from perturbed costs.
    pub(super) fn last_duals(&self) -> RowVec<f64> {
        let row_scales = &self.lp.scale[self.lp.num_cols()..];
        self.duals.value.iter().zip(row_scales).map(|(dual, scale)| dual / (scale * self.lp.cost_scale)).collect()
    }
}

impl Simplex {
    pub fn num_rows(&self) -> usize {
        self.vertex.lp.num_rows()
    }

    pub fn iterations(&self) -> u64 {
        self.vertex.iterations
    }

    pub fn factorisations(&self) -> u64 {
        self.vertex.factorisations
    }

    /// The objective where the last solve ended; after a cutoff, the bound that was proven.
    pub fn objective(&self) -> f64 {
        self.vertex.lp.true_objective(self.objective)
    }

    /// A lower bound on the optimum that holds wherever the last solve ended. It may be minus infinity.
    pub fn dual_bound(&mut self) -> DualBound {
        let bound = self.vertex.dual_bound();
        bound.map(|scaled| self.vertex.lp.true_objective(scaled))
    }

    #[inline]
    pub fn value(&self, col: Col) -> f64 {
        self.vertex.value_of(col.index()) * self.vertex.lp.scale[col.index()]
    }

    pub fn write_values(&self, values: &mut Vec<f64>) {
        let (vertex, cols) = (&self.vertex, self.vertex.lp.num_cols());
        values.clear();
        values.extend(vertex.value[..cols].iter().zip(&vertex.lp.scale).map(|(value, scale)| value * scale));
        for (&var, basic) in vertex.basic.iter().zip(&vertex.basics).filter(|entry| (*entry.0 as usize) < cols) {
            values[var as usize] = basic.value * vertex.lp.scale[var as usize];
        }
    }

    #[inline]
    pub fn activity(&self, row: Row) -> f64 {
        let (vertex, lp) = (&self.vertex, &self.vertex.lp);
        let var = lp.num_cols() + row.index();
        let scaled = match lp.asleep[row.index()] {
            true => lp.rows.entries(row.index()).map(|(col, value)| value * vertex.value_of(col)).sum(),
            false => -vertex.value_of(var),
        };
        scaled * lp.scale[var]
    }

    /// The columns that are nonbasic and not fixed, with their reduced costs, after an optimal solve.
    pub fn reduced_costs(&self) -> impl Iterator<Item = (Col, f64)> {
        let (vertex, lp) = (&self.vertex, &self.vertex.lp);
        let movable = (0..lp.num_cols()).filter(|&col| vertex.state[col].is_movable());
        movable.map(|col| (Col::new(col), vertex.reduced[col] / (lp.scale[col] * lp.cost_scale)))
    }

    /// The basic columns with their positions and values.
    pub fn basic_cols(&self) -> impl Iterator<Item = (usize, Col, f64)> {
        let (vertex, lp) = (&self.vertex, &self.vertex.lp);
        let cols = vertex.basic.iter().enumerate().filter(|entry| (*entry.1 as usize) < lp.num_cols());
        cols.map(|(position, &col)| (position, Col(col), vertex.basics[position].value * lp.scale[col as usize]))
    }

    /// The row whose logical stands at a position of the basis, if one does and the row is awake.
    pub fn basic_row(&self, position: usize) -> Option<Row> {
        let lp = &self.vertex.lp;
        (self.vertex.basic[position] as usize).checked_sub(lp.num_cols()).filter(|&row| !lp.asleep[row]).map(Row::new)
    }

    /// An estimate of the squared norm of the scaled row of the basis inverse at a position.
    pub fn edge_weight(&self, position: usize) -> f64 {
        self.vertex.basics[position].weight
    }

    fn status(&self, var: usize) -> VarStatus {
        match (self.vertex.state[var], var < self.vertex.lp.num_cols()) {
            (State::Basic, _) => VarStatus::Basic,
            (State::Free, _) => VarStatus::Free,
            (State::Upper, true) | (State::Lower, false) => VarStatus::AtUpper,
            _ => VarStatus::AtLower,
        }
    }

    pub fn is_basic(&self, col: Col) -> bool {
        self.vertex.state[col.index()] == State::Basic
    }

    pub fn row_status(&self, row: Row) -> VarStatus {
        self.status(self.vertex.lp.num_cols() + row.index())
    }

    /// The statuses of the columns and then the rows.
    pub fn statuses(&self) -> impl ExactSizeIterator<Item = VarStatus> {
        (0..self.vertex.state.len()).map(|var| self.status(var))
    }

    fn unscaled<'a>(&'a self, multipliers: &'a WorkVec, factor: f64) -> impl Iterator<Item = (Row, f64)> + Clone {
        let scale = &self.vertex.lp.scale[self.vertex.lp.num_cols()..];
        multipliers.entries().map(move |(row, value)| (Row::new(row), value * factor / scale[row]))
    }

    /// The nonzero duals of the current basis.
    pub fn duals(&mut self) -> impl Iterator<Item = (Row, f64)> + Clone {
        self.vertex.refresh_factors();
        self.vertex.solve_duals(true);
        self.unscaled(&self.vertex.duals, self.vertex.lp.cost_scale.recip())
    }

    /// After an infeasible solve, multipliers `y` with `y'Ax < y'r` for all `x` and `r` within their bounds. There are
    /// none if a variable's own bounds cross.
    pub fn farkas_ray(&self) -> impl Iterator<Item = (Row, f64)> + Clone {
        self.unscaled(&self.vertex.rho, 1.0)
    }

    /// The multipliers that combine the rows into the tableau row of a position, in which its variable has the
    /// coefficient 1 or -1.
    pub fn inverse_row(&mut self, position: usize) -> impl Iterator<Item = (Row, f64)> + Clone {
        self.vertex.compute_rho(position, Keep::Nothing);
        self.unscaled(&self.vertex.rho, self.vertex.lp.scale[self.vertex.basic[position] as usize])
    }

    /// After an unbounded solve, a feasible direction in which the objective falls.
    pub fn improving_ray(&self) -> ColVec<f64> {
        let (vertex, (entering, direction)) = (&self.vertex, self.primal.ray);
        let mut ray = ColVec::filled(vertex.lp.num_cols(), 0.0);
        let basic = vertex.column.entries().map(|(position, alpha)| (vertex.basic[position] as usize, -alpha));
        for (var, rate) in basic.chain([(entering, 1.0)]).filter(|entry| entry.0 < vertex.lp.num_cols()) {
            ray[Col::new(var)] = direction * rate * vertex.lp.scale[var];
        }
        ray
    }

    pub fn is_primal_feasible(&self) -> bool {
        self.vertex.is_primal_feasible()
    }

    /// Improves the basic values by one step of iterative refinement.
    fn refine(&mut self) {
        let vertex = &mut self.vertex;
        vertex.refresh_values();
        for var in 0..vertex.state.len() {
            let value = vertex.value_of(var);
            if value != 0.0 {
                vertex.lp.for_each_entry(var, |row, entry| vertex.pending.add(row, entry * value));
            }
        }
        vertex.apply_moves(|_, _| {});
    }

    pub fn basic_solution(&mut self) -> BasicSolution {
        self.refine();
        let (cols, rows) = (self.vertex.lp.num_cols(), self.num_rows());
        let mut duals = RowVec::filled(rows, 0.0);
        self.duals().for_each(|(row, dual)| duals[row] = dual);
        let (vertex, lp) = (&self.vertex, &self.vertex.lp);
        let reduced = |var: usize| match vertex.state[var] {
            State::Basic => 0.0,
            _ => (lp.cost[var] - lp.dot(var, &vertex.duals.value)) / (lp.scale[var] * lp.cost_scale),
        };
        let status = |var: usize| match vertex.state[var] {
            State::Fixed if (reduced(var) < 0.0) == (var < cols) => VarStatus::AtUpper,
            _ => self.status(var),
        };
        BasicSolution {
            values: (0..cols).map(|col| self.value(Col::new(col))).collect(),
            activities: (0..rows).map(|row| self.activity(Row::new(row))).collect(),
            duals,
            reduced_costs: (0..cols).map(reduced).collect(),
            basis: Basis { cols: (0..cols).map(status).collect(), rows: (cols..cols + rows).map(status).collect() },
        }
    }
}
