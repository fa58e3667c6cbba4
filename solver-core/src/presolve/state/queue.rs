//! The rows or columns that have changed since the rules last saw them.

use std::collections::VecDeque;

use crate::index::{Idx, IndexVec, indices};

/// A longer line waits until no short one does, so that many changes to it cost one visit.
pub const MAX_SHORT_LENGTH: usize = 40;

const QUEUED_FLAG: u8 = 1;

/// The slower passes that look only at what has changed. Each has its own mark.
#[derive(Clone, Copy)]
pub enum IncrementalPresolvePass {
    ImpliedFreeSubstitution = 2,
    GcdRounding = 4,
}

#[derive(Clone, Copy)]
pub enum PresolveQueuePart {
    Short,
    Long,
}

pub struct PresolveQueue<I> {
    short: VecDeque<I>,
    long: VecDeque<I>,
    flags: IndexVec<I, u8>,
}

impl<I: Idx> PresolveQueue<I> {
    pub fn with_all(count: usize) -> Self {
        Self { short: indices(count).collect(), long: VecDeque::new(), flags: IndexVec::filled(count, u8::MAX) }
    }

    #[inline]
    pub fn push_changed(&mut self, line: I, len: usize) {
        if std::mem::replace(&mut self.flags[line], u8::MAX) & QUEUED_FLAG == 0 {
            if len <= MAX_SHORT_LENGTH { &mut self.short } else { &mut self.long }.push_back(line);
        }
    }

    pub fn pop(&mut self, part: PresolveQueuePart) -> Option<I> {
        let line = match part {
            PresolveQueuePart::Short => self.short.pop_front()?,
            PresolveQueuePart::Long => self.long.pop_front()?,
        };
        self.flags[line] &= !QUEUED_FLAG;
        Some(line)
    }

    pub fn num_short(&self) -> usize {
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
    pub fn mark_changed(&mut self, line: I, pass: IncrementalPresolvePass) {
        self.flags[line] |= pass as u8;
    }

    /// Whether the line has changed since this reader last asked.
    #[inline]
    pub fn take_changed(&mut self, line: I, pass: IncrementalPresolvePass) -> bool {
        let changed = self.flags[line] & pass as u8 != 0;
        self.flags[line] &= !(pass as u8);
        changed
    }
}
