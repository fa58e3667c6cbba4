//! The relaxation as a user's separator, heuristic or branching rule sees it.

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Idx, Row, indices};
use crate::mip::domain::PropagationDomain;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::model::Model;

/// The relaxation at the current node: its columns, rows and point and, once it is solved, its duals, basis and
/// tableau.
///
/// Columns and rows keep their numbers from the model, since a solve with such hooks runs without presolve.
/// Semi-continuous columns, indicators and sets of type 3 are rewritten, which may add auxiliary columns and rows after
/// the model's own. The cuts that are in the LP come last, and change from call to call. Costs, duals and reduced costs
/// are in the model's sense.
///
/// # Panics
/// A method that takes a column or a row panics if the LP has no such column or row.
pub struct LpView<'a> {
    lp: &'a mut NodeRelaxation,
    domain: &'a PropagationDomain,
    user_model: &'a Model,
}

/// A row of the simplex tableau: the equation `basic column + cols + rows = 0`, which holds at every point.
///
/// A term in `rows` multiplies the row's activity. Only nonbasic columns and rows have terms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableauRow {
    /// The coefficients of the nonbasic columns, by ascending column.
    pub cols: Vec<(Col, f64)>,
    /// The coefficients of the nonbasic rows' activities, by ascending row. Negated, they are the row of the basis
    /// inverse.
    pub rows: Vec<(Row, f64)>,
}

impl<'a> LpView<'a> {
    pub(in crate::mip) fn new(
        lp: &'a mut NodeRelaxation,
        domain: &'a PropagationDomain,
        user_model: &'a Model,
    ) -> Self {
        Self { lp, domain, user_model }
    }

    /// All columns, the auxiliary ones included.
    pub fn cols(&self) -> impl ExactSizeIterator<Item = Col> + use<> {
        indices(self.lp.instance().model.num_cols())
    }

    /// All rows: the model's, the auxiliary ones and the cuts.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row> + use<> {
        indices(self.lp.num_rows())
    }

    /// Whether the solver has added the column. A hook's cuts and branchings cannot name such a column.
    pub fn is_auxiliary(&self, col: Col) -> bool {
        assert!(col.index() < self.cols().len(), "the LP has no column {}", col.0);
        col.index() >= self.user_model.num_cols()
    }

    /// Whether the column has to be an integer.
    pub fn is_integer(&self, col: Col) -> bool {
        self.lp.instance().integer[col]
    }

    /// The column's linear cost.
    pub fn cost(&self, col: Col) -> f64 {
        self.in_model_sense(self.lp.instance().model.cost[col])
    }

    /// The column's lower and upper bound at this node. They may have been tightened since the LP was solved.
    pub fn local_bounds(&self, col: Col) -> (f64, f64) {
        self.lp.instance().lp_bounds(col, &self.domain.local)
    }

    /// The column's lower and upper bound in every solution that beats the incumbent. A cut may rely on these, but not
    /// on the local bounds.
    pub fn global_bounds(&self, col: Col) -> (f64, f64) {
        self.lp.instance().lp_bounds(col, &self.domain.global)
    }

    /// Whether the row is a cut or a lazy constraint.
    pub fn is_cut(&self, row: Row) -> bool {
        assert!(row.index() < self.lp.num_rows(), "the LP has no row {}", row.0);
        row.index() >= self.lp.instance().model.num_rows()
    }

    /// The row's columns and coefficients.
    pub fn row_terms(&self, row: Row) -> Vec<(Col, f64)> {
        let mut terms = Vec::with_capacity(self.lp.row_length(row));
        self.lp.for_each_term(row, |col, value| terms.push((col, value)));
        terms
    }

    /// The lower and upper bound on the row's activity. They hold in the whole tree.
    pub fn row_bounds(&self, row: Row) -> (f64, f64) {
        self.lp.row_bounds(row)
    }

    /// The last optimum, with a value for each of [`cols`](Self::cols). Before the node is solved, it is an earlier
    /// node's.
    pub fn values(&self) -> &[f64] {
        self.lp.solution.values()
    }

    /// The sum of the row's terms at [`values`](Self::values).
    pub fn activity(&self, row: Row) -> f64 {
        let (x, mut activity) = (self.lp.solution.values(), 0.0);
        self.lp.for_each_term(row, |col, value| activity += value * x[col]);
        activity
    }

    /// Whether the LP has an optimal basis for this node. If not, the methods below return `None`.
    ///
    /// The basis is there whenever a separator or heuristic is called. A branching rule has it too, unless a node
    /// solver has supplied the point.
    pub fn has_basis(&self) -> bool {
        self.lp.solution.matches_basis()
    }

    /// The basis status of each column.
    pub fn col_statuses(&self) -> Option<Vec<VarStatus>> {
        self.has_basis().then(|| self.lp.relaxation_solver.statuses().take(self.cols().len()).collect())
    }

    /// The basis status of each row's activity.
    pub fn row_statuses(&self) -> Option<Vec<VarStatus>> {
        self.has_basis().then(|| self.rows().map(|row| self.lp.relaxation_solver.row_status(row)).collect())
    }

    /// The dual value of each row: the objective's rate of change with the row's active bound.
    pub fn duals(&mut self) -> Option<Vec<f64>> {
        if !self.has_basis() {
            return None;
        }
        let mut duals = vec![0.0; self.lp.num_rows()];
        self.lp.relaxation_solver.duals().for_each(|(row, dual)| duals[row.index()] = dual);
        Some(duals.into_iter().map(|dual| self.in_model_sense(dual)).collect())
    }

    /// The reduced cost of each column: the objective's gradient, less the column's coefficients times the duals.
    pub fn reduced_costs(&mut self) -> Option<Vec<f64>> {
        let duals = self.duals()?;
        let gradient = self.lp.instance().model.gradient(self.lp.solution.values());
        let mut reduced_costs: Vec<f64> = gradient.iter().map(|&cost| self.in_model_sense(cost)).collect();
        for (row, dual) in self.rows().zip(duals).filter(|&(_, dual)| dual != 0.0) {
            self.lp.for_each_term(row, |col, value| reduced_costs[col.index()] -= dual * value);
        }
        Some(reduced_costs)
    }

    /// The tableau row of a basic column, from which a Gomory cut can be made. Returns `None` if the column is
    /// nonbasic, or if the objective is quadratic.
    pub fn tableau_row(&mut self, col: Col) -> Option<TableauRow> {
        let (col_statuses, row_statuses) = (self.col_statuses()?, self.row_statuses()?);
        if col_statuses[col.index()] != VarStatus::Basic {
            return None;
        }
        let simplex = self.lp.relaxation_solver.linear()?;
        let (position, ..) = simplex.basic_cols().find(|&(_, basic, _)| basic == col)?;
        let mut multipliers: Vec<(Row, f64)> = simplex.inverse_row(position).collect();
        multipliers.retain(|&(row, multiplier)| multiplier != 0.0 && row_statuses[row.index()] != VarStatus::Basic);
        multipliers.sort_unstable_by_key(|&(row, _)| row);
        // The multipliers `y` give the identity `y'Ax - y'activities = 0`.
        let mut sums = ColVec::filled(col_statuses.len(), 0.0);
        for &(row, multiplier) in &multipliers {
            self.lp.for_each_term(row, |col, value| sums[col] += multiplier * value);
        }
        let nonbasic =
            self.cols().filter(|&other| sums[other] != 0.0 && col_statuses[other.index()] != VarStatus::Basic);
        Some(TableauRow {
            cols: nonbasic.map(|other| (other, sums[other] / sums[col])).collect(),
            rows: multipliers.into_iter().map(|(row, multiplier)| (row, -multiplier / sums[col])).collect(),
        })
    }

    /// Converts a value from the search's minimisation to the model's sense. Adding zero avoids a negative zero.
    fn in_model_sense(&self, value: f64) -> f64 {
        self.user_model.sense.sign() * value + 0.0
    }
}
