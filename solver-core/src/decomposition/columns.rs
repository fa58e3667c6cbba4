//! The master's columns that stand for vertices and rays of the blocks.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::structure::Structure;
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
    /// Its row of the master's `Q`: with the columns that are in no block, by their places, and with the generators up
    /// to itself. Both are empty if it has no curvature.
    pub cross: Vec<(Col, f64)>,
    pub gram: Vec<f64>,
    pub status: VarStatus,
    idle: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub list: Vec<Column>,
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
        Self { list: Vec::new(), hessian, links, product, work: 0 }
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
        Column { generator, cost, entries, cross: Vec::new(), gram: Vec::new(), status: VarStatus::AtLower, idle: 0 }
    }

    pub fn push(&mut self, mut column: Column, structure: &Structure) {
        if let Some(hessian) =
            self.hessian.as_ref().filter(|_| structure.blocks[column.generator.block as usize].curved)
        {
            self.product.clear();
            for &(col, value) in &column.generator.entries {
                self.work +=
                    hessian.entries(col).map(|(other, entry)| self.product.add(other.index(), entry * value)).count();
            }
            let product = &self.product.value;
            let own = structure.own.iter().enumerate().map(|(place, col)| (Col::new(place), product[col.index()]));
            column.cross = own.filter(|entry| entry.1.abs() > DROP).collect();
            column.gram = self.list.iter().chain([&column]).map(|other| other.generator.dot(product)).collect();
            column.gram.iter_mut().filter(|value| value.abs() <= DROP).for_each(|value| *value = 0.0);
            self.work += self.list.iter().map(|other| other.generator.entries.len()).sum::<usize>();
        }
        self.list.push(column);
    }

    /// Takes the statuses of a solve.
    pub fn settle(&mut self, statuses: &[VarStatus]) {
        for (column, &status) in self.list.iter_mut().zip(statuses) {
            (column.status, column.idle) = (status, if status == VarStatus::AtLower { column.idle + 1 } else { 0 });
        }
    }

    pub fn remove_unused(&mut self) {
        let is_used = |column: &Column| column.idle < MOST_IDLE[usize::from(!column.gram.is_empty())];
        let kept: Vec<bool> = self.list.iter().map(is_used).collect();
        self.list.retain(is_used);
        self.list.iter_mut().for_each(|column| crate::simplex::retain_marked(&mut column.gram, &kept));
    }

    /// The entries that they add to the master's `Q`.
    pub fn curvature(&self) -> usize {
        self.list.iter().map(|column| column.gram.iter().filter(|&&value| value != 0.0).count()).sum()
    }

    /// Adds each generator, times its weight, to a point.
    pub fn combine(&self, weights: &[f64], point: &mut ColVec<f64>) {
        for (column, &weight) in self.list.iter().zip(weights).filter(|entry| *entry.1 != 0.0) {
            column.generator.entries.iter().for_each(|&(col, value)| point[col] += weight * value);
        }
    }
}
