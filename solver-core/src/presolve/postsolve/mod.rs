//! Postsolve maps a solution of the reduced model back to the original model.
//!
//! Each reduction pushes a record on the postsolve stack, and the records are undone last to first. Before a record is
//! undone, the solution is an optimal basic solution of the model just after that reduction. Afterwards it is one of
//! the model just before it. A removed row starts out basic with a dual of zero, so a redundant row needs no record.
//!
//! A `Postsolve` is serialised, so the names and shapes of its types are a stored format.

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

/// The original index of each row, or each column, that one run of presolve kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct OriginalIndexMap<I> {
    originals: IndexVec<I, I>,
    original_count: usize,
}

impl<I: Idx> OriginalIndexMap<I> {
    /// Scatters a reduced vector to the original indices, and fills the others with `removed`.
    fn expand<T: Copy>(&self, reduced: &IndexVec<I, T>, removed: T) -> IndexVec<I, T> {
        let mut all = IndexVec::filled(self.original_count, removed);
        self.originals.iter().zip(reduced.iter()).for_each(|(&original, &item)| all[original] = item);
        all
    }
}

/// The postsolve of a single run of presolve, or of a single lattice reformulation.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct PresolveRunPostsolve {
    #[serde(rename = "trail")]
    stack: PostsolveStack,
    rows: OriginalIndexMap<Row>,
    cols: OriginalIndexMap<Col>,
    /// The blocks of a lattice reformulation, sorted by their first columns. Such a stage has an empty stack.
    #[serde(default, rename = "lattices")]
    lattice_blocks: Vec<LatticeBlockRecord>,
}

impl PresolveRunPostsolve {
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

    /// The lattice block of which a reduced column is a multiplier, if any.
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

/// The map from solutions of a reduced model to solutions of the model that it came from. The default changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Postsolve {
    stages: Vec<PresolveRunPostsolve>,
}

impl Postsolve {
    pub(super) fn new(stack: PostsolveStack, original: &Model, rows: RowVec<Row>, cols: ColVec<Col>) -> Self {
        let rows = OriginalIndexMap { originals: rows, original_count: original.num_rows() };
        let cols = OriginalIndexMap { originals: cols, original_count: original.num_cols() };
        Self { stages: vec![PresolveRunPostsolve { stack, rows, cols, lattice_blocks: Vec::new() }] }
    }

    /// The postsolve of a lattice reformulation, which restores primal values only. In `cols`, the original index of a
    /// multiplier is the first column of its block.
    pub(crate) fn of_lattice_blocks(original: &Model, cols: ColVec<Col>, mut blocks: Vec<LatticeBlockRecord>) -> Self {
        blocks.sort_by_key(|block| block.cols[0]);
        let mut postsolve = Self::new(PostsolveStack::default(), original, RowVec::default(), cols);
        postsolve.stages[0].lattice_blocks = blocks;
        postsolve
    }

    /// The postsolve of a model that was only turned into a minimisation.
    pub fn identity(model: &Model) -> Self {
        Self::new(PostsolveStack::default(), model, model.rows().collect(), model.cols().collect())
    }

    /// Chains this with the postsolve of a further presolve of the reduced model. If rows were added in between, the
    /// result restores primal values only.
    pub fn then(mut self, later: Postsolve) -> Postsolve {
        self.stages.extend(later.stages);
        self
    }

    /// Maps any feasible point of the reduced model to an original point with the same objective.
    pub fn primal(&self, reduced: &ColVec<f64>) -> ColVec<f64> {
        self.stages.iter().rev().fold(reduced.clone(), |values, stage| stage.primal(&values))
    }

    /// Maps an optimal basic solution of the reduced model to one of the LP or QP `original`, in the original's sense.
    pub fn basic(&self, original: &Model, reduced: &BasicSolution) -> BasicSolution {
        let mut solution = self.stages.iter().rev().fold(reduced.clone(), |solution, stage| stage.basic(&solution));
        solution.duals.iter_mut().for_each(|dual| *dual = original.sense.sign() * *dual + 0.0);
        BasicSolution::new(original, solution.values, solution.duals, solution.basis)
    }

    /// Maps a primal-dual point of the `reduced` model, such as the barrier method's, to a solution of the LP or QP
    /// `original`, in the original's sense and without a basis.
    ///
    /// A row or column with a nonzero dual is treated as nonbasic at the bound that the sign selects, however far away
    /// that bound is. This preserves the duality gap.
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

    /// Maps an original point to the reduced model. The result may be infeasible, since presolve keeps some optimum and
    /// not every feasible point.
    pub fn reduce(&self, original_values: &ColVec<f64>) -> ColVec<f64> {
        self.stages.iter().fold(original_values.clone(), |values, stage| stage.reduce(values))
    }

    /// The column that a reduced one came from. It may have been shifted, or merged with parallel columns.
    pub fn original_col(&self, col: Col) -> Col {
        self.stages.iter().rev().fold(col, |col, stage| stage.cols.originals[col])
    }

    /// If a reduced column is the multiplier of a lattice basis vector, the original columns of its block.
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

    /// The row that a reduced one came from.
    pub fn original_row(&self, row: Row) -> Row {
        self.stages.iter().rev().fold(row, |row, stage| stage.rows.originals[row])
    }
}
