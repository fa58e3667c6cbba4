//! A model from a file, or from arrays whose shapes the Python half has checked.

use std::path::PathBuf;

use branchwork::{Col, Column};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::raise;

#[pyclass(frozen, module = "branchwork._native")]
pub struct Model(pub branchwork::Model);

/// Every array holds doubles, indices included.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Arrays {
    maximize: bool,
    offset: f64,
    /// A cost, two bounds and a kind for each: 1 adds integrality, and 2 the choice of zero.
    columns: PyBackedBytes,
    /// Two sides for each.
    rows: PyBackedBytes,
    /// A row, a column and a coefficient for each entry of the matrix, by row.
    entries: PyBackedBytes,
    /// Two columns and a coefficient for each product in the objective.
    products: PyBackedBytes,
    sets: Vec<(u8, Vec<(u32, f64)>)>,
}

fn records<const N: usize>(bytes: &[u8]) -> impl Iterator<Item = [f64; N]> {
    bytes.as_chunks::<8>().0.as_chunks::<N>().0.iter().map(|record| record.map(f64::from_ne_bytes))
}

#[pymethods]
impl Model {
    #[new]
    fn new(arrays: Arrays) -> Self {
        let mut model = branchwork::Model::new();
        model.set_maximise(arrays.maximize);
        model.set_offset(arrays.offset);
        for [cost, lower, upper, kind] in records(&arrays.columns) {
            let column =
                if kind % 2.0 == 1.0 { Column::integer(lower..=upper) } else { Column::continuous(lower..=upper) };
            model.add_column(if kind >= 2.0 { column.or_zero() } else { column }.cost(cost));
        }
        let mut entries = records::<3>(&arrays.entries).peekable();
        for (row, [lower, upper]) in records(&arrays.rows).enumerate() {
            let own = std::iter::from_fn(|| entries.next_if(|entry| entry[0] == row as f64));
            model.add_row(lower..=upper, own.map(|[_, col, value]| (Col(col as u32), value)));
        }
        records(&arrays.products).for_each(|[a, b, value]| model.add_quadratic(Col(a as u32), Col(b as u32), value));
        for (kind, members) in arrays.sets {
            let members = members.into_iter().map(|(col, weight)| (Col(col), weight));
            if kind == 1 { model.add_sos1(members) } else { model.add_sos2(members) }
        }
        Self(model)
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf, blocks: Option<PathBuf>) -> PyResult<Self> {
        let read = || {
            let mut model = branchwork::Model::read(path)?;
            blocks.into_iter().try_for_each(|blocks| model.read_blocks(blocks))?;
            Ok(Self(model))
        };
        py.detach(read).map_err(raise)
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
