//! The components of a model: its sense, column types, special ordered sets, indicators, Q and default names.

use serde::{Deserialize, Serialize};

use crate::index::{Col, Row};

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ObjectiveSense {
    #[default]
    Minimise,
    Maximise,
}

impl ObjectiveSense {
    /// The factor that turns an objective value into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            ObjectiveSense::Minimise => 1.0,
            ObjectiveSense::Maximise => -1.0,
        }
    }
}

/// The type of a column: continuous, integer, semi-continuous or semi-integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColKind {
    #[default]
    Continuous,
    Integer,
    /// Zero, or between its bounds.
    SemiContinuous,
    /// Zero, or an integer between its bounds.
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

/// The type of a special ordered set: SOS1, SOS2 or SOS3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SosKind {
    /// At most one member is non-zero.
    One,
    /// At most two members are non-zero, and they are neighbours.
    Two,
    /// The members are binary and sum to one.
    Three,
}

/// A special ordered set (SOS).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sos {
    pub name: String,
    pub kind: SosKind,
    /// Distinct columns with their reference weights, in order of weight.
    pub members: Vec<(Col, f64)>,
}

/// An indicator constraint: `row` has to hold only when the binary `col` equals `active`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndicatorConstraint {
    pub row: Row,
    pub col: Col,
    pub active: bool,
}

/// An entry of the symmetric matrix Q with `first >= second`. An entry off the diagonal also represents its mirror
/// image.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct QuadraticTerm {
    pub first: Col,
    pub second: Col,
    pub value: f64,
}

impl QuadraticTerm {
    /// Adds up the terms of each pair of columns and drops zeros. The result runs column by column down the lower
    /// triangle.
    pub fn merged(mut terms: Vec<Self>) -> Vec<Self> {
        terms.sort_by_key(|term| (term.second, term.first));
        let pairs = terms.chunk_by(|a, b| (a.first, a.second) == (b.first, b.second));
        let sums = pairs.map(|same| Self { value: same.iter().map(|term| term.value).sum(), ..same[0] });
        sums.filter(|term| term.value != 0.0).collect()
    }
}

/// The default names of columns and rows: a letter followed by their position, counted from one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DefaultNames {
    /// Columns `x1`, `x2`, ... and rows `r1`, `r2`, ...
    #[default]
    Matrix,
    /// Arcs `a1`, `a2`, ... and nodes `n1`, `n2`, ...
    Graph,
}

impl DefaultNames {
    pub fn col_letter(self) -> char {
        if self == DefaultNames::Graph { 'a' } else { 'x' }
    }

    pub fn row_letter(self) -> char {
        if self == DefaultNames::Graph { 'n' } else { 'r' }
    }
}
