//! The columns that have been generated for the Dantzig-Wolfe master: one for each known extreme point or ray.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::decomposition::structure::{BlockStructure, DecompositionColumnOwner};
use crate::index::{Col, ColVec, Idx, Row};
use crate::linalg::ScatteredVector;
use crate::model::{Model, SparseMatrix};
use crate::tolerance::DROP_TOLERANCE;

/// A column is removed once it has been nonbasic after this many master solves in a row.
const MAX_COLUMN_AGE: u32 = 10;

/// A column with entries in the master's `Q` is far more expensive to keep, and is removed once it has been nonbasic
/// after this many master solves in a row.
const MAX_QUADRATIC_COLUMN_AGE: u32 = 4;

/// A generator of a block's feasible set: an extreme point or an extreme ray, in the model's columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ExtremePointOrRay {
    pub block: u32,
    pub is_ray: bool,
    pub entries: Vec<(Col, f64)>,
}

impl ExtremePointOrRay {
    pub fn dot(&self, vector: &[f64]) -> f64 {
        self.entries.iter().map(|&(col, value)| value * vector[col.index()]).sum()
    }
}

/// The master's column for one generator.
#[derive(Clone, Debug)]
pub(super) struct MasterColumn {
    pub generator: Arc<ExtremePointOrRay>,
    pub cost: f64,
    /// Its entries in the linking rows and then, for an extreme point, in its block's convexity row.
    pub entries: Vec<(Row, f64)>,
    /// Its row of the master's `Q` up to the diagonal, indexed by the master's columns.
    pub hessian_row: Vec<(usize, f64)>,
    pub status: VarStatus,
    /// The number of master solves in a row after which it has been nonbasic.
    age: u32,
}

/// The generated columns that the restricted master currently has.
#[derive(Clone, Debug)]
pub(super) struct MasterColumnPool {
    pub list: Vec<MasterColumn>,
    /// The positions in `list` of each block's columns.
    of_block: Vec<Vec<usize>>,
    /// The model's `Q`, if it has one.
    hessian: Option<Arc<SparseMatrix<Col, Col>>>,
    /// Scratch space for a generator's products with the linking rows and with `Q`.
    linking_entries: ScatteredVector,
    hessian_product: ScatteredVector,
    /// Work that has not yet been charged to a budget.
    work: usize,
}

impl MasterColumnPool {
    pub fn new(model: &Model, structure: &BlockStructure) -> Self {
        let hessian = (!model.quadratic.is_empty()).then(|| Arc::new(model.hessian()));
        let (mut linking_entries, mut hessian_product) = (ScatteredVector::default(), ScatteredVector::default());
        linking_entries.reset(structure.linking_rows.len());
        hessian_product.reset(if hessian.is_some() { model.num_cols() } else { 0 });
        Self {
            list: Vec::new(),
            of_block: vec![Vec::new(); structure.blocks.len()],
            hessian,
            linking_entries,
            hessian_product,
            work: 0,
        }
    }

    /// The column of a generator, without its row of `Q`, which `push` computes.
    pub fn make_column(
        &mut self,
        generator: Arc<ExtremePointOrRay>,
        model: &Model,
        structure: &BlockStructure,
    ) -> MasterColumn {
        self.linking_entries.clear();
        for &(col, value) in &generator.entries {
            let entries = structure.linking_matrix.entries(col);
            entries.for_each(|(row, entry)| self.linking_entries.add(row.index(), entry * value));
        }
        self.work += 10 * generator.entries.len();
        let nonzeros = self.linking_entries.entries().filter(|(_, value)| value.abs() > DROP_TOLERANCE);
        let mut entries: Vec<_> = nonzeros.map(|(row, value)| (Row::new(row), value)).collect();
        entries.sort_unstable_by_key(|&(row, _)| row);
        let convexity_row = Row::new(structure.linking_rows.len() + generator.block as usize);
        entries.extend((!generator.is_ray).then_some((convexity_row, 1.0)));
        let cost = model.sense.sign() * generator.dot(&model.cost);
        MasterColumn { generator, cost, entries, hessian_row: Vec::new(), status: VarStatus::AtLower, age: 0 }
    }

    pub fn contains(&self, generator: &ExtremePointOrRay) -> bool {
        self.of_block[generator.block as usize].iter().any(|&position| *self.list[position].generator == *generator)
    }

    /// Adds a column, and computes its row of the master's `Q`.
    pub fn push(&mut self, column: MasterColumn, structure: &BlockStructure) {
        let (generator, position) = (column.generator.clone(), self.list.len());
        self.of_block[generator.block as usize].push(position);
        self.list.push(column);
        let Some(hessian) = &self.hessian else { return };
        self.hessian_product.clear();
        for &(col, value) in &generator.entries {
            for (other, entry) in hessian.entries(col) {
                self.hessian_product.add(other.index(), entry * value);
                self.work += 1;
            }
        }
        let (mut blocks, mut row) = (Vec::new(), Vec::new());
        for (col, value) in self.hessian_product.entries() {
            match structure.col_owners[Col::new(col)] {
                DecompositionColumnOwner::Block(block) => blocks.push(block as usize),
                DecompositionColumnOwner::Master(master_col) => row.push((master_col as usize, value)),
            }
        }
        blocks.sort_unstable();
        blocks.dedup();
        for &other in blocks.into_iter().flat_map(|block| &self.of_block[block]) {
            let value = self.list[other].generator.dot(&self.hessian_product.value);
            row.push((structure.master_cols.len() + other, value));
            self.work += self.list[other].generator.entries.len();
        }
        row.retain(|(_, value)| value.abs() > DROP_TOLERANCE);
        self.list[position].hessian_row = row;
    }

    /// Stores the columns' statuses after a master solve, and ages the nonbasic ones.
    pub fn update_statuses(&mut self, statuses: &[VarStatus]) {
        for (column, &status) in self.list.iter_mut().zip(statuses) {
            (column.status, column.age) = (status, if status == VarStatus::AtLower { column.age + 1 } else { 0 });
        }
    }

    /// Removes the columns that have been nonbasic for too long, and renumbers the entries of `Q` for the others.
    pub fn remove_aged(&mut self, structure: &BlockStructure) {
        let is_used = |column: &MasterColumn| {
            column.age < if column.hessian_row.is_empty() { MAX_COLUMN_AGE } else { MAX_QUADRATIC_COLUMN_AGE }
        };
        let num_master_cols = structure.master_cols.len();
        let mut next = num_master_cols..;
        let positions: Vec<_> = self.list.iter().map(|column| is_used(column).then(|| next.next()).flatten()).collect();
        self.list.retain(is_used);
        self.of_block.iter_mut().for_each(Vec::clear);
        for (position, column) in self.list.iter_mut().enumerate() {
            self.of_block[column.generator.block as usize].push(position);
            let renumbered = |&(at, value): &(usize, f64)| {
                Some((if at < num_master_cols { at } else { positions[at - num_master_cols]? }, value))
            };
            column.hessian_row = column.hessian_row.iter().filter_map(renumbered).collect();
        }
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// The number of entries that the columns add to the master's `Q`.
    pub fn hessian_nonzeros(&self) -> usize {
        self.list.iter().map(|column| column.hessian_row.len()).sum()
    }

    /// Adds each generator, times its weight, to a point.
    pub fn combine(&self, weights: &[f64], point: &mut ColVec<f64>) {
        for (column, &weight) in self.list.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            column.generator.entries.iter().for_each(|&(col, value)| point[col] += weight * value);
        }
    }
}
