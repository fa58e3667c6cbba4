//! The [`Model`] type, with the methods that build, change and inspect it.

use std::borrow::Cow;
use std::ops::RangeBounds;
use std::path::Path;

use branchwork_core::hooks::interval;
use branchwork_core::index::Idx;
use branchwork_core::io;
use branchwork_core::model::{
    self, IndicatorConstraint, ObjectiveSense, QuadraticTerm, RowBlockAssignment, Sos, SosKind,
};

use super::Column;
use crate::{Col, Error, Row};

/// An optimisation model: columns and rows with bounds, and an objective that is minimised by default.
///
/// Columns and rows are numbered from zero in the order in which they are added. Changing a model never fails. A
/// mistake, such as an unknown column or a number that is not finite, is reported by the next solve or write.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The model without `edits`. Its quadratic terms may have duplicates.
    pub(super) inner: model::Model,
    /// Matrix entries that have been set, and are not in `inner`. The last one for each position counts.
    pub(super) edits: Vec<(Col, Row, f64)>,
    pub(crate) blocks: Option<RowBlockAssignment>,
    warnings: Vec<String>,
    /// The error message for the first use of an unknown column or row.
    pub(super) first_error: Option<String>,
}

impl Model {
    /// A model with no columns and no rows.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn from_core(inner: model::Model) -> Self {
        Self { inner, ..Self::default() }
    }

    /// Reads an MPS, LP or DIMACS file, which may be compressed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let loaded = io::read_model(path.as_ref()).map_err(Error::from_file_error)?;
        Ok(Self { warnings: loaded.warnings, ..Self::from_core(loaded.model) })
    }

    /// The reader's warnings about ambiguous parts of the model's file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the model in the format of the file's extension. It returns warnings about what the format cannot hold
    /// exactly.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        io::write_model(path.as_ref(), &self.validated_core_model()?, None).map_err(Error::from_file_error)
    }

    /// Makes the objective one to maximise or, with `false`, to minimise.
    pub fn set_maximise(&mut self, maximise: bool) {
        self.inner.sense = if maximise { ObjectiveSense::Maximise } else { ObjectiveSense::Minimise };
    }

    /// Sets the objective's constant.
    pub fn set_offset(&mut self, offset: f64) {
        self.inner.offset = offset;
    }

    /// Adds a column, which is in no row yet.
    pub fn add_column(&mut self, Column { name, cost, bounds, kind }: Column) -> Col {
        let col = Col::new(self.num_cols());
        if name.is_some() || !self.inner.col_names.is_empty() {
            let missing = (self.inner.col_names.len()..col.index()).map(Col::new);
            let numbered: Vec<String> = missing.map(|col| self.inner.col_name(col).into()).collect();
            let name = name.unwrap_or_else(|| self.inner.col_name(col).into());
            self.inner.col_names.extend(numbered.into_iter().chain([name]));
        }
        self.inner.cost.push(cost);
        let (lower, upper) = bounds;
        self.inner.col_lower.push(lower);
        self.inner.col_upper.push(upper);
        self.inner.kind.push(kind);
        col
    }

    /// Adds a row whose terms sum to a value within `bounds`: `..=4.0`, `1.0..` or `3.0..=3.0`. Repeated terms add up.
    pub fn add_row(&mut self, bounds: impl RangeBounds<f64>, terms: impl IntoIterator<Item = (Col, f64)>) -> Row {
        let (row, (lower, upper), mut terms) = (Row::new(self.num_rows()), interval(bounds), Vec::from_iter(terms));
        if !self.inner.row_names.is_empty() {
            let name = self.inner.row_name(row).into();
            self.inner.row_names.push(name);
        }
        self.inner.row_lower.push(lower);
        self.inner.row_upper.push(upper);
        terms.sort_by_key(|&(col, _)| col);
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            self.set_coefficient(row, same[0].0, same.iter().map(|&(_, value)| value).sum());
        }
        row
    }

    /// Names a row for files and messages, which otherwise say `r1`, `r2` and so on.
    pub fn set_row_name(&mut self, row: Row, name: impl Into<String>) {
        if self.check_row(row) {
            if self.inner.row_names.is_empty() {
                self.inner.row_names = self.inner.rows().map(|row| self.inner.row_name(row).into()).collect();
            }
            self.inner.row_names[row] = name.into();
        }
    }

    /// Adds `coefficient * first * second` to the objective, which in total has to be convex.
    pub fn add_quadratic(&mut self, first: Col, second: Col, coefficient: f64) {
        if self.check_col(first) && self.check_col(second) {
            let value = if first == second { 2.0 * coefficient } else { coefficient };
            self.inner.quadratic.push(QuadraticTerm { first: first.max(second), second: first.min(second), value });
        }
    }

    /// Adds an SOS1: at most one of the columns may be nonzero. Their weights order them for branching.
    pub fn add_sos1(&mut self, members: impl IntoIterator<Item = (Col, f64)>) {
        self.add_set(SosKind::One, members.into_iter().collect());
    }

    /// Adds an SOS2: at most two of the columns may be nonzero, and those have to be neighbours by weight.
    pub fn add_sos2(&mut self, members: impl IntoIterator<Item = (Col, f64)>) {
        self.add_set(SosKind::Two, members.into_iter().collect());
    }

    fn add_set(&mut self, kind: SosKind, mut members: Vec<(Col, f64)>) {
        if members.iter().all(|&(col, _)| self.check_col(col)) {
            members.sort_by(|(_, a), (_, b)| a.total_cmp(b));
            self.inner.sos.push(Sos { name: format!("s{}", self.inner.sos.len() + 1), kind, members });
        }
    }

    /// Makes a row an indicator constraint: it has to hold only while the binary column equals `value`.
    pub fn add_indicator(&mut self, row: Row, col: Col, value: bool) {
        if self.check_row(row) && self.check_col(col) {
            self.inner.indicators.push(IndicatorConstraint { row, col, active: value });
        }
    }

    /// Replaces a column's coefficient in the objective.
    pub fn set_cost(&mut self, col: Col, cost: f64) {
        if self.check_col(col) {
            self.inner.cost[col] = cost;
        }
    }

    /// Replaces a column's bounds.
    pub fn set_bounds(&mut self, col: Col, bounds: impl RangeBounds<f64>) {
        if self.check_col(col) {
            (self.inner.col_lower[col], self.inner.col_upper[col]) = interval(bounds);
        }
    }

    /// Replaces a row's bounds. With `..` the row is free, which disables it without renumbering the others.
    pub fn set_sides(&mut self, row: Row, bounds: impl RangeBounds<f64>) {
        if self.check_row(row) {
            (self.inner.row_lower[row], self.inner.row_upper[row]) = interval(bounds);
        }
    }

    /// Replaces a column's coefficient in a row.
    pub fn set_coefficient(&mut self, row: Row, col: Col, coefficient: f64) {
        if self.check_row(row) && self.check_col(col) {
            self.edits.push((col, row, coefficient));
        }
    }

    /// Assigns a row to a block for decomposition. Blocks may have any numbers. Once a row has been assigned, all
    /// unassigned rows are linking rows.
    pub fn set_block(&mut self, row: Row, block: u32) {
        if self.check_row(row) {
            let RowBlockAssignment(block_of_row) = self.blocks.get_or_insert_default();
            block_of_row.resize(self.inner.num_rows(), None);
            block_of_row[row] = Some(block);
        }
    }

    /// Takes all blocks from a `.dec` file.
    pub fn read_blocks(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.blocks =
            Some(io::read_blocks(path.as_ref(), &self.validated_core_model()?).map_err(Error::from_file_error)?);
        Ok(())
    }

    /// The number of columns.
    pub fn num_cols(&self) -> usize {
        self.inner.num_cols()
    }

    /// The number of rows.
    pub fn num_rows(&self) -> usize {
        self.inner.num_rows()
    }

    /// Each column's name, in order.
    pub fn col_names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.inner.cols().map(|col| self.inner.col_name(col))
    }

    /// Each row's name, in order.
    pub fn row_names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.inner.rows().map(|row| self.inner.row_name(row))
    }

    /// The first column of this name. This is a linear search.
    pub fn col(&self, name: &str) -> Option<Col> {
        self.col_names().position(|candidate| candidate == name).map(Col::new)
    }

    /// The first row of this name. This is a linear search.
    pub fn row(&self, name: &str) -> Option<Row> {
        self.row_names().position(|candidate| candidate == name).map(Row::new)
    }

    /// Each column's coefficient in the objective.
    pub fn costs(&self) -> &[f64] {
        &self.inner.cost
    }

    /// A column's lower and upper bound.
    pub fn bounds(&self, col: Col) -> Option<(f64, f64)> {
        Some((*self.inner.col_lower.get(col.index())?, self.inner.col_upper[col]))
    }

    /// A row's lower and upper bound.
    pub fn sides(&self, row: Row) -> Option<(f64, f64)> {
        Some((*self.inner.row_lower.get(row.index())?, self.inner.row_upper[row]))
    }

    /// Whether a column has to be integer.
    pub fn is_integer(&self, col: Col) -> bool {
        self.inner.kind.get(col.index()).is_some_and(|kind| kind.is_integer())
    }

    /// Whether the objective is maximised.
    pub fn is_maximised(&self) -> bool {
        self.inner.sense == ObjectiveSense::Maximise
    }

    /// The objective's constant.
    pub fn offset(&self) -> f64 {
        self.inner.offset
    }

    /// Every nonzero of the matrix, column by column.
    pub fn coefficients(&self) -> Vec<(Row, Col, f64)> {
        self.edited_matrix().triplets().map(|(col, row, value)| (row, col, value)).collect()
    }

    /// The objective's products of two columns, as [`add_quadratic`](Self::add_quadratic) takes them.
    pub fn quadratic_terms(&self) -> Vec<(Col, Col, f64)> {
        let terms = QuadraticTerm::merged(self.inner.quadratic.clone()).into_iter();
        terms
            .map(|QuadraticTerm { first, second, value }| {
                (first, second, if first == second { value / 2.0 } else { value })
            })
            .collect()
    }

    /// The objective at a point, if the point has a value for each column.
    pub fn objective_at(&self, values: &[f64]) -> Option<f64> {
        (values.len() == self.num_cols()).then(|| self.inner.objective(&values.to_vec().into()))
    }

    fn check_col(&mut self, col: Col) -> bool {
        self.require(col.index() < self.num_cols(), "column", col.0)
    }

    fn check_row(&mut self, row: Row) -> bool {
        self.require(row.index() < self.num_rows(), "row", row.0)
    }

    /// Returns `is_known`, and records an error if it is false.
    fn require(&mut self, is_known: bool, what: &str, number: u32) -> bool {
        if !is_known {
            self.first_error
                .get_or_insert_with(|| format!("invalid model: {what} {number} was used before it was added"));
        }
        is_known
    }
}
