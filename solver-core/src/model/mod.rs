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
mod evaluate;
mod matrix;
mod validate;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub use self::blocks::Blocks;
pub use self::matrix::{ColMatrix, RowMatrix, SparseMatrix};
pub use self::validate::InvalidModel;
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};

/// The sizes of the numbers that the tolerances were chosen for.
const ORDINARY_COEFFICIENTS: RangeInclusive<f64> = 1e-3..=1e4;
const ORDINARY_BOUNDS: RangeInclusive<f64> = 1e-4..=1e6;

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
    pub fn is_mip(&self) -> bool {
        self.kind.iter().any(|&kind| kind != ColKind::Continuous) || !self.sos.is_empty() || !self.indicators.is_empty()
    }

    /// The number of nonzeros, rows and columns, which is about the work of one pass over the model.
    pub fn size(&self) -> usize {
        self.matrix.nonzeros() + self.quadratic.len() + self.num_cols() + self.num_rows()
    }

    /// A copy that is cheap to make and to change.
    pub fn without_names(&self) -> Self {
        Self { matrix: self.matrix.clone(), ..self.without_names_and_matrix() }
    }

    pub(crate) fn without_names_and_matrix(&self) -> Self {
        Self {
            sense: self.sense,
            offset: self.offset,
            cost: self.cost.clone(),
            quadratic: self.quadratic.clone(),
            col_lower: self.col_lower.clone(),
            col_upper: self.col_upper.clone(),
            kind: self.kind.clone(),
            row_lower: self.row_lower.clone(),
            row_upper: self.row_upper.clone(),
            sos: self.sos.clone(),
            indicators: self.indicators.clone(),
            ..Self::default()
        }
    }

    /// Whether some number is so far from one that errors within the tolerances may change the answer.
    pub fn has_wide_numbers(&self) -> bool {
        let quadratic = self.quadratic.iter().map(|term| &term.value);
        let mut coefficients = self.matrix.values().iter().chain(self.cost.iter()).chain(quadratic);
        let mut bounds = [
            self.col_lower.as_slice(),
            self.col_upper.as_slice(),
            self.row_lower.as_slice(),
            self.row_upper.as_slice(),
        ]
        .into_iter()
        .flatten();
        coefficients.any(|&value| value != 0.0 && !ORDINARY_COEFFICIENTS.contains(&value.abs()))
            || bounds.any(|&bound| bound != 0.0 && bound.is_finite() && !ORDINARY_BOUNDS.contains(&bound.abs()))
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

    /// Whether some column's bounds, or some row's sides, admit no value.
    pub fn has_crossed_bounds(&self) -> bool {
        let cols = self.col_lower.iter().zip(self.col_upper.iter());
        let mut ranges = cols.chain(self.row_lower.iter().zip(self.row_upper.iter()));
        ranges.any(|(&lower, &upper)| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY)
    }
}
