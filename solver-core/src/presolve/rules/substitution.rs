//! The substitution of a column by an equation, which several rules share. It is one step of Gaussian elimination, and
//! removes both the column and the equation.
//!
//! Postsolve computes the column from the equation and makes it basic. The row gets the dual that makes the column's
//! reduced cost zero.

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Row};
use crate::presolve::matrix::{PresolveNonzero, pairs, pairs_without};
use crate::presolve::numerics::is_near_integer;
use crate::presolve::postsolve::{PostsolveStack, PostsolveStep, SavedSparseVector};
use crate::presolve::state::{ColIntegrality, PresolveState};
use crate::solution::BasicSolution;

/// The postsolve record of a column that was substituted by the equation `pivot * col + row_entries = rhs`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SubstitutionRecord {
    /// `None` for an equation that was deduced, as by probing, and never was a row.
    row: Option<Row>,
    col: Col,
    pivot: f64,
    #[serde(rename = "side")]
    rhs: f64,
    cost: f64,
    row_entries: SavedSparseVector<Col>,
    col_entries: SavedSparseVector<Row>,
}

/// Whether substituting a column preserves its integrality: it need not be an integer, or the row at `rhs` makes it one
/// whenever the other columns are integers.
pub fn keeps_integrality(state: &PresolveState, row: Row, col: Col, pivot: f64, rhs: f64) -> bool {
    let is_integer_term =
        |entry: &PresolveNonzero<Col>| state.cols[entry.index].is_integral() && is_near_integer(entry.value / pivot);
    state.cols[col].integrality != ColIntegrality::Integer
        || (is_near_integer(rhs / pivot) && state.matrix.row(row).iter().all(is_integer_term))
}

/// Eliminates a column with an equation of the matrix. The column's bounds are dropped, so they must be implied.
pub fn substitute(state: &mut PresolveState, row: Row, col: Col) {
    let mut others: Vec<_> = pairs_without(state.matrix.row(row), col).collect();
    let (mut pivot, mut rhs) = (state.matrix.get(row, col), state.rows[row].bounds.lower());
    state.remove_row(row);
    if state.cols[col].integrality == ColIntegrality::Integer {
        others.iter_mut().for_each(|(_, value)| *value = (*value / pivot).round());
        (pivot, rhs) = (1.0, (rhs / pivot).round());
    } else if state.rows[row].largest_shift > 0.0 {
        let targets: Vec<_> = pairs(state.matrix.col(col)).collect();
        targets.into_iter().for_each(|(target, value)| state.inherit_rounding_error(target, value / pivot, row));
    }
    eliminate(state, Some(row), (col, pivot), &others, rhs);
}

/// Eliminates a column with the equation `pivot * col + others = rhs`, which is not, or no longer, in the matrix.
fn eliminate(state: &mut PresolveState, row: Option<Row>, (col, pivot): (Col, f64), others: &[(Col, f64)], rhs: f64) {
    let column = state.cols[col];
    let targets: Vec<_> = pairs(state.matrix.col(col)).collect();
    let row_entries = state.postsolve_stack.save(others.iter().copied());
    let col_entries =
        if state.is_mip { SavedSparseVector::default() } else { state.postsolve_stack.save(targets.iter().copied()) };
    state.postsolve_stack.push(SubstitutionRecord {
        row,
        col,
        pivot,
        rhs,
        cost: column.cost,
        row_entries,
        col_entries,
    });
    state.remove_col(col, 0.0);
    state.add_equation_to_cost(-column.cost / pivot, others, rhs);
    targets.into_iter().for_each(|(target, value)| state.add_equation(target, -value / pivot, others, rhs));
    if column.integrality == ColIntegrality::Integer {
        others.iter().for_each(|&(other, _)| state.cols[other].integrality = ColIntegrality::Integer);
    }
}

/// Replaces a column by the affine function of a binary column that takes these values at zero and one.
pub fn substitute_by_binary(state: &mut PresolveState, col: Col, binary: Col, values: [f64; 2]) {
    let slope = values[1] - values[0];
    let others: &[(Col, f64)] = if slope != 0.0 { &[(binary, -slope)] } else { &[] };
    eliminate(state, None, (col, 1.0), others, values[0]);
}

impl PostsolveStep for SubstitutionRecord {
    fn undo_primal(&self, stack: &PostsolveStack, values: &mut ColVec<f64>) {
        values[self.col] = (self.rhs - stack.dot(self.row_entries, values)) / self.pivot + 0.0;
    }

    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution) {
        self.undo_primal(stack, &mut solution.values);
        solution.basis.cols[self.col] = VarStatus::Basic;
        if let Some(row) = self.row {
            solution.duals[row] = (self.cost - stack.dot(self.col_entries, &solution.duals)) / self.pivot;
            solution.basis.rows[row] = VarStatus::AtLower;
        }
    }
}
