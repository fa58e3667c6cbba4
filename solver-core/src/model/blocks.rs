//! A model's block structure.

use serde::{Deserialize, Serialize};

use super::Model;
use crate::index::{Col, Row, RowVec};

/// Each row's block, by any number, or `None` for a linking row. A column belongs to the block of its rows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blocks(pub RowVec<Option<u32>>);

impl Blocks {
    /// A column with two of its rows that lie in different blocks.
    pub fn clash(&self, model: &Model) -> Option<(Col, Row, Row)> {
        model.cols().find_map(|col| {
            let mut rows = model.matrix.entries(col).map(|entry| entry.0).filter(|&row| self.0[row].is_some());
            let first = rows.next()?;
            Some((col, first, rows.find(|&row| self.0[row] != self.0[first])?))
        })
    }

    pub fn check(&self, model: &Model) -> Result<(), String> {
        if self.0.len() != model.num_rows() {
            return Err("its blocks are another model's".into());
        }
        self.clash(model).map_or(Ok(()), |(col, first, second)| {
            let (col, first, second) = (model.col_name(col), model.row_name(first), model.row_name(second));
            Err(format!("rows {first} and {second} are in different blocks, but share column {col}"))
        })
    }
}
