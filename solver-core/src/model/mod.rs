//! The optimisation model:
//!
//! ```text
//! minimise or maximise   offset + cost'x + x'Qx/2
//! subject to             row_lower <= Ax <= row_upper,   col_lower <= x <= col_upper
//! ```
//!
//! with integer and semi-continuous columns, special ordered sets and indicator rows.
//! A missing bound is `f64::INFINITY` or its negative, never a large finite number.

mod blocks;
mod matrix;
mod validate;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub use self::blocks::Blocks;
pub use self::matrix::{ColMatrix, RowMatrix, SparseMatrix};
pub use self::validate::InvalidModel;
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sense {
    #[default]
    Minimise,
    Maximise,
}

impl Sense {
    /// The factor that turns an objective value into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Sense::Minimise => 1.0,
            Sense::Maximise => -1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColKind {
    #[default]
    Continuous,
    Integer,
    /// Zero, or between its bounds.
    SemiContinuous,
    /// Zero, or a whole number between its bounds.
    SemiInteger,
}

impl ColKind {
    pub fn is_integer(self) -> bool {
        matches!(self, ColKind::Integer | ColKind::SemiInteger)
    }

    pub fn is_semi(self) -> bool {
        matches!(self, ColKind::SemiContinuous | ColKind::SemiInteger)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SosKind {
    /// At most one member is non-zero.
    One,
    /// At most two members are non-zero, and they are neighbours.
    Two,
    /// The members are binary and sum to one.
    Three,
}

/// A special ordered set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sos {
    pub name: String,
    pub kind: SosKind,
    /// Distinct columns with their reference weights, in order of weight.
    pub members: Vec<(Col, f64)>,
}

/// `row` has to hold only when the binary `col` equals `active`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Indicator {
    pub row: Row,
    pub col: Col,
    pub active: bool,
}

/// An entry of the symmetric Q with `first >= second`. One off the diagonal stands for both halves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct QuadraticTerm {
    pub first: Col,
    pub second: Col,
    pub value: f64,
}

impl QuadraticTerm {
    /// One nonzero term for each pair of columns, column by column down the lower triangle.
    pub fn merged(mut terms: Vec<Self>) -> Vec<Self> {
        terms.sort_by_key(|term| (term.second, term.first));
        let pairs = terms.chunk_by(|a, b| (a.first, a.second) == (b.first, b.second));
        let sums = pairs.map(|same| Self { value: same.iter().map(|term| term.value).sum(), ..same[0] });
        sums.filter(|term| term.value != 0.0).collect()
    }
}

/// What columns and rows without names of their own are called: a letter and their place, from one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Naming {
    /// Columns `x1`, `x2`, ... and rows `r1`, `r2`, ...
    #[default]
    Matrix,
    /// Arcs `a1`, `a2`, ... and nodes `n1`, `n2`, ...
    Graph,
}

impl Naming {
    pub fn col_letter(self) -> char {
        if self == Naming::Graph { 'a' } else { 'x' }
    }

    pub fn row_letter(self) -> char {
        if self == Naming::Graph { 'n' } else { 'r' }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub name: String,
    pub objective_name: String,
    pub sense: Sense,
    pub offset: f64,
    pub cost: ColVec<f64>,
    pub quadratic: Vec<QuadraticTerm>,
    pub col_lower: ColVec<f64>,
    pub col_upper: ColVec<f64>,
    pub kind: ColVec<ColKind>,
    pub row_lower: RowVec<f64>,
    pub row_upper: RowVec<f64>,
    pub matrix: ColMatrix,
    pub sos: Vec<Sos>,
    pub indicators: Vec<Indicator>,
    /// Empty in a model without names.
    pub col_names: ColVec<String>,
    /// Empty in a model without names.
    pub row_names: RowVec<String>,
    pub naming: Naming,
}

impl Model {
    pub fn num_cols(&self) -> usize {
        self.cost.len()
    }

    pub fn num_rows(&self) -> usize {
        self.row_lower.len()
    }

    pub fn cols(&self) -> impl DoubleEndedIterator<Item = Col> + ExactSizeIterator + Clone + use<> {
        indices(self.num_cols())
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row> + ExactSizeIterator + Clone + use<> {
        indices(self.num_rows())
    }

    pub fn col_name(&self, col: Col) -> Cow<'_, str> {
        let numbered = || format!("{}{}", self.naming.col_letter(), col.0 + 1).into();
        self.col_names.get(col.index()).map_or_else(numbered, Cow::from)
    }

    pub fn row_name(&self, row: Row) -> Cow<'_, str> {
        let numbered = || format!("{}{}", self.naming.row_letter(), row.0 + 1).into();
        self.row_names.get(row.index()).map_or_else(numbered, Cow::from)
    }

    /// Whether the model needs a tree search.
    pub fn is_discrete(&self) -> bool {
        self.kind.iter().any(|&kind| kind != ColKind::Continuous) || !self.sos.is_empty() || !self.indicators.is_empty()
    }

    /// The objective at `x`, in the model's own sense.
    pub fn objective(&self, x: &ColVec<f64>) -> f64 {
        let linear: f64 = self.cost.iter().zip(x.iter()).map(|(cost, value)| cost * value).sum();
        let share = |term: &QuadraticTerm| if term.first == term.second { 0.5 } else { 1.0 };
        let quadratic: f64 = self.quadratic.iter().map(|t| share(t) * t.value * x[t.first] * x[t.second]).sum();
        self.offset + linear + quadratic
    }

    /// Both triangles of `Q`, as that of a minimisation.
    pub fn hessian(&self) -> SparseMatrix<Col, Col> {
        let mut lines = ColVec::filled(self.num_cols(), Vec::new());
        for term in &self.quadratic {
            lines[term.first].push((term.second, self.sense.sign() * term.value));
            if term.first != term.second {
                lines[term.second].push((term.first, self.sense.sign() * term.value));
            }
        }
        SparseMatrix::from_lines(self.num_cols(), lines.into_vec())
    }

    /// `cost + Qx`.
    pub fn gradient(&self, x: &ColVec<f64>) -> ColVec<f64> {
        let mut gradient = self.cost.clone();
        for term in &self.quadratic {
            gradient[term.first] += term.value * x[term.second];
            if term.first != term.second {
                gradient[term.second] += term.value * x[term.first];
            }
        }
        gradient
    }

    /// `sign (cost + Qx) - A'duals`.
    pub fn reduced_costs(&self, x: &ColVec<f64>, duals: &RowVec<f64>, sign: f64) -> ColVec<f64> {
        let price = |col| self.matrix.entries(col).map(|(row, value)| value * duals[row]).sum::<f64>();
        self.gradient(x).indexed().map(|(col, gradient)| sign * gradient - price(col)).collect()
    }

    /// Whether some column's bounds, or some row's sides, admit no value.
    pub fn has_crossed_bounds(&self) -> bool {
        let cols = self.col_lower.iter().zip(self.col_upper.iter());
        let mut ranges = cols.chain(self.row_lower.iter().zip(self.row_upper.iter()));
        ranges.any(|(&lower, &upper)| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY)
    }

    /// `Ax`.
    pub fn activities(&self, x: &ColVec<f64>) -> RowVec<f64> {
        let mut activity = RowVec::filled(self.num_rows(), 0.0);
        for (col, &value) in x.indexed().filter(|&(_, &value)| value != 0.0) {
            for (row, coefficient) in self.matrix.entries(col) {
                activity[row] += coefficient * value;
            }
        }
        activity
    }
}
