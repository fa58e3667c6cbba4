//! The postsolve stack: the records of one run of presolve, and the rows and columns that they have saved.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::record::PostsolveRecord;
use crate::index::{ColVec, Idx, IndexVec};
use crate::solution::BasicSolution;

/// A handle to a copy of a row or column that is stored in the postsolve stack.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SavedSparseVector<I> {
    start: usize,
    len: u32,
    #[serde(skip)]
    index: PhantomData<I>,
}

/// The records of one run of presolve, in the order of the reductions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PostsolveStack {
    records: Vec<PostsolveRecord>,
    /// The nonzeros of all saved rows and columns.
    entries: Vec<(u32, f64)>,
}

impl PostsolveStack {
    pub fn push(&mut self, record: impl Into<PostsolveRecord>) {
        self.records.push(record.into());
    }

    /// Stores a copy of a row or column for a record to refer to.
    pub fn save<I: Idx>(&mut self, entries: impl IntoIterator<Item = (I, f64)>) -> SavedSparseVector<I> {
        let start = self.entries.len();
        self.entries.extend(entries.into_iter().map(|(index, value)| (index.index() as u32, value)));
        SavedSparseVector { start, len: (self.entries.len() - start) as u32, index: PhantomData }
    }

    pub fn entries<I: Idx>(&self, line: SavedSparseVector<I>) -> impl Iterator<Item = (I, f64)> {
        self.entries[line.start..][..line.len as usize].iter().map(|&(index, value)| (I::new(index as usize), value))
    }

    /// The scalar product of a saved row or column with a dense vector.
    pub fn dot<I: Idx>(&self, line: SavedSparseVector<I>, values: &IndexVec<I, f64>) -> f64 {
        self.entries(line).map(|(index, value)| value * values[index]).sum()
    }

    /// Undoes all reductions for a feasible point, last to first.
    pub(super) fn undo_primal(&self, values: &mut ColVec<f64>) {
        self.records.iter().rev().for_each(|record| record.as_step().undo_primal(self, values));
    }

    /// Undoes all reductions for an optimal basic solution, last to first.
    pub(super) fn undo_basic(&self, solution: &mut BasicSolution) {
        self.records.iter().rev().for_each(|record| record.as_step().undo_basic(self, solution));
    }

    /// Applies all changes of variables to an original point, first to last.
    pub(super) fn map_forward(&self, values: &mut ColVec<f64>) {
        self.records.iter().for_each(|record| record.as_step().map_forward(values));
    }
}
