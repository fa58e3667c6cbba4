//! A model's rows and columns, sorted into blocks, linking rows and the columns that the master keeps.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::detection::detect_blocks;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, RowBlockAssignment};
use crate::problem::Problem;

/// One block of a decomposition: some of a model's rows, and the columns that have entries in them.
#[derive(Clone, Debug, Default)]
pub struct DecompositionBlock {
    rows: Vec<Row>,
    cols: Vec<Col>,
    is_quadratic: bool,
}

impl DecompositionBlock {
    /// The block's rows, in ascending order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The block's columns, in ascending order. Costs and values in pricing are in the same order.
    pub fn cols(&self) -> &[Col] {
        &self.cols
    }

    /// Whether the objective's `Q` has an entry in one of the block's columns.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.is_quadratic
    }
}

/// The part of a decomposition that a column of the model belongs to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum DecompositionColumnOwner {
    /// The block with this number.
    Block(u32),
    /// The master, at this position in `BlockStructure::master_cols`.
    Master(u32),
}

/// A model's partition into blocks and linking rows, with the index maps between the model and its parts.
#[derive(Debug)]
pub(crate) struct BlockStructure {
    /// Each row's block, as a position in `blocks`.
    pub row_owners: Arc<RowBlockAssignment>,
    pub blocks: Vec<DecompositionBlock>,
    pub linking_rows: Vec<Row>,
    /// The columns that are in no block, and so stay in the master.
    pub master_cols: Vec<Col>,
    pub col_owners: ColVec<DecompositionColumnOwner>,
    /// Each column's entries in the linking rows, which are numbered by their positions in `linking_rows`.
    pub linking_matrix: ColMatrix,
    /// Each row's position in its block, or among the linking rows.
    row_positions: RowVec<Row>,
}

impl BlockStructure {
    /// Uses the problem's own blocks if it has any, and otherwise detects them.
    pub fn new(problem: &Problem) -> Self {
        let model = &problem.model;
        let labels = problem.blocks.clone().unwrap_or_else(|| detect_blocks(model));
        let mut is_quadratic = ColVec::filled(model.num_cols(), false);
        model.quadratic.iter().for_each(|term| (is_quadratic[term.first], is_quadratic[term.second]) = (true, true));
        let (mut number_of_label, mut blocks, mut master_cols) =
            (FxHashMap::default(), Vec::<DecompositionBlock>::new(), Vec::new());
        let mut col_owners = ColVec::default();
        for col in model.cols() {
            let Some(label) = model.matrix.entries(col).find_map(|(row, _)| labels.0[row]) else {
                col_owners.push(DecompositionColumnOwner::Master(master_cols.len() as u32));
                master_cols.push(col);
                continue;
            };
            let number = *number_of_label.entry(label).or_insert(blocks.len());
            blocks.resize_with(number_of_label.len(), DecompositionBlock::default);
            col_owners.push(DecompositionColumnOwner::Block(number as u32));
            blocks[number].cols.push(col);
            blocks[number].is_quadratic |= is_quadratic[col];
        }
        // The rows of a block without columns are empty. They become linking rows, which the master handles.
        let row_owners: RowVec<_> = labels.0.iter().map(|&label| Some(*number_of_label.get(&label?)? as u32)).collect();
        let (mut linking_rows, mut row_positions) = (Vec::new(), RowVec::default());
        for (row, owner) in row_owners.indexed() {
            let rows = owner.map_or(&mut linking_rows, |block| &mut blocks[block as usize].rows);
            row_positions.push(Row::new(rows.len()));
            rows.push(row);
        }
        let entries_of = |col| {
            let entries = model.matrix.entries(col).filter(|&(row, _)| row_owners[row].is_none());
            entries.map(|(row, value)| (row_positions[row], value))
        };
        let linking_matrix = ColMatrix::from_lines(linking_rows.len(), model.cols().map(entries_of));
        Self {
            row_owners: Arc::new(RowBlockAssignment(row_owners)),
            blocks,
            linking_rows,
            master_cols,
            col_owners,
            linking_matrix,
            row_positions,
        }
    }

    /// The LP of a block's subproblem: its rows and bounds, with zero costs.
    pub fn block_model(&self, model: &Model, block: &DecompositionBlock) -> Model {
        let entries_of = |&col: &Col| {
            let entries = model.matrix.entries(col).filter(|&(row, _)| self.row_owners.0[row].is_some());
            entries.map(|(row, value)| (self.row_positions[row], value))
        };
        Model {
            cost: ColVec::filled(block.cols().len(), 0.0),
            col_lower: block.cols().iter().map(|&col| model.col_lower[col]).collect(),
            col_upper: block.cols().iter().map(|&col| model.col_upper[col]).collect(),
            kind: ColVec::filled(block.cols().len(), ColKind::Continuous),
            row_lower: block.rows().iter().map(|&row| model.row_lower[row]).collect(),
            row_upper: block.rows().iter().map(|&row| model.row_upper[row]).collect(),
            matrix: ColMatrix::from_lines(block.rows().len(), block.cols().iter().map(entries_of)),
            ..Model::default()
        }
    }

    /// A column's reduced cost under the linking rows' `duals`, and the sum of the absolute values of its terms.
    #[inline]
    pub fn reduced_cost(&self, col: Col, cost: f64, duals: &[f64]) -> (f64, f64) {
        let terms = self.linking_matrix.entries(col).map(|(row, value)| value * duals[row.index()]);
        terms.fold((cost, cost.abs()), |(sum, size), term| (sum - term, size + term.abs()))
    }
}
