//! The assignment of a model's rows to blocks, for decomposition.

use serde::{Deserialize, Serialize};

use super::Model;
use crate::index::{Col, Row, RowVec};

/// A block structure: each row's block, by any number, or `None` for a linking row. A column belongs to the block of
/// its rows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowBlockAssignment(pub RowVec<Option<u32>>);

/// A column with entries in two rows of different blocks, which makes a block structure invalid.
pub struct BlockOverlap {
    pub col: Col,
    pub rows: [Row; 2],
}

impl RowBlockAssignment {
    /// Finds a column that has entries in the rows of two different blocks.
    pub fn find_overlap(&self, model: &Model) -> Option<BlockOverlap> {
        model.cols().find_map(|col| {
            let mut rows = model.matrix.entries(col).map(|(row, _)| row).filter(|&row| self.0[row].is_some());
            let first = rows.next()?;
            let second = rows.find(|&row| self.0[row] != self.0[first])?;
            Some(BlockOverlap { col, rows: [first, second] })
        })
    }

    /// Checks that there is one entry for each row of the model, and that no two blocks share a column.
    pub fn check(&self, model: &Model) -> Result<(), String> {
        if self.0.len() != model.num_rows() {
            return Err("its blocks are another model's".into());
        }
        self.find_overlap(model).map_or(Ok(()), |BlockOverlap { col, rows: [first, second] }| {
            let (col, first, second) = (model.col_name(col), model.row_name(first), model.row_name(second));
            Err(format!("rows {first} and {second} are in different blocks, but share column {col}"))
        })
    }
}
