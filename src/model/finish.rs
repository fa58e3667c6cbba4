//! Turns a model with its edits into the form that the solvers take.

use branchwork_core::model::{self, ColMatrix, QuadraticTerm, RowBlockAssignment};
use branchwork_core::task::Problem;

use super::Model;
use crate::{Error, Options};

impl Model {
    /// The validated model, with all edits applied.
    pub(crate) fn validated_core_model(&self) -> Result<model::Model, Error> {
        self.first_error.clone().map_or(Ok(()), |cause| Err(Error::Refused(cause)))?;
        let mut model = self.inner.clone();
        model.quadratic = QuadraticTerm::merged(model.quadratic);
        let shape = (model.matrix.outer_count(), model.matrix.inner_count());
        if !self.edits.is_empty() || shape != (model.num_cols(), model.num_rows()) {
            model.matrix = self.edited_matrix();
        }
        model.validate().and_then(|()| model.validate_indicators_and_sos()).map_err(Error::refused)?;
        Ok(model)
    }

    pub(crate) fn problem(&self, options: &Options) -> Result<Problem, Error> {
        let mut blocks = self.blocks.clone();
        blocks.iter_mut().for_each(|RowBlockAssignment(block_of_row)| block_of_row.resize(self.num_rows(), None));
        Ok(Problem { model: self.validated_core_model()?, options: options.0.clone(), blocks, ..Problem::default() })
    }

    pub(super) fn edited_matrix(&self) -> ColMatrix {
        let mut entries: Vec<_> = self.inner.matrix.triplets().chain(self.edits.iter().copied()).collect();
        entries.sort_by_key(|&(col, row, _)| (col, row));
        let mut rest = entries.as_slice();
        let columns = self.inner.cols().map(|col| {
            let column;
            (column, rest) = rest.split_at(rest.iter().take_while(|&&(entry_col, ..)| entry_col == col).count());
            column.chunk_by(|(_, a, _), (_, b, _)| a == b).filter_map(<[_]>::last).map(|&(_, row, value)| (row, value))
        });
        ColMatrix::from_lines(self.num_rows(), columns)
    }
}
