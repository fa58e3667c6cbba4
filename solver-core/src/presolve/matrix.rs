//! A sparse matrix that can be edited, held both by row and by column.
//!
//! Lines are contiguous and unordered. Each entry knows the place of its twin in the crossing line, so that removing
//! it takes constant time. Reading a line counts as work.

use std::cell::Cell;

use super::numerics::cancelling_sum;
use crate::index::{Col, ColVec, Idx, IndexVec, Row};

#[derive(Clone, Copy, Debug)]
pub struct Entry<I> {
    pub at: I,
    twin: u32,
    pub value: f64,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    len: u32,
    room: u32,
}

/// All rows, or all columns.
pub struct Lines<Outer, Inner> {
    spans: IndexVec<Outer, Span>,
    entries: Vec<Entry<Inner>>,
    work: Cell<usize>,
}

impl<Outer: Idx, Inner: Idx> Lines<Outer, Inner> {
    fn with_room(rooms: &[u32]) -> Self {
        let mut end = 0;
        let span = |&room: &u32| {
            end += room as usize;
            Span { start: end - room as usize, len: 0, room }
        };
        let spans = rooms.iter().map(span).collect();
        let mut entries = Vec::with_capacity(2 * end);
        entries.resize(end, Self::blank());
        Self { spans, entries, work: Cell::new(end) }
    }

    fn blank() -> Entry<Inner> {
        Entry { at: Inner::new(0), twin: 0, value: 0.0 }
    }

    pub fn count(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn len(&self, line: Outer) -> usize {
        self.spans[line].len as usize
    }

    #[inline]
    pub fn line(&self, line: Outer) -> &[Entry<Inner>] {
        let Span { start, len, .. } = self.spans[line];
        self.work.set(self.work.get() + len as usize + 1);
        &self.entries[start..start + len as usize]
    }

    #[inline]
    fn entry(&mut self, line: Outer, place: u32) -> &mut Entry<Inner> {
        &mut self.entries[self.spans[line].start + place as usize]
    }

    #[inline]
    fn push(&mut self, line: Outer, entry: Entry<Inner>) {
        let span = &mut self.spans[line];
        if span.len == span.room {
            let old = span.start..span.start + span.len as usize;
            (span.start, span.room) = (self.entries.len(), 2 * span.len + 2);
            self.entries.extend_from_within(old);
            self.entries.resize(span.start + span.room as usize, Self::blank());
        }
        self.entries[span.start + span.len as usize] = entry;
        span.len += 1;
    }

    /// Removes an entry but not its twin.
    #[inline]
    fn detach(&mut self, crossing: &mut Lines<Inner, Outer>, line: Outer, place: u32) {
        self.spans[line].len -= 1;
        let last = self.spans[line].len;
        if place != last {
            let moved = *self.entry(line, last);
            *self.entry(line, place) = moved;
            crossing.entry(moved.at, moved.twin).twin = place;
        }
    }

    fn clear(&mut self, crossing: &mut Lines<Inner, Outer>, line: Outer) {
        for place in 0..self.spans[line].len {
            let entry = *self.entry(line, place);
            crossing.detach(self, entry.at, entry.twin);
        }
        self.spans[line].len = 0;
    }

    /// The size of a line's largest entry.
    pub fn largest(&self, line: Outer) -> f64 {
        self.line(line).iter().fold(0.0, |largest, entry| entry.value.abs().max(largest))
    }
}

pub struct Matrix {
    pub rows: Lines<Row, Col>,
    pub cols: Lines<Col, Row>,
    /// The source row during `add_row`, and otherwise zero.
    spread: ColVec<f64>,
}

impl Matrix {
    /// `entries` holds no zero and no place twice.
    pub fn new(rows: usize, cols: usize, entries: impl Iterator<Item = (Row, Col, f64)> + Clone) -> Self {
        let (mut row_room, mut col_room) = (vec![0; rows], vec![0; cols]);
        entries.clone().for_each(|(row, col, _)| {
            row_room[row.index()] += 1;
            col_room[col.index()] += 1;
        });
        let spread = ColVec::filled(cols, 0.0);
        let mut matrix = Self { rows: Lines::with_room(&row_room), cols: Lines::with_room(&col_room), spread };
        entries.for_each(|(row, col, value)| matrix.insert(row, col, value));
        matrix
    }

    #[inline]
    pub fn row(&self, row: Row) -> &[Entry<Col>] {
        self.rows.line(row)
    }

    #[inline]
    pub fn col(&self, col: Col) -> &[Entry<Row>] {
        self.cols.line(col)
    }

    /// The entries read so far.
    pub fn work(&self) -> usize {
        self.rows.work.get() + self.cols.work.get()
    }

    /// Counts work that was done on a copy of the entries.
    pub fn count_work(&self, work: usize) {
        self.rows.work.set(self.rows.work.get() + work);
    }

    #[inline]
    fn insert(&mut self, row: Row, col: Col, value: f64) {
        let (in_row, in_col) = (self.rows.spans[row].len, self.cols.spans[col].len);
        self.rows.push(row, Entry { at: col, twin: in_col, value });
        self.cols.push(col, Entry { at: row, twin: in_row, value });
    }

    /// An entry's place in its row, found along the shorter of its two lines.
    fn find(&self, row: Row, col: Col) -> Option<u32> {
        if self.rows.len(row) <= self.cols.len(col) {
            self.row(row).iter().position(|entry| entry.at == col).map(|place| place as u32)
        } else {
            self.col(col).iter().find(|entry| entry.at == row).map(|entry| entry.twin)
        }
    }

    pub fn get(&self, row: Row, col: Col) -> f64 {
        self.find(row, col).map_or(0.0, |place| self.rows.entries[self.rows.spans[row].start + place as usize].value)
    }

    fn overwrite(&mut self, row: Row, place: u32, value: f64) {
        let entry = *self.rows.entry(row, place);
        if value == 0.0 {
            self.cols.detach(&mut self.rows, entry.at, entry.twin);
            self.rows.detach(&mut self.cols, row, place);
        } else {
            self.rows.entry(row, place).value = value;
            self.cols.entry(entry.at, entry.twin).value = value;
        }
    }

    /// Replaces an entry by a function of it, and returns the old and the new value. Zero stands for no entry.
    pub fn update(&mut self, row: Row, col: Col, change: impl FnOnce(f64) -> f64) -> (f64, f64) {
        let place = self.find(row, col);
        let old = place.map_or(0.0, |place| self.rows.entry(row, place).value);
        let new = change(old);
        match place {
            Some(place) => self.overwrite(row, place, new),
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
        source.iter().for_each(|&(col, value)| self.spread[col] = factor * value);
        self.count_work(self.rows.len(row) + 2 * source.len());
        // Backwards, since a removal moves the last entry.
        for place in (0..self.rows.spans[row].len).rev() {
            let Entry { at: col, value: old, .. } = *self.rows.entry(row, place);
            let addend = std::mem::take(&mut self.spread[col]);
            if addend != 0.0 {
                let new = cancelling_sum(old, addend);
                self.overwrite(row, place, new);
                changed(col, old, new);
            }
        }
        for &(col, _) in source {
            let new = std::mem::take(&mut self.spread[col]);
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

/// A line's places and values.
pub fn pairs<I: Copy>(line: &[Entry<I>]) -> impl Iterator<Item = (I, f64)> + Clone {
    line.iter().map(|entry| (entry.at, entry.value))
}

/// A line's places and values, but for one.
pub fn pairs_without<I: Copy + PartialEq>(line: &[Entry<I>], skipped: I) -> impl Iterator<Item = (I, f64)> + Clone {
    pairs(line).filter(move |&(at, _)| at != skipped)
}
