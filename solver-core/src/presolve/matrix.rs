//! The editable sparse matrix of presolve, stored both by row and by column.
//!
//! A *line* is a row or a column. Its nonzeros are contiguous and unordered. Each nonzero knows the position of its
//! copy in the other orientation, so that removing it takes constant time. Reading a line counts as work.

use std::cell::Cell;

use super::numerics::cancelling_sum;
use crate::index::{Col, ColVec, Idx, IndexVec, Row};

/// One nonzero in a row or column of presolve's matrix.
#[derive(Clone, Copy, Debug)]
pub struct PresolveNonzero<I> {
    /// The column if the nonzero is stored in a row, and the row if it is stored in a column.
    pub index: I,
    /// The position of the same nonzero within the line `index` of the other orientation.
    transposed_position: u32,
    pub value: f64,
}

/// Where the nonzeros of one row or column lie in the shared array, and how many fit there.
#[derive(Clone, Copy, Default)]
struct SparseVectorExtent {
    start: usize,
    len: u32,
    capacity: u32,
}

/// All rows, or all columns, of presolve's matrix, as sparse vectors that can grow and shrink.
pub struct EditableSparseVectors<Outer, Inner> {
    extents: IndexVec<Outer, SparseVectorExtent>,
    entries: Vec<PresolveNonzero<Inner>>,
    /// The number of nonzeros read so far.
    work: Cell<usize>,
}

impl<Outer: Idx, Inner: Idx> EditableSparseVectors<Outer, Inner> {
    fn with_capacities(capacities: &[u32]) -> Self {
        let mut end = 0;
        let extent = |&capacity: &u32| {
            end += capacity as usize;
            SparseVectorExtent { start: end - capacity as usize, len: 0, capacity }
        };
        let extents = capacities.iter().map(extent).collect();
        let mut entries = Vec::with_capacity(2 * end);
        entries.resize(end, Self::blank());
        Self { extents, entries, work: Cell::new(end) }
    }

    fn blank() -> PresolveNonzero<Inner> {
        PresolveNonzero { index: Inner::new(0), transposed_position: 0, value: 0.0 }
    }

    /// The number of lines.
    pub fn count(&self) -> usize {
        self.extents.len()
    }

    /// The number of nonzeros in a line.
    #[inline]
    pub fn len(&self, line: Outer) -> usize {
        self.extents[line].len as usize
    }

    #[inline]
    pub fn line(&self, line: Outer) -> &[PresolveNonzero<Inner>] {
        let SparseVectorExtent { start, len, .. } = self.extents[line];
        self.work.set(self.work.get() + len as usize + 1);
        &self.entries[start..start + len as usize]
    }

    #[inline]
    fn entry(&mut self, line: Outer, position: u32) -> &mut PresolveNonzero<Inner> {
        &mut self.entries[self.extents[line].start + position as usize]
    }

    /// Appends a nonzero. A full line first moves to the end of the array, with about twice the capacity.
    #[inline]
    fn push(&mut self, line: Outer, entry: PresolveNonzero<Inner>) {
        let extent = &mut self.extents[line];
        if extent.len == extent.capacity {
            let old = extent.start..extent.start + extent.len as usize;
            (extent.start, extent.capacity) = (self.entries.len(), 2 * extent.len + 2);
            self.entries.extend_from_within(old);
            self.entries.resize(extent.start + extent.capacity as usize, Self::blank());
        }
        self.entries[extent.start + extent.len as usize] = entry;
        extent.len += 1;
    }

    /// Removes a nonzero from this orientation only. The line's last nonzero takes its position.
    #[inline]
    fn detach(&mut self, crossing: &mut EditableSparseVectors<Inner, Outer>, line: Outer, position: u32) {
        self.extents[line].len -= 1;
        let last = self.extents[line].len;
        if position != last {
            let moved = *self.entry(line, last);
            *self.entry(line, position) = moved;
            crossing.entry(moved.index, moved.transposed_position).transposed_position = position;
        }
    }

    /// Removes all nonzeros of a line, from both orientations.
    fn clear(&mut self, crossing: &mut EditableSparseVectors<Inner, Outer>, line: Outer) {
        for position in 0..self.extents[line].len {
            let entry = *self.entry(line, position);
            crossing.detach(self, entry.index, entry.transposed_position);
        }
        self.extents[line].len = 0;
    }

    /// The largest absolute value in a line.
    pub fn max_abs(&self, line: Outer) -> f64 {
        self.line(line).iter().fold(0.0, |largest, entry| entry.value.abs().max(largest))
    }
}

/// The constraint matrix during presolve, which can be read by row or by column and edited in place.
pub struct PresolveMatrix {
    pub rows: EditableSparseVectors<Row, Col>,
    pub cols: EditableSparseVectors<Col, Row>,
    /// A dense copy of the source row during `add_row`, and otherwise all zero.
    scattered_row: ColVec<f64>,
}

impl PresolveMatrix {
    /// `entries` must contain no zero and no duplicate.
    pub fn new(rows: usize, cols: usize, entries: impl Iterator<Item = (Row, Col, f64)> + Clone) -> Self {
        let (mut row_capacities, mut col_capacities) = (vec![0; rows], vec![0; cols]);
        entries.clone().for_each(|(row, col, _)| {
            row_capacities[row.index()] += 1;
            col_capacities[col.index()] += 1;
        });
        let scattered_row = ColVec::filled(cols, 0.0);
        let mut matrix = Self {
            rows: EditableSparseVectors::with_capacities(&row_capacities),
            cols: EditableSparseVectors::with_capacities(&col_capacities),
            scattered_row,
        };
        entries.for_each(|(row, col, value)| matrix.insert(row, col, value));
        matrix
    }

    #[inline]
    pub fn row(&self, row: Row) -> &[PresolveNonzero<Col>] {
        self.rows.line(row)
    }

    #[inline]
    pub fn col(&self, col: Col) -> &[PresolveNonzero<Row>] {
        self.cols.line(col)
    }

    /// The number of nonzeros read so far, which is presolve's measure of work.
    pub fn work(&self) -> usize {
        self.rows.work.get() + self.cols.work.get()
    }

    /// Counts work that was done on a copy of the entries.
    pub fn count_work(&self, work: usize) {
        self.rows.work.set(self.rows.work.get() + work);
    }

    #[inline]
    fn insert(&mut self, row: Row, col: Col, value: f64) {
        let (in_row, in_col) = (self.rows.extents[row].len, self.cols.extents[col].len);
        self.rows.push(row, PresolveNonzero { index: col, transposed_position: in_col, value });
        self.cols.push(col, PresolveNonzero { index: row, transposed_position: in_row, value });
    }

    /// The position of a nonzero in its row. The search runs along the shorter of its row and column.
    fn find(&self, row: Row, col: Col) -> Option<u32> {
        if self.rows.len(row) <= self.cols.len(col) {
            self.row(row).iter().position(|entry| entry.index == col).map(|position| position as u32)
        } else {
            self.col(col).iter().find(|entry| entry.index == row).map(|entry| entry.transposed_position)
        }
    }

    pub fn get(&self, row: Row, col: Col) -> f64 {
        self.find(row, col)
            .map_or(0.0, |position| self.rows.entries[self.rows.extents[row].start + position as usize].value)
    }

    fn overwrite(&mut self, row: Row, position: u32, value: f64) {
        let entry = *self.rows.entry(row, position);
        if value == 0.0 {
            self.cols.detach(&mut self.rows, entry.index, entry.transposed_position);
            self.rows.detach(&mut self.cols, row, position);
        } else {
            self.rows.entry(row, position).value = value;
            self.cols.entry(entry.index, entry.transposed_position).value = value;
        }
    }

    /// Replaces a coefficient by a function of it, and returns the old and the new value. Zero means that there is no
    /// entry.
    pub fn update(&mut self, row: Row, col: Col, change: impl FnOnce(f64) -> f64) -> (f64, f64) {
        let position = self.find(row, col);
        let old = position.map_or(0.0, |position| self.rows.entry(row, position).value);
        let new = change(old);
        match position {
            Some(position) => self.overwrite(row, position, new),
            None if new != 0.0 => self.insert(row, col, new),
            None => {}
        }
        (old, new)
    }

    /// Adds `factor * source` to a row, and reports each changed entry with its old and new value.
    pub fn add_row(&mut self, row: Row, factor: f64, source: &[(Col, f64)], mut changed: impl FnMut(Col, f64, f64)) {
        let lookups = || source.iter().map(|&(col, _)| self.cols.len(col)).sum::<usize>();
        if source.len() == 1 || lookups() < self.rows.len(row) {
            for &(col, value) in source {
                let (old, new) = self.update(row, col, |old| cancelling_sum(old, factor * value));
                changed(col, old, new);
            }
            return;
        }
        source.iter().for_each(|&(col, value)| self.scattered_row[col] = factor * value);
        self.count_work(self.rows.len(row) + 2 * source.len());
        // The loop runs backwards, since a removal moves the last nonzero into the gap.
        for position in (0..self.rows.extents[row].len).rev() {
            let PresolveNonzero { index: col, value: old, .. } = *self.rows.entry(row, position);
            let addend = std::mem::take(&mut self.scattered_row[col]);
            if addend != 0.0 {
                let new = cancelling_sum(old, addend);
                self.overwrite(row, position, new);
                changed(col, old, new);
            }
        }
        for &(col, _) in source {
            let new = std::mem::take(&mut self.scattered_row[col]);
            if new != 0.0 {
                self.insert(row, col, new);
                changed(col, 0.0, new);
            }
        }
    }

    pub fn clear_row(&mut self, row: Row) {
        self.rows.clear(&mut self.cols, row);
    }

    pub fn clear_col(&mut self, col: Col) {
        self.cols.clear(&mut self.rows, col);
    }
}

/// The indices and values of a line's nonzeros.
pub fn pairs<I: Copy>(line: &[PresolveNonzero<I>]) -> impl Iterator<Item = (I, f64)> + Clone {
    line.iter().map(|entry| (entry.index, entry.value))
}

/// The indices and values of a line's nonzeros, except the one at index `skipped`.
pub fn pairs_without<I: Copy + PartialEq>(
    line: &[PresolveNonzero<I>],
    skipped: I,
) -> impl Iterator<Item = (I, f64)> + Clone {
    pairs(line).filter(move |&(index, _)| index != skipped)
}
