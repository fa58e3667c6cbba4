//! The values that the reader of any solution format collects.

use crate::index::{Col, ColVec};
use crate::io::column_names::{ColumnNameIndex, split_last_word};
use crate::io::{ParseResult, number};
use crate::model::Model;
use crate::text::quoted;

/// The objective and the values that have been read from a solution file so far.
pub struct ParsedSolution<'a> {
    pub model: &'a Model,
    pub names: ColumnNameIndex<'a>,
    pub objective: Option<f64>,
    pub values: ColVec<Option<f64>>,
    /// Whether the format keeps too few digits for a solution to stay feasible.
    pub rounded: bool,
}

impl ParsedSolution<'_> {
    pub fn set(&mut self, col: Col, value: &str) -> ParseResult<()> {
        match self.values[col].replace(number::finite(value)?) {
            Some(_) => Err(format!("column {} has two values", quoted(&self.model.col_name(col)))),
            None => Ok(()),
        }
    }

    /// Reads `NAME VALUE`.
    pub fn set_named(&mut self, text: &str) -> ParseResult<()> {
        match split_last_word(text) {
            (_, "") => Err(format!("expected a name and a value, found {}", quoted(text))),
            (name, value) => self.set(self.names.require(name)?, value),
        }
    }

    /// Sets the columns without a value to zero, for a format that lists only the nonzeros.
    pub fn set_others_to_zero(&mut self) {
        self.values.iter_mut().for_each(|value| *value = value.or(Some(0.0)));
    }

    pub fn values_or_zero(&self) -> ColVec<f64> {
        self.values.iter().map(|value| value.unwrap_or(0.0)).collect()
    }
}
