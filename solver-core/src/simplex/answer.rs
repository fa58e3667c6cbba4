//! Reads the outcome of a solve, in the model's own scale.

use super::indices::{BasisPosition, SimplexVar};
use super::primal::EnteringVariable;
use super::state::{SimplexState, SimplexVarStatus};
use super::{SafeDualBound, Simplex};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::linalg::ScatteredVector;
use crate::linalg::lu::LuSolveMode;
use crate::solution::BasicSolution;

impl SimplexState {
    /// The duals as last computed, which may have been from perturbed costs.
    pub(super) fn last_duals(&self) -> RowVec<f64> {
        let duals = self.reduced_costs.duals().value.iter().zip(self.lp.row_scales());
        duals.map(|(dual, scale)| dual / (scale * self.lp.cost_scale)).collect()
    }
}

impl Simplex {
    pub fn num_rows(&self) -> usize {
        self.state.lp.num_rows()
    }

    pub fn iterations(&self) -> u64 {
        self.state.iterations
    }

    pub fn factorisations(&self) -> u64 {
        self.state.basis.factorisations()
    }

    /// The objective where the last solve ended; after a cutoff, the bound that was proven.
    pub fn objective(&self) -> f64 {
        self.state.lp.unscaled_objective(self.objective)
    }

    /// A lower bound on the optimum that holds wherever the last solve ended. It may be minus infinity.
    pub fn dual_bound(&mut self) -> SafeDualBound {
        let bound = self.state.safe_dual_bound();
        bound.map(|scaled| self.state.lp.unscaled_objective(scaled))
    }

    #[inline]
    pub fn value(&self, col: Col) -> f64 {
        self.state.value(col.into()) * self.state.lp.scale[col.into()]
    }

    /// Replaces the contents of `values` by the values of all columns.
    pub fn write_values(&self, values: &mut Vec<f64>) {
        let (state, lp) = (&self.state, &self.state.lp);
        let nonbasic = &state.values.all_nonbasic()[..lp.num_cols()];
        values.clear();
        values.extend(nonbasic.iter().zip(lp.scale.iter()).map(|(value, scale)| value * scale));
        for (var, basic) in state.basis.basic_vars().zip(state.values.all_basic()).filter(|&(var, _)| lp.is_column(var))
        {
            values[var.index()] = basic.value() * lp.scale[var];
        }
    }

    #[inline]
    pub fn activity(&self, row: Row) -> f64 {
        let (state, lp) = (&self.state, &self.state.lp);
        let logical = lp.logical(row.index());
        let scaled = match lp.is_inactive(row.index()) {
            true => lp.rows.entries(row.index()).map(|(col, value)| value * state.value(SimplexVar::new(col))).sum(),
            false => -state.value(logical),
        };
        scaled * lp.scale[logical]
    }

    /// The columns that are nonbasic and not fixed, with their reduced costs, after an optimal solve.
    pub fn reduced_costs(&self) -> impl Iterator<Item = (Col, f64)> {
        let (state, lp) = (&self.state, &self.state.lp);
        let movable = indices(lp.num_cols()).filter(|&var| state.basis.status(var).is_movable());
        movable.map(|var| (Col::new(var.index()), state.reduced_costs.get(var) / (lp.scale[var] * lp.cost_scale)))
    }

    /// The basic columns, each as its basis position, the column and its value.
    pub fn basic_cols(&self) -> impl Iterator<Item = (usize, Col, f64)> {
        let (state, lp) = (&self.state, &self.state.lp);
        let cols = state.basis.basic_vars().enumerate().filter(|&(_, var)| lp.is_column(var));
        cols.map(|(position, var)| {
            (position, Col::new(var.index()), state.values.all_basic()[position].value() * lp.scale[var])
        })
    }

    /// The row whose logical is at a position of the basis, if there is one and it is active.
    pub fn basic_row(&self, position: usize) -> Option<Row> {
        let (lp, var) = (&self.state.lp, self.state.basis.var_at(BasisPosition::new(position)));
        lp.row_of_logical(var).filter(|&row| !lp.is_inactive(row)).map(Row::new)
    }

    /// An estimate of the squared norm of the scaled row of the basis inverse at a position.
    pub fn edge_weight(&self, position: usize) -> f64 {
        self.state.values.basic(BasisPosition::new(position)).edge_weight()
    }

    /// A variable's status in the model's terms. A logical is minus its row's activity, so it is at its lower bound
    /// when the row is at its upper bound.
    fn status(&self, var: SimplexVar) -> VarStatus {
        match (self.state.basis.status(var), self.state.lp.is_column(var)) {
            (SimplexVarStatus::Basic, _) => VarStatus::Basic,
            (SimplexVarStatus::Free, _) => VarStatus::Free,
            (SimplexVarStatus::AtUpper, true) | (SimplexVarStatus::AtLower, false) => VarStatus::AtUpper,
            _ => VarStatus::AtLower,
        }
    }

    pub fn is_basic(&self, col: Col) -> bool {
        self.state.basis.is_basic(col.into())
    }

    pub fn row_status(&self, row: Row) -> VarStatus {
        self.status(self.state.lp.logical(row.index()))
    }

    /// The statuses of the columns and then the rows.
    pub fn statuses(&self) -> impl ExactSizeIterator<Item = VarStatus> {
        self.state.lp.vars().map(|var| self.status(var))
    }

    /// Multipliers of the scaled rows as multipliers of the model's rows, times `factor`.
    fn unscaled<'a>(
        &'a self,
        multipliers: &'a ScatteredVector,
        factor: f64,
    ) -> impl Iterator<Item = (Row, f64)> + Clone {
        let scales = self.state.lp.row_scales();
        multipliers.entries().map(move |(row, value)| (Row::new(row), value * factor / scales[row]))
    }

    /// The nonzero duals of the current basis.
    pub fn duals(&mut self) -> impl Iterator<Item = (Row, f64)> + Clone {
        self.state.compute_true_duals();
        self.unscaled(self.state.reduced_costs.duals(), self.state.lp.cost_scale.recip())
    }

    /// After an infeasible solve, multipliers `y` with `y'Ax < y'r` for all `x` and `r` within their bounds. There are
    /// none if a variable's own bounds cross.
    pub fn farkas_ray(&self) -> impl Iterator<Item = (Row, f64)> + Clone {
        self.unscaled(self.state.pivot.rho(), 1.0)
    }

    /// The multipliers that combine the rows into the tableau row of a position, in which its variable has the
    /// coefficient 1 or -1.
    pub fn inverse_row(&mut self, position: usize) -> impl Iterator<Item = (Row, f64)> + Clone {
        let position = BasisPosition::new(position);
        self.state.compute_rho(position, LuSolveMode::Plain);
        self.unscaled(self.state.pivot.rho(), self.state.lp.scale[self.state.basis.var_at(position)])
    }

    /// After an unbounded solve, a feasible direction in which the objective falls.
    pub fn improving_ray(&self) -> ColVec<f64> {
        let (state, EnteringVariable { var: entering, direction }) = (&self.state, self.primal.unbounded_variable());
        let mut ray = ColVec::filled(state.lp.num_cols(), 0.0);
        let basic = state.pivot.column_entries().map(|(position, alpha)| (state.basis.var_at(position), -alpha));
        for (var, rate) in basic.chain([(entering, 1.0)]).filter(|&(var, _)| state.lp.is_column(var)) {
            ray[Col::new(var.index())] = direction * rate * state.lp.scale[var];
        }
        ray
    }

    pub fn is_primal_feasible(&self) -> bool {
        self.state.values.is_feasible()
    }

    /// The solution at the current basis, after a step of iterative refinement.
    pub fn basic_solution(&mut self) -> BasicSolution {
        self.state.refresh_values();
        self.state.work += self.state.values.refine(&self.state.lp, &mut self.state.basis);
        let (cols, rows) = (self.state.lp.num_cols(), self.num_rows());
        let mut duals = RowVec::filled(rows, 0.0);
        self.duals().for_each(|(row, dual)| duals[row] = dual);
        let (state, lp) = (&self.state, &self.state.lp);
        let reduced_cost = |var: SimplexVar| state.true_reduced_cost(var) / (lp.scale[var] * lp.cost_scale);
        // A fixed variable is reported at the bound that suits the sign of its reduced cost.
        let status = |var: SimplexVar| match state.basis.status(var) {
            SimplexVarStatus::Fixed if (reduced_cost(var) < 0.0) == lp.is_column(var) => VarStatus::AtUpper,
            _ => self.status(var),
        };
        BasicSolution {
            values: indices(cols).map(|col| self.value(col)).collect(),
            activities: indices(rows).map(|row| self.activity(row)).collect(),
            duals,
            reduced_costs: indices(cols).map(reduced_cost).collect(),
            basis: Basis {
                cols: indices(cols).map(status).collect(),
                rows: (0..rows).map(|row| status(lp.logical(row))).collect(),
            },
        }
    }
}
