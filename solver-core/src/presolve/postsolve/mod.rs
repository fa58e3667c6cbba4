//! The way back from a reduced model.
//!
//! Each reduction leaves a record, and the records are undone last to first. Before a record is undone, the solution
//! is an optimal basic one of the problem just after that reduction; afterwards, of the problem just before it. A
//! removed row starts out basic with a dual of zero, so a redundant row needs no record.

mod lattice_block;
mod record;
mod stack;

use serde::{Deserialize, Serialize};

pub use self::lattice_block::LatticeBlockRecord;
pub use self::record::{PostsolveStep, active_side};
pub use self::stack::{PostsolveStack, SavedSparseVector};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, IndexVec, Row, RowVec};
use crate::model::Model;
use crate::solution::BasicSolution;

/// The rows or the columns that one presolve kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct OriginalIndexMap<I> {
    originals: IndexVec<I, I>,
    original_count: usize,
}

impl<I: Idx> OriginalIndexMap<I> {
    fn expand<T: Copy>(&self, reduced: &IndexVec<I, T>, removed: T) -> IndexVec<I, T> {
        let mut all = IndexVec::filled(self.original_count, removed);
        self.originals.iter().zip(reduced.iter()).for_each(|(&original, &item)| all[original] = item);
        all
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct PostsolveStage {
    #[serde(rename = "trail")]
    stack: PostsolveStack,
    rows: OriginalIndexMap<Row>,
    cols: OriginalIndexMap<Col>,
    /// The blocks of a lattice reformulation, by their first columns. It is a stage of its own without records.
    #[serde(default)]
    #[serde(rename = "lattices")]
    lattice_blocks: Vec<LatticeBlockRecord>,
}

impl PostsolveStage {
    fn primal(&self, reduced: &ColVec<f64>) -> ColVec<f64> {
        let mut values = self.cols.expand(reduced, 0.0);
        self.lattice_blocks.iter().for_each(|block| block.undo_primal(reduced, &mut values));
        self.stack.undo_primal(&mut values);
        values
    }

    fn basic(&self, reduced: &BasicSolution) -> BasicSolution {
        let mut solution = BasicSolution {
            values: self.cols.expand(&reduced.values, 0.0),
            activities: RowVec::default(),
            duals: self.rows.expand(&reduced.duals, 0.0),
            reduced_costs: self.cols.expand(&reduced.reduced_costs, 0.0),
            basis: Basis {
                cols: self.cols.expand(&reduced.basis.cols, VarStatus::AtLower),
                rows: self.rows.expand(&reduced.basis.rows, VarStatus::Basic),
            },
        };
        self.stack.undo_basic(&mut solution);
        solution
    }

    /// The block of which a reduced column is a multiplier.
    fn lattice_block_of(&self, col: Col) -> Option<&LatticeBlockRecord> {
        let position =
            self.lattice_blocks.binary_search_by_key(&self.cols.originals[col], |block| block.cols[0]).ok()?;
        Some(&self.lattice_blocks[position]).filter(|block| block.multipliers.contains(&col))
    }

    fn reduce(&self, mut values: ColVec<f64>) -> ColVec<f64> {
        self.stack.map_forward(&mut values);
        let mut reduced = self.cols.originals.iter().map(|&col| values[col]).collect();
        self.lattice_blocks.iter().for_each(|block| block.map_forward(&values, &mut reduced));
        reduced
    }
}

/// Maps solutions of a reduced model to the model that it came from. The default changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Postsolve {
    stages: Vec<PostsolveStage>,
}

impl Postsolve {
    pub(super) fn new(stack: PostsolveStack, original: &Model, rows: RowVec<Row>, cols: ColVec<Col>) -> Self {
        let rows = OriginalIndexMap { originals: rows, original_count: original.num_rows() };
        let cols = OriginalIndexMap { originals: cols, original_count: original.num_cols() };
        Self { stages: vec![PostsolveStage { stack, rows, cols, lattice_blocks: Vec::new() }] }
    }

    /// For a lattice reformulation, which serves primal values only. A multiplier counts as its block's first column.
    pub(crate) fn of_lattice_blocks(original: &Model, cols: ColVec<Col>, mut blocks: Vec<LatticeBlockRecord>) -> Self {
        blocks.sort_by_key(|block| block.cols[0]);
        let mut postsolve = Self::new(PostsolveStack::default(), original, RowVec::default(), cols);
        postsolve.stages[0].lattice_blocks = blocks;
        postsolve
    }

    /// For a model that was only turned into a minimisation.
    pub fn identity(model: &Model) -> Self {
        Self::new(PostsolveStack::default(), model, model.rows().collect(), model.cols().collect())
    }

    /// Joins this with the postsolve of a further presolve of the reduced model. If rows were added in between, the
    /// result serves primal values only.
    pub fn then(mut self, later: Postsolve) -> Postsolve {
        self.stages.extend(later.stages);
        self
    }

    /// The original point for any feasible reduced one. Its objective is the same.
    pub fn primal(&self, reduced: &ColVec<f64>) -> ColVec<f64> {
        self.stages.iter().rev().fold(reduced.clone(), |values, stage| stage.primal(&values))
    }

    /// The optimal basic solution of a continuous `original`, in its own sense, for one of the reduced model.
    pub fn basic(&self, original: &Model, reduced: &BasicSolution) -> BasicSolution {
        let mut solution = self.stages.iter().rev().fold(reduced.clone(), |solution, stage| stage.basic(&solution));
        solution.duals.iter_mut().for_each(|dual| *dual = original.sense.sign() * *dual + 0.0);
        BasicSolution::new(original, solution.values, solution.duals, solution.basis)
    }

    /// The solution of a continuous `original`, in its own sense and without a basis, for a point of the `reduced`
    /// model. Each dual is taken to press on a bound, however far off that is, which keeps the duality gap as it is.
    pub fn interior(&self, original: &Model, reduced: &Model, mut point: BasicSolution) -> BasicSolution {
        let status = |dual: f64, lower: f64, upper: f64| match dual {
            _ if lower.is_finite() && (dual > 0.0 || lower == upper) => VarStatus::AtLower,
            _ if upper.is_finite() && dual < 0.0 => VarStatus::AtUpper,
            _ => VarStatus::Basic,
        };
        point.basis = Basis {
            cols: reduced
                .cols()
                .map(|col| status(point.reduced_costs[col], reduced.col_lower[col], reduced.col_upper[col]))
                .collect(),
            rows: reduced
                .rows()
                .map(|row| status(point.duals[row], reduced.row_lower[row], reduced.row_upper[row]))
                .collect(),
        };
        let (values, duals) = (self.primal(&point.values), self.basic(original, &point).duals);
        BasicSolution::new(original, values, duals, Basis::default())
    }

    /// The image of an original point. It may be infeasible, since presolve keeps some optimum and not every point.
    pub fn reduce(&self, original_values: &ColVec<f64>) -> ColVec<f64> {
        self.stages.iter().fold(original_values.clone(), |values, stage| stage.reduce(values))
    }

    /// The column that a reduced one came from. It may have been shifted, or merged with parallel columns.
    pub fn original_col(&self, col: Col) -> Col {
        self.stages.iter().rev().fold(col, |col, stage| stage.cols.originals[col])
    }

    /// If a reduced column is the multiplier of a lattice basis vector, the original columns that it moves.
    pub fn lattice_block(&self, mut col: Col) -> Option<Vec<Col>> {
        for (position, stage) in self.stages.iter().enumerate().rev() {
            if let Some(block) = stage.lattice_block_of(col) {
                let original =
                    |&col: &Col| self.stages[..position].iter().rfold(col, |col, stage| stage.cols.originals[col]);
                return Some(block.cols.iter().map(original).collect());
            }
            col = stage.cols.originals[col];
        }
        None
    }

    pub fn original_row(&self, row: Row) -> Row {
        self.stages.iter().rev().fold(row, |row, stage| stage.rows.originals[row])
    }
}
