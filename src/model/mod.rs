//! A model that is built, read and changed piece by piece.

pub(crate) mod checked;
mod column;
mod finish;

use std::borrow::Cow;
use std::ops::RangeBounds;
use std::path::Path;

use branchwork_core::hooks::interval;
use branchwork_core::index::Idx;
use branchwork_core::io;
use branchwork_core::model::{self, Blocks, Indicator, QuadraticTerm, Sense, Sos, SosKind};

pub use self::column::Column;
use crate::{Col, Error, Row};

/// Columns with bounds, rows with sides, and an objective that is minimised unless it is told otherwise.
///
/// Columns and rows are numbered from zero in the order in which they come. Changing a model never fails: a mistake,
/// such as an unknown column or a number that is not finite, is the error of the next solve or write.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// Complete but for `edits`, and for the merging of its quadratic terms.
    inner: model::Model,
    /// Entries of the matrix, of which the last for each place counts.
    edits: Vec<(Col, Row, f64)>,
    pub(crate) blocks: Option<Blocks>,
    warnings: Vec<String>,
    mistake: Option<String>,
}

impl Model {
    /// One with no columns and no rows.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn of(inner: model::Model) -> Self {
        Self { inner, ..Self::default() }
    }

    /// Reads an MPS, LP or DIMACS file, which may be compressed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let loaded = io::read_model(path.as_ref()).map_err(Error::of_file)?;
        Ok(Self { warnings: loaded.warnings, ..Self::of(loaded.model) })
    }

    /// The places where its file was read in one of several possible ways.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes it in the format that the extension names, and returns what that format could not keep exactly.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        io::write_model(path.as_ref(), &self.finished()?, None).map_err(Error::of_file)
    }

    /// Makes the objective one to maximise or, with `false`, to minimise.
    pub fn set_maximise(&mut self, maximise: bool) {
        self.inner.sense = if maximise { Sense::Maximise } else { Sense::Minimise };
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
        self.inner.col_lower.push(bounds.0);
        self.inner.col_upper.push(bounds.1);
        self.inner.kind.push(kind);
        col
    }

    /// Adds a row whose terms sum to a value within `sides`: `..=4.0`, `1.0..` or `3.0..=3.0`. Repeated terms add up.
    pub fn add_row(&mut self, sides: impl RangeBounds<f64>, terms: impl IntoIterator<Item = (Col, f64)>) -> Row {
        let (row, (lower, upper), mut terms) = (Row::new(self.num_rows()), interval(sides), Vec::from_iter(terms));
        if !self.inner.row_names.is_empty() {
            let name = self.inner.row_name(row).into();
            self.inner.row_names.push(name);
        }
        self.inner.row_lower.push(lower);
        self.inner.row_upper.push(upper);
        terms.sort_by_key(|term| term.0);
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            self.set_coefficient(row, same[0].0, same.iter().map(|term| term.1).sum());
        }
        row
    }

    /// Names a row for files and messages, which otherwise say `r1`, `r2` and so on.
    pub fn set_row_name(&mut self, row: Row, name: impl Into<String>) {
        if self.has_row(row) {
            if self.inner.row_names.is_empty() {
                self.inner.row_names = self.inner.rows().map(|row| self.inner.row_name(row).into()).collect();
            }
            self.inner.row_names[row] = name.into();
        }
    }

    /// Adds `coefficient * first * second` to the objective, which as a whole has to be convex.
    pub fn add_quadratic(&mut self, first: Col, second: Col, coefficient: f64) {
        if self.has_col(first) && self.has_col(second) {
            let value = if first == second { 2.0 * coefficient } else { coefficient };
            self.inner.quadratic.push(QuadraticTerm { first: first.max(second), second: first.min(second), value });
        }
    }

    /// At most one of the columns may be other than zero. Their weights order them for branching.
    pub fn add_sos1(&mut self, members: impl IntoIterator<Item = (Col, f64)>) {
        self.add_set(SosKind::One, members.into_iter().collect());
    }

    /// At most two of the columns may be other than zero, and those have to be neighbours by weight.
    pub fn add_sos2(&mut self, members: impl IntoIterator<Item = (Col, f64)>) {
        self.add_set(SosKind::Two, members.into_iter().collect());
    }

    fn add_set(&mut self, kind: SosKind, mut members: Vec<(Col, f64)>) {
        if members.iter().all(|member| self.has_col(member.0)) {
            members.sort_by(|a, b| a.1.total_cmp(&b.1));
            self.inner.sos.push(Sos { name: format!("s{}", self.inner.sos.len() + 1), kind, members });
        }
    }

    /// The row has to hold only while the binary column equals `value`.
    pub fn add_indicator(&mut self, row: Row, col: Col, value: bool) {
        if self.has_row(row) && self.has_col(col) {
            self.inner.indicators.push(Indicator { row, col, active: value });
        }
    }

    /// Replaces a column's coefficient in the objective.
    pub fn set_cost(&mut self, col: Col, cost: f64) {
        if self.has_col(col) {
            self.inner.cost[col] = cost;
        }
    }

    /// Replaces a column's bounds.
    pub fn set_bounds(&mut self, col: Col, bounds: impl RangeBounds<f64>) {
        if self.has_col(col) {
            (self.inner.col_lower[col], self.inner.col_upper[col]) = interval(bounds);
        }
    }

    /// Replaces a row's sides. `..` takes the row out of play, and leaves the numbers of the others as they are.
    pub fn set_sides(&mut self, row: Row, sides: impl RangeBounds<f64>) {
        if self.has_row(row) {
            (self.inner.row_lower[row], self.inner.row_upper[row]) = interval(sides);
        }
    }

    /// Replaces a column's coefficient in a row.
    pub fn set_coefficient(&mut self, row: Row, col: Col, coefficient: f64) {
        if self.has_row(row) && self.has_col(col) {
            self.edits.push((col, row, coefficient));
        }
    }

    /// Puts a row in a block, by any number, for decomposition. Once one is, all that are in none are linking rows.
    pub fn set_block(&mut self, row: Row, block: u32) {
        if self.has_row(row) {
            let Blocks(owners) = self.blocks.get_or_insert_default();
            owners.resize(self.inner.num_rows(), None);
            owners[row] = Some(block);
        }
    }

    /// Takes all blocks from a `.dec` file.
    pub fn read_blocks(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.blocks = Some(io::read_blocks(path.as_ref(), &self.finished()?).map_err(Error::of_file)?);
        Ok(())
    }

    /// How many columns it has.
    pub fn num_cols(&self) -> usize {
        self.inner.num_cols()
    }

    /// How many rows it has.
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

    /// The first column of this name. It looks at one after another.
    pub fn col(&self, name: &str) -> Option<Col> {
        self.col_names().position(|own| own == name).map(Col::new)
    }

    /// The first row of this name. It looks at one after another.
    pub fn row(&self, name: &str) -> Option<Row> {
        self.row_names().position(|own| own == name).map(Row::new)
    }

    /// Each column's coefficient in the objective.
    pub fn costs(&self) -> &[f64] {
        &self.inner.cost
    }

    /// A column's lower and upper bound.
    pub fn bounds(&self, col: Col) -> Option<(f64, f64)> {
        Some((*self.inner.col_lower.get(col.index())?, self.inner.col_upper[col]))
    }

    /// A row's lower and upper side.
    pub fn sides(&self, row: Row) -> Option<(f64, f64)> {
        Some((*self.inner.row_lower.get(row.index())?, self.inner.row_upper[row]))
    }

    /// Whether a column has to be whole.
    pub fn is_integer(&self, col: Col) -> bool {
        self.inner.kind.get(col.index()).is_some_and(|kind| kind.is_integer())
    }

    /// Whether the objective is maximised.
    pub fn is_maximised(&self) -> bool {
        self.inner.sense == Sense::Maximise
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

    /// The objective at a point, if that has a value for each column.
    pub fn objective_at(&self, values: &[f64]) -> Option<f64> {
        (values.len() == self.num_cols()).then(|| self.inner.objective(&values.to_vec().into()))
    }

    fn has_col(&mut self, col: Col) -> bool {
        self.require(col.index() < self.num_cols(), "column", col.0)
    }

    fn has_row(&mut self, row: Row) -> bool {
        self.require(row.index() < self.num_rows(), "row", row.0)
    }

    fn require(&mut self, is_known: bool, what: &str, number: u32) -> bool {
        if !is_known {
            self.mistake.get_or_insert_with(|| format!("invalid model: {what} {number} was used before it was added"));
        }
        is_known
    }
}
