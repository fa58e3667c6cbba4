//! The rows or columns that have changed since the rules last saw them.

use std::collections::VecDeque;

use crate::index::{Idx, IndexVec, indices};

/// A longer line waits until no short one does, so that many changes to it cost one visit.
pub const SHORT_LINE: usize = 40;

const QUEUED: u8 = 1;

/// The slower passes that look only at what has changed. Each has its own mark.
#[derive(Clone, Copy)]
pub enum Reader {
    Substitution = 2,
    Rounding = 4,
}

pub struct Agenda<I> {
    short: VecDeque<I>,
    long: VecDeque<I>,
    marks: IndexVec<I, u8>,
}

impl<I: Idx> Agenda<I> {
    pub fn with_all(count: usize) -> Self {
        Self { short: indices(count).collect(), long: VecDeque::new(), marks: IndexVec::filled(count, u8::MAX) }
    }

    #[inline]
    pub fn touch(&mut self, line: I, len: usize) {
        if std::mem::replace(&mut self.marks[line], u8::MAX) & QUEUED == 0 {
            if len <= SHORT_LINE { &mut self.short } else { &mut self.long }.push_back(line);
        }
    }

    pub fn pop(&mut self, long: bool) -> Option<I> {
        let line = if long { &mut self.long } else { &mut self.short }.pop_front()?;
        self.marks[line] &= !QUEUED;
        Some(line)
    }

    pub fn waiting(&self) -> usize {
        self.short.len()
    }

    pub fn shuffle(&mut self) {
        fastrand::Rng::with_seed(self.short.len() as u64).shuffle(self.short.make_contiguous());
    }

    pub fn is_empty(&self) -> bool {
        self.short.is_empty() && self.long.is_empty()
    }

    pub fn has_short(&self) -> bool {
        !self.short.is_empty()
    }

    /// Shows a line to one reader only.
    #[inline]
    pub fn mark(&mut self, line: I, reader: Reader) {
        self.marks[line] |= reader as u8;
    }

    /// Whether the line has changed since this reader last asked.
    #[inline]
    pub fn take(&mut self, line: I, reader: Reader) -> bool {
        let changed = self.marks[line] & reader as u8 != 0;
        self.marks[line] &= !(reader as u8);
        changed
    }
}
