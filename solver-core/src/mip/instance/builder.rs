//! Derives one model from another by changing bounds and adding rows and columns.

use crate::bound_change::BoundChange;
use crate::index::{Col, Idx, Row, indices};
use crate::model::{ColKind, ColMatrix, Model};
use crate::solution::BoundSide;

/// A copy of a model, without names, that can take more rows and columns.
pub struct ModelBuilder<'a> {
    source: &'a Model,
    /// The model being built. Its matrix is empty until `finish`.
    pub model: Model,
    /// The nonzeros of the new rows.
    added: Vec<(Col, Row, f64)>,
}

impl<'a> ModelBuilder<'a> {
    pub fn of(source: &'a Model) -> Self {
        Self { source, model: source.without_names_and_matrix(), added: Vec::new() }
    }

    /// Adds a column without cost and with a lower bound of zero.
    pub fn add_col(&mut self, kind: ColKind, upper: f64) -> Col {
        self.model.cost.push(0.0);
        self.model.col_lower.push(0.0);
        self.model.col_upper.push(upper);
        self.model.kind.push(kind);
        Col::new(self.model.num_cols() - 1)
    }

    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (Col, f64)>, lower: f64, upper: f64) {
        let row = Row::new(self.model.num_rows());
        self.added.extend(terms.into_iter().map(|(col, value)| (col, row, value)));
        self.model.row_lower.push(lower);
        self.model.row_upper.push(upper);
    }

    /// Removes a row's bounds.
    pub fn free_row(&mut self, row: Row) {
        (self.model.row_lower[row], self.model.row_upper[row]) = (f64::NEG_INFINITY, f64::INFINITY);
    }

    /// Narrows a column's bounds to a value. They cross if it lies outside them.
    pub fn fix(&mut self, col: Col, value: f64) {
        self.tighten(BoundChange::lower(col, value));
        self.tighten(BoundChange::upper(col, value));
    }

    pub fn tighten(&mut self, BoundChange { col, side, value }: BoundChange) {
        match side {
            BoundSide::Lower => self.model.col_lower[col] = self.model.col_lower[col].max(value),
            BoundSide::Upper => self.model.col_upper[col] = self.model.col_upper[col].min(value),
        }
    }

    pub fn finish(mut self) -> Model {
        if self.model.num_rows() == self.source.num_rows() && self.model.num_cols() == self.source.num_cols() {
            return Model { matrix: self.source.matrix.clone(), ..self.model };
        }
        self.added.sort_by_key(|entry| entry.0);
        let mut added = self.added.as_slice();
        let lines = indices(self.model.num_cols()).map(|col: Col| {
            let own;
            (own, added) = added.split_at(added.partition_point(|entry| entry.0 == col));
            let old = (col.index() < self.source.num_cols()).then(|| self.source.matrix.entries(col));
            old.into_iter().flatten().chain(own.iter().map(|&(_, row, value)| (row, value)))
        });
        Model { matrix: ColMatrix::from_lines(self.model.num_rows(), lines), ..self.model }
    }
}
