//! The way back from a reduced model.
//!
//! Each reduction leaves a record, and the records are undone last to first. Before a record is undone, the solution
//! is an optimal basic one of the problem just after that reduction; afterwards, of the problem just before it. A
//! removed row starts out basic with a dual of zero, so a redundant row needs no record.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::discrete::bounds;
use super::rules::{dual, fixed, forcing, parallel_cols, parallel_rows, short_rows, slack, substitution, yielding};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, IndexVec, Row, RowVec};
use crate::lattice::Parametrisation;
use crate::model::Model;
use crate::solution::{BasicSolution, BoundSide};

/// A row or column as it was, kept in the trail.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Saved<I> {
    start: usize,
    len: u32,
    #[serde(skip)]
    index: PhantomData<I>,
}

pub trait Undo {
    /// Extends any feasible point.
    fn primal(&self, _trail: &Trail, _values: &mut ColVec<f64>) {}

    /// Extends an optimal basic solution, all but its activities.
    fn basic(&self, trail: &Trail, solution: &mut BasicSolution);

    /// Maps a point forwards, if the reduction changed what a column stands for.
    fn redo(&self, _values: &mut ColVec<f64>) {}
}

macro_rules! records {
    ($($module:ident::$name:ident,)*) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum Record {
            $($name($module::$name),)*
        }

        impl Record {
            fn undo(&self) -> &dyn Undo {
                match self {
                    $(Record::$name(record) => record,)*
                }
            }
        }

        $(impl From<$module::$name> for Record {
            fn from(record: $module::$name) -> Record {
                Record::$name(record)
            }
        })*
    };
}

records! {
    bounds::Shifted,
    dual::TightRow,
    fixed::Fixed,
    forcing::Forcing,
    parallel_cols::MergedCols,
    parallel_rows::MergedRows,
    short_rows::BoundsFromRow,
    slack::Slacks,
    substitution::Substituted,
    yielding::Yielding,
}

/// The records of one presolve.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Trail {
    records: Vec<Record>,
    entries: Vec<(u32, f64)>,
}

impl Trail {
    pub fn push(&mut self, record: impl Into<Record>) {
        self.records.push(record.into());
    }

    pub fn save<I: Idx>(&mut self, entries: impl IntoIterator<Item = (I, f64)>) -> Saved<I> {
        let start = self.entries.len();
        self.entries.extend(entries.into_iter().map(|(at, value)| (at.index() as u32, value)));
        Saved { start, len: (self.entries.len() - start) as u32, index: PhantomData }
    }

    pub fn entries<I: Idx>(&self, line: Saved<I>) -> impl Iterator<Item = (I, f64)> {
        self.entries[line.start..][..line.len as usize].iter().map(|&(at, value)| (I::new(at as usize), value))
    }

    pub fn dot<I: Idx>(&self, line: Saved<I>, values: &IndexVec<I, f64>) -> f64 {
        self.entries(line).map(|(at, value)| value * values[at]).sum()
    }
}

/// The bound at which a nonbasic variable stands. Between equal bounds the sign of its dual decides, and the status is
/// made to agree, since an earlier reduction may tell the two apart.
pub fn active_side(status: &mut VarStatus, dual: f64, bounds_are_equal: bool) -> Option<BoundSide> {
    if bounds_are_equal && *status != VarStatus::Basic {
        *status = if dual >= 0.0 { VarStatus::AtLower } else { VarStatus::AtUpper };
    }
    match status {
        VarStatus::AtLower => Some(BoundSide::Lower),
        VarStatus::AtUpper => Some(BoundSide::Upper),
        VarStatus::Basic | VarStatus::Free => None,
    }
}

/// The rows or the columns that one presolve kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Kept<I> {
    originals: IndexVec<I, I>,
    original_count: usize,
}

impl<I: Idx> Kept<I> {
    fn expand<T: Copy>(&self, reduced: &IndexVec<I, T>, removed: T) -> IndexVec<I, T> {
        let mut all = IndexVec::filled(self.original_count, removed);
        self.originals.iter().zip(reduced.iter()).for_each(|(&original, &item)| all[original] = item);
        all
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stage {
    trail: Trail,
    rows: Kept<Row>,
    cols: Kept<Col>,
    /// The blocks of a lattice reformulation, by their first columns. It is a stage of its own without records.
    #[serde(default)]
    lattices: Vec<Parametrisation>,
}

impl Stage {
    fn primal(&self, reduced: &ColVec<f64>) -> ColVec<f64> {
        let mut values = self.cols.expand(reduced, 0.0);
        self.lattices.iter().for_each(|lattice| lattice.primal(reduced, &mut values));
        self.trail.records.iter().rev().for_each(|record| record.undo().primal(&self.trail, &mut values));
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
        self.trail.records.iter().rev().for_each(|record| record.undo().basic(&self.trail, &mut solution));
        solution
    }

    /// The block of which a reduced column is a multiplier.
    fn lattice_of(&self, col: Col) -> Option<&Parametrisation> {
        let place = self.lattices.binary_search_by_key(&self.cols.originals[col], |lattice| lattice.cols[0]).ok()?;
        Some(&self.lattices[place]).filter(|lattice| lattice.multipliers.contains(&col))
    }

    fn reduce(&self, mut values: ColVec<f64>) -> ColVec<f64> {
        self.trail.records.iter().for_each(|record| record.undo().redo(&mut values));
        let mut reduced = self.cols.originals.iter().map(|&col| values[col]).collect();
        self.lattices.iter().for_each(|lattice| lattice.reduce(&values, &mut reduced));
        reduced
    }
}

/// Maps solutions of a reduced model to the model that it came from. The default changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Postsolve {
    stages: Vec<Stage>,
}

impl Postsolve {
    pub(super) fn new(trail: Trail, original: &Model, rows: RowVec<Row>, cols: ColVec<Col>) -> Self {
        let rows = Kept { originals: rows, original_count: original.num_rows() };
        let cols = Kept { originals: cols, original_count: original.num_cols() };
        Self { stages: vec![Stage { trail, rows, cols, lattices: Vec::new() }] }
    }

    /// For a lattice reformulation, which serves primal values only. A multiplier counts as its block's first column.
    pub(crate) fn of_lattices(original: &Model, cols: ColVec<Col>, mut lattices: Vec<Parametrisation>) -> Self {
        lattices.sort_by_key(|lattice| lattice.cols[0]);
        let mut postsolve = Self::new(Trail::default(), original, RowVec::default(), cols);
        postsolve.stages[0].lattices = lattices;
        postsolve
    }

    /// For a model that was only turned into a minimisation.
    pub fn identity(model: &Model) -> Self {
        Self::new(Trail::default(), model, model.rows().collect(), model.cols().collect())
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
        for (place, stage) in self.stages.iter().enumerate().rev() {
            if let Some(lattice) = stage.lattice_of(col) {
                let original =
                    |&col: &Col| self.stages[..place].iter().rfold(col, |col, stage| stage.cols.originals[col]);
                return Some(lattice.cols.iter().map(original).collect());
            }
            col = stage.cols.originals[col];
        }
        None
    }

    pub fn original_row(&self, row: Row) -> Row {
        self.stages.iter().rev().fold(row, |row, stage| stage.rows.originals[row])
    }
}
