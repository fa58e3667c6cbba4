//! A model from a file, or from arrays whose shapes the Python half has checked.

use std::path::PathBuf;

use branchwork::{Col, Column};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::to_python_error;

/// A model as a Python object.
#[pyclass(frozen, name = "Model", module = "branchwork._native")]
pub struct PythonModel(pub branchwork::Model);

/// A model as the Python half passes it. Every array holds doubles, even for indices.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ModelArrays {
    maximize: bool,
    offset: f64,
    /// The cost, lower bound, upper bound and integrality code of each column.
    columns: PyBackedBytes,
    /// The lower and upper bound of each row.
    rows: PyBackedBytes,
    /// A row, a column and a coefficient for each entry of the matrix, by row.
    entries: PyBackedBytes,
    /// Two columns and a coefficient for each product in the objective.
    products: PyBackedBytes,
    /// The columns and weights of each SOS1.
    sos1: Vec<Vec<(u32, f64)>>,
    /// The columns and weights of each SOS2.
    sos2: Vec<Vec<(u32, f64)>>,
}

/// The bit of an integrality code that makes a column integer. The codes are those of `scipy.optimize.milp`.
const INTEGER_BIT: u8 = 1;

/// The bit of an integrality code that makes a column semi-continuous or semi-integer.
const SEMI_BIT: u8 = 2;

/// Reads an array as records of `N` doubles.
fn records<const N: usize>(bytes: &[u8]) -> impl Iterator<Item = [f64; N]> {
    bytes.as_chunks::<8>().0.as_chunks::<N>().0.iter().map(|record| record.map(f64::from_ne_bytes))
}

#[pymethods]
impl PythonModel {
    #[new]
    fn new(arrays: ModelArrays) -> Self {
        let mut model = branchwork::Model::new();
        model.set_maximise(arrays.maximize);
        model.set_offset(arrays.offset);
        for [cost, lower, upper, code] in records(&arrays.columns) {
            let column = if code as u8 & INTEGER_BIT != 0 {
                Column::integer(lower..=upper)
            } else {
                Column::continuous(lower..=upper)
            };
            model.add_column(if code as u8 & SEMI_BIT != 0 { column.or_zero() } else { column }.cost(cost));
        }
        let mut entries = records::<3>(&arrays.entries).peekable();
        for (row, [lower, upper]) in records(&arrays.rows).enumerate() {
            let in_row = std::iter::from_fn(|| entries.next_if(|&[entry_row, ..]| entry_row == row as f64));
            model.add_row(lower..=upper, in_row.map(|[_, col, value]| (Col(col as u32), value)));
        }
        records(&arrays.products).for_each(|[a, b, value]| model.add_quadratic(Col(a as u32), Col(b as u32), value));
        let members = |set: Vec<(u32, f64)>| set.into_iter().map(|(col, weight)| (Col(col), weight));
        arrays.sos1.into_iter().for_each(|set| model.add_sos1(members(set)));
        arrays.sos2.into_iter().for_each(|set| model.add_sos2(members(set)));
        Self(model)
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf, blocks: Option<PathBuf>) -> PyResult<Self> {
        let read = || {
            let mut model = branchwork::Model::read(path)?;
            blocks.into_iter().try_for_each(|blocks| model.read_blocks(blocks))?;
            Ok(Self(model))
        };
        py.detach(read).map_err(to_python_error)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().into()
    }

    fn column_names(&self) -> Vec<String> {
        self.0.col_names().map(Into::into).collect()
    }

    fn row_names(&self) -> Vec<String> {
        self.0.row_names().map(Into::into).collect()
    }
}
