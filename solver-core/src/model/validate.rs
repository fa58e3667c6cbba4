//! Checks that a model from a program or from the network is well formed.

use super::{IndicatorConstraint, Model};
use crate::index::{Col, Idx};
use crate::text::quoted;

/// The error for a malformed model, with its cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid model: {0}")]
pub struct InvalidModel(pub String);

fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), InvalidModel> {
    if holds { Ok(()) } else { Err(InvalidModel(cause())) }
}

impl Model {
    /// Checks sizes, indices and numbers. Bounds that contradict each other are valid: that model is infeasible.
    pub fn validate(&self) -> Result<(), InvalidModel> {
        self.validate_sizes()?;
        self.validate_numbers()?;
        self.validate_references()
    }

    /// Checks that each indicator column is binary and that no SOS lists a column twice. Their column and row indices
    /// have to be valid.
    pub fn validate_indicators_and_sos(&self) -> Result<(), InvalidModel> {
        for &IndicatorConstraint { row, col, .. } in &self.indicators {
            let is_binary = self.kind[col].is_integer() && self.col_lower[col] > -1.0 && self.col_upper[col] < 2.0;
            require(is_binary, || {
                let (col, row) = (quoted(&self.col_name(col)), quoted(&self.row_name(row)));
                format!("column {col} is the indicator of row {row} but is not binary")
            })?;
        }
        for set in &self.sos {
            let mut cols: Vec<Col> = set.members.iter().map(|&(col, _)| col).collect();
            cols.sort_unstable();
            if let Some(twice) = cols.windows(2).find(|pair| pair[0] == pair[1]) {
                let (set, col) = (quoted(&set.name), quoted(&self.col_name(twice[0])));
                return Err(InvalidModel(format!("set {set} lists column {col} twice")));
            }
        }
        Ok(())
    }

    fn validate_sizes(&self) -> Result<(), InvalidModel> {
        let (cols, rows) = (self.num_cols(), self.num_rows());
        let col_lists = [self.col_lower.len(), self.col_upper.len(), self.kind.len(), self.matrix.outer_count()];
        let names_fit = [0, cols].contains(&self.col_names.len()) && [0, rows].contains(&self.row_names.len());
        let fits = col_lists == [cols; 4] && [self.row_upper.len(), self.matrix.inner_count()] == [rows; 2];
        require(fits && names_fit, || "its vectors and matrix differ in size".into())
    }

    fn validate_numbers(&self) -> Result<(), InvalidModel> {
        require(self.offset.is_finite(), || "the objective's constant is not finite".into())?;
        let matrix_is_finite = self.matrix.values().iter().all(|value| value.is_finite());
        for col in self.cols() {
            let finite = self.cost[col].is_finite()
                && (matrix_is_finite || self.matrix.entries(col).all(|(_, value)| value.is_finite()));
            require(finite, || format!("column {} has a coefficient that is not finite", self.col_name(col)))?;
            let numbers = !self.col_lower[col].is_nan() && !self.col_upper[col].is_nan();
            require(numbers, || format!("a bound of column {} is not a number", self.col_name(col)))?;
        }
        for row in self.rows() {
            let numbers = !self.row_lower[row].is_nan() && !self.row_upper[row].is_nan();
            require(numbers, || format!("a bound of row {} is not a number", self.row_name(row)))?;
        }
        Ok(())
    }

    fn validate_references(&self) -> Result<(), InvalidModel> {
        let known = |col: Col| col.index() < self.num_cols();
        for term in &self.quadratic {
            let valid = known(term.first) && term.second <= term.first && term.value.is_finite();
            require(valid, || "a quadratic term is not a finite entry of the lower triangle".into())?;
        }
        for set in &self.sos {
            let valid = set.members.iter().all(|&(col, weight)| known(col) && weight.is_finite());
            let ordered = set.members.is_sorted_by(|a, b| a.1 <= b.1);
            require(valid && ordered, || format!("set {} does not list known columns by weight", set.name))?;
        }
        for indicator in &self.indicators {
            let valid = known(indicator.col) && indicator.row.index() < self.num_rows();
            require(valid, || "an indicator names an unknown row or column".into())?;
        }
        Ok(())
    }
}
