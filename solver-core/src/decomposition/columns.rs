//! The master's columns that stand for vertices and rays of the blocks.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::structure::{Home, Structure};
use crate::basis::VarStatus;
use crate::index::{Col, ColVec, Idx, Row};
use crate::linalg::WorkVec;
use crate::model::{Model, SparseMatrix};
use crate::tolerance::DROP;

/// A column is removed once it has been out of the basis after so many solves in a row: if it has no curvature, and if
/// it has, which makes it far dearer to keep.
const MOST_IDLE: [u32; 2] = [10, 4];

/// A vertex or a ray of a block, in the model's columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Generator {
    pub block: u32,
    pub is_ray: bool,
    pub entries: Vec<(Col, f64)>,
}

impl Generator {
    pub fn dot(&self, vector: &[f64]) -> f64 {
        self.entries.iter().map(|&(col, value)| value * vector[col.index()]).sum()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub generator: Arc<Generator>,
    pub cost: f64,
    /// In the linking rows and then, for a vertex, in its block's convexity row.
    pub entries: Vec<(Row, f64)>,
    /// Its row of the master's `Q` up to the diagonal, by the master's columns.
    pub curvature: Vec<(usize, f64)>,
    pub status: VarStatus,
    idle: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub list: Vec<Column>,
    /// The places in `list` of each block's columns.
    of_block: Vec<Vec<usize>>,
    hessian: Option<Arc<SparseMatrix<Col, Col>>>,
    links: WorkVec,
    product: WorkVec,
    pub work: usize,
}

impl Columns {
    pub fn new(model: &Model, structure: &Structure) -> Self {
        let hessian = (!model.quadratic.is_empty()).then(|| Arc::new(model.hessian()));
        let (mut links, mut product) = (WorkVec::default(), WorkVec::default());
        links.reset(structure.linking.len());
        product.reset(if hessian.is_some() { model.num_cols() } else { 0 });
        Self { list: Vec::new(), of_block: vec![Vec::new(); structure.blocks.len()], hessian, links, product, work: 0 }
    }

    /// The column of a generator, without its curvature.
    pub fn draft(&mut self, generator: Arc<Generator>, model: &Model, structure: &Structure) -> Column {
        self.links.clear();
        for &(col, value) in &generator.entries {
            structure.links.entries(col).for_each(|(row, entry)| self.links.add(row.index(), entry * value));
        }
        self.work += 10 * generator.entries.len();
        let links = self.links.entries().filter(|entry| entry.1.abs() > DROP);
        let mut entries: Vec<_> = links.map(|(row, value)| (Row::new(row), value)).collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
            .extend((!generator.is_ray).then(|| (Row::new(structure.linking.len() + generator.block as usize), 1.0)));
        let cost = model.sense.sign() * generator.dot(&model.cost);
        Column { generator, cost, entries, curvature: Vec::new(), status: VarStatus::AtLower, idle: 0 }
    }

    pub fn contains(&self, generator: &Generator) -> bool {
        self.of_block[generator.block as usize].iter().any(|&place| *self.list[place].generator == *generator)
    }

    pub fn push(&mut self, column: Column, structure: &Structure) {
        let (generator, place) = (column.generator.clone(), self.list.len());
        self.of_block[generator.block as usize].push(place);
        self.list.push(column);
        let Some(hessian) = &self.hessian else { return };
        self.product.clear();
        for &(col, value) in &generator.entries {
            self.work +=
                hessian.entries(col).map(|(other, entry)| self.product.add(other.index(), entry * value)).count();
        }
        let (mut blocks, mut row) = (Vec::new(), Vec::new());
        for (col, value) in self.product.entries() {
            match structure.homes[Col::new(col)] {
                Home::Block(block) => blocks.push(block as usize),
                Home::Master(own) => row.push((own as usize, value)),
            }
        }
        blocks.sort_unstable();
        blocks.dedup();
        for &other in blocks.into_iter().flat_map(|block| &self.of_block[block]) {
            row.push((structure.own.len() + other, self.list[other].generator.dot(&self.product.value)));
            self.work += self.list[other].generator.entries.len();
        }
        row.retain(|entry| entry.1.abs() > DROP);
        self.list[place].curvature = row;
    }

    /// Takes the statuses of a solve.
    pub fn settle(&mut self, statuses: &[VarStatus]) {
        for (column, &status) in self.list.iter_mut().zip(statuses) {
            (column.status, column.idle) = (status, if status == VarStatus::AtLower { column.idle + 1 } else { 0 });
        }
    }

    pub fn remove_unused(&mut self, structure: &Structure) {
        let is_used = |column: &Column| column.idle < MOST_IDLE[usize::from(!column.curvature.is_empty())];
        let (own, mut next) = (structure.own.len(), structure.own.len()..);
        let places: Vec<_> = self.list.iter().map(|column| is_used(column).then(|| next.next()).flatten()).collect();
        self.list.retain(is_used);
        self.of_block.iter_mut().for_each(Vec::clear);
        for (place, column) in self.list.iter_mut().enumerate() {
            self.of_block[column.generator.block as usize].push(place);
            let moved = |&(at, value): &(usize, f64)| Some((if at < own { at } else { places[at - own]? }, value));
            column.curvature = column.curvature.iter().filter_map(moved).collect();
        }
    }

    /// The entries that they add to the master's `Q`.
    pub fn curvature(&self) -> usize {
        self.list.iter().map(|column| column.curvature.len()).sum()
    }

    /// Adds each generator, times its weight, to a point.
    pub fn combine(&self, weights: &[f64], point: &mut ColVec<f64>) {
        for (column, &weight) in self.list.iter().zip(weights).filter(|entry| *entry.1 != 0.0) {
            column.generator.entries.iter().for_each(|&(col, value)| point[col] += weight * value);
        }
    }
}
