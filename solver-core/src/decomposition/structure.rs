//! A model cut into its blocks. It depends on the problem alone, so the master and every worker arrive at the same.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::detect::detect;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{Blocks, ColKind, ColMatrix, Model};
use crate::problem::Problem;

/// Some of a model's rows, and the columns that have entries in them.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub(super) rows: Vec<Row>,
    pub(super) cols: Vec<Col>,
    /// Whether `Q` has an entry in one of its columns.
    pub(super) curved: bool,
}

impl Block {
    /// In ascending order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// In ascending order, which is also that of the costs and values in pricing.
    pub fn cols(&self) -> &[Col] {
        &self.cols
    }
}

/// Where a column belongs: in the block of that number, or at that place among the master's own.
#[derive(Clone, Copy, Debug)]
pub(super) enum Home {
    Block(u32),
    Master(u32),
}

#[derive(Debug)]
pub(super) struct Structure {
    /// By the places in `blocks`.
    pub owners: Arc<Blocks>,
    pub blocks: Vec<Block>,
    pub linking: Vec<Row>,
    /// The columns that are in no block.
    pub own: Vec<Col>,
    pub homes: ColVec<Home>,
    /// Each column's entries in the linking rows, by their places in `linking`.
    pub links: ColMatrix,
    /// Each row's place in its block, or among the linking rows.
    places: RowVec<Row>,
}

impl Structure {
    pub fn new(problem: &Problem) -> Self {
        let model = &problem.model;
        let given = problem.blocks.clone().unwrap_or_else(|| detect(model));
        let mut curved = ColVec::filled(model.num_cols(), false);
        model.quadratic.iter().for_each(|term| (curved[term.first], curved[term.second]) = (true, true));
        let (mut numbers, mut blocks, mut own) = (FxHashMap::default(), Vec::<Block>::new(), Vec::new());
        let mut homes = ColVec::default();
        for col in model.cols() {
            let Some(label) = model.matrix.entries(col).find_map(|(row, _)| given.0[row]) else {
                homes.push(Home::Master(own.len() as u32));
                own.push(col);
                continue;
            };
            let number = *numbers.entry(label).or_insert(blocks.len());
            blocks.resize_with(numbers.len(), Block::default);
            homes.push(Home::Block(number as u32));
            blocks[number].cols.push(col);
            blocks[number].curved |= curved[col];
        }
        // The rows of a block without columns are empty, and the master can see to those.
        let owners: RowVec<_> = given.0.iter().map(|&label| Some(*numbers.get(&label?)? as u32)).collect();
        let (mut linking, mut places) = (Vec::new(), RowVec::default());
        for (row, owner) in owners.indexed() {
            let rows = owner.map_or(&mut linking, |block| &mut blocks[block as usize].rows);
            places.push(Row::new(rows.len()));
            rows.push(row);
        }
        let of_col =
            |col| model.matrix.entries(col).filter(|entry| owners[entry.0].is_none()).map(|(row, a)| (places[row], a));
        let links = ColMatrix::from_lines(linking.len(), model.cols().map(of_col));
        Self { owners: Arc::new(Blocks(owners)), blocks, linking, own, homes, links, places }
    }

    /// A block's rows and bounds, with no costs.
    pub fn block_model(&self, model: &Model, block: &Block) -> Model {
        let of_col = |&col: &Col| {
            let entries = model.matrix.entries(col).filter(|entry| self.owners.0[entry.0].is_some());
            entries.map(|(row, value)| (self.places[row], value))
        };
        Model {
            cost: ColVec::filled(block.cols.len(), 0.0),
            col_lower: block.cols.iter().map(|&col| model.col_lower[col]).collect(),
            col_upper: block.cols.iter().map(|&col| model.col_upper[col]).collect(),
            kind: ColVec::filled(block.cols.len(), ColKind::Continuous),
            row_lower: block.rows.iter().map(|&row| model.row_lower[row]).collect(),
            row_upper: block.rows.iter().map(|&row| model.row_upper[row]).collect(),
            matrix: ColMatrix::from_lines(block.rows.len(), block.cols.iter().map(of_col)),
            ..Model::default()
        }
    }

    /// A column's cost less what the linking rows' duals pay for it, and the size of the terms of that.
    #[inline]
    pub fn reduced_cost(&self, col: Col, cost: f64, duals: &[f64]) -> (f64, f64) {
        let terms = self.links.entries(col).map(|(row, value)| value * duals[row.index()]);
        terms.fold((cost, cost.abs()), |(sum, size), term| (sum - term, size + term.abs()))
    }
}
