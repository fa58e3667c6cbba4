//! A compressed sparse matrix with typed indices, stored by column (CSC) or by row (CSR).
//!
//! A *line* is a column of a matrix stored by column, or a row of one stored by row.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use sprs::CsMatI;

use crate::index::{Col, Idx, Row, indices};

/// A sparse matrix stored line by line. `Outer` is the index of a line and `Inner` that of an entry within it. The
/// inner indices of a line ascend, and no zeros are stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SparseMatrix<Outer, Inner> {
    lines: CsMatI<f64, u32, usize>,
    #[serde(skip)]
    index: PhantomData<fn(Outer, Inner)>,
}

/// A matrix in compressed sparse column form.
pub type ColMatrix = SparseMatrix<Col, Row>;
/// A matrix in compressed sparse row form.
pub type RowMatrix = SparseMatrix<Row, Col>;

/// The arrays of a compressed matrix while its lines are added. It is not generic, so its sort is compiled only once.
struct CompressedLinesBuilder {
    start: Vec<usize>,
    index: Vec<u32>,
    value: Vec<f64>,
}

impl CompressedLinesBuilder {
    fn new() -> Self {
        Self { start: vec![0], index: Vec::new(), value: Vec::new() }
    }

    fn push_line(&mut self, entries: &mut [(u32, f64)]) {
        if !entries.is_sorted_by_key(|&(inner, _)| inner) {
            entries.sort_by_key(|&(inner, _)| inner);
        }
        for same in entries.chunk_by(|(a, _), (b, _)| a == b) {
            let sum: f64 = same.iter().map(|&(_, value)| value).sum();
            if sum != 0.0 {
                self.index.push(same[0].0);
                self.value.push(sum);
            }
        }
        self.start.push(self.index.len());
    }

    fn finish(self, inner_count: usize) -> CsMatI<f64, u32, usize> {
        CsMatI::new((self.start.len() - 1, inner_count), self.start, self.index, self.value)
    }
}

impl<Outer: Idx, Inner: Idx> SparseMatrix<Outer, Inner> {
    /// Builds the matrix from its lines, whose entries may come in any order. Repeated entries are added.
    ///
    /// # Panics
    /// If an inner index is not below `inner_count`.
    pub fn from_lines<Line>(inner_count: usize, lines: impl IntoIterator<Item = Line>) -> Self
    where
        Line: IntoIterator<Item = (Inner, f64)>,
    {
        let (mut builder, mut entries) = (CompressedLinesBuilder::new(), Vec::new());
        for line in lines {
            entries.clear();
            entries.extend(line.into_iter().map(|(inner, value)| (inner.index() as u32, value)));
            builder.push_line(&mut entries);
        }
        Self { lines: builder.finish(inner_count), index: PhantomData }
    }

    pub fn outer_count(&self) -> usize {
        self.lines.outer_dims()
    }

    pub fn inner_count(&self) -> usize {
        self.lines.inner_dims()
    }

    pub fn nonzeros(&self) -> usize {
        self.lines.nnz()
    }

    /// The values of all lines, one line after another.
    pub fn values(&self) -> &[f64] {
        self.lines.data()
    }

    /// The inner indices and the values of each line in turn.
    #[inline]
    pub fn lines(&self) -> impl ExactSizeIterator<Item = (&[u32], &[f64])> {
        let (index, value) = (self.lines.indices(), self.lines.data());
        let starts = self.lines.indptr().into_raw_storage();
        starts.windows(2).map(move |ends| (&index[ends[0]..ends[1]], &value[ends[0]..ends[1]]))
    }

    /// The inner indices and the values of one line.
    #[inline]
    pub fn slices(&self, outer: Outer) -> (&[u32], &[f64]) {
        let range = self.lines.indptr().outer_inds_sz(outer.index());
        (&self.lines.indices()[range.clone()], &self.lines.data()[range])
    }

    #[inline]
    pub fn entries(&self, outer: Outer) -> impl DoubleEndedIterator<Item = (Inner, f64)> + ExactSizeIterator + Clone {
        let (index, value) = self.slices(outer);
        index.iter().zip(value).map(|(&inner, &value)| (Inner::new(inner as usize), value))
    }

    /// Every entry, line by line.
    pub fn triplets(&self) -> impl Iterator<Item = (Outer, Inner, f64)> {
        indices(self.outer_count())
            .flat_map(move |outer| self.entries(outer).map(move |(inner, value)| (outer, inner, value)))
    }

    /// The same matrix, stored the other way.
    pub fn transposed(&self) -> SparseMatrix<Inner, Outer> {
        SparseMatrix { lines: self.lines.to_other_storage().transpose_into(), index: PhantomData }
    }
}

impl<Outer: Idx, Inner: Idx> Default for SparseMatrix<Outer, Inner> {
    fn default() -> Self {
        Self { lines: CsMatI::zero((0, 0)), index: PhantomData }
    }
}
