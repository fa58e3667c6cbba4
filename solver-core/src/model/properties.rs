//! Properties and copies that are derived from a model's data.

use std::ops::RangeInclusive;

use super::{ColKind, Model, SparseMatrix};
use crate::index::{Col, ColVec};

/// The magnitudes of coefficients for which the tolerances were chosen.
const ORDINARY_COEFFICIENTS: RangeInclusive<f64> = 1e-3..=1e4;
/// The magnitudes of row and column bounds for which the tolerances were chosen.
const ORDINARY_BOUNDS: RangeInclusive<f64> = 1e-4..=1e6;

impl Model {
    /// Whether the model is a MIP, and so needs a tree search.
    pub fn is_mip(&self) -> bool {
        self.kind.iter().any(|&kind| kind != ColKind::Continuous) || !self.sos.is_empty() || !self.indicators.is_empty()
    }

    /// The number of nonzeros, rows and columns, which is about the work of one pass over the model.
    pub fn size(&self) -> usize {
        self.matrix.nonzeros() + self.quadratic.len() + self.num_cols() + self.num_rows()
    }

    /// A copy without names, which is cheap to make and to change.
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

    /// Whether some number is so large or so small in magnitude that errors within the tolerances may change the answer.
    pub fn is_badly_scaled(&self) -> bool {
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

    /// Whether the bounds of some column or row admit no value.
    pub fn has_crossed_bounds(&self) -> bool {
        let cols = self.col_lower.iter().zip(self.col_upper.iter());
        let mut ranges = cols.chain(self.row_lower.iter().zip(self.row_upper.iter()));
        ranges.any(|(&lower, &upper)| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY)
    }
}
