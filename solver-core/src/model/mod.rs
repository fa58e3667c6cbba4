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
mod components;
mod evaluate;
mod matrix;
mod properties;
mod validate;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub use self::blocks::{BlockOverlap, RowBlockAssignment};
pub use self::components::{ColKind, DefaultNames, IndicatorConstraint, ObjectiveSense, QuadraticTerm, Sos, SosKind};
pub use self::matrix::{ColMatrix, RowMatrix, SparseMatrix};
pub use self::validate::InvalidModel;
use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};

/// An optimisation model: an LP, QP, MIP or MIQP, with its names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub name: String,
    pub objective_name: String,
    pub sense: ObjectiveSense,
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
    pub indicators: Vec<IndicatorConstraint>,
    /// Empty in a model without names.
    pub col_names: ColVec<String>,
    /// Empty in a model without names.
    pub row_names: RowVec<String>,
    pub naming: DefaultNames,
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
}
