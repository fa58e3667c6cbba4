//! The queue of the rows, or the columns, that have changed since the rules last saw them. A *line* is a row or a
//! column.

use std::collections::VecDeque;

use crate::index::{Idx, IndexVec, indices};

/// A line with more nonzeros than this is *long*. It waits until no short line is queued, so that many changes to it
/// cost only one visit.
pub const MAX_SHORT_LENGTH: usize = 40;

/// The bit of a line's flags that is set while it is in the queue.
const QUEUED_FLAG: u8 = 1;

/// A presolve pass that looks only at what has changed since its last call. Its value is its bit in a line's flags.
#[derive(Clone, Copy)]
pub enum IncrementalPresolvePass {
    ImpliedFreeSubstitution = 2,
    GcdRounding = 4,
}

/// One of the two parts of a presolve queue: the short rows or columns, or the long ones.
#[derive(Clone, Copy)]
pub enum PresolveQueuePart {
    Short,
    Long,
}

/// The changed rows, or columns, that presolve's rules have yet to visit.
pub struct PresolveQueue<I> {
    short: VecDeque<I>,
    long: VecDeque<I>,
    /// For each line, `QUEUED_FLAG` and the bit of each incremental pass that has not seen its last change.
    flags: IndexVec<I, u8>,
}

impl<I: Idx> PresolveQueue<I> {
    pub fn with_all(count: usize) -> Self {
        Self { short: indices(count).collect(), long: VecDeque::new(), flags: IndexVec::filled(count, u8::MAX) }
    }

    /// Queues a line with `len` nonzeros unless it is queued already, and marks it as changed for all incremental
    /// passes.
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

    /// Marks a line as changed for one pass only.
    #[inline]
    pub fn mark_changed(&mut self, line: I, pass: IncrementalPresolvePass) {
        self.flags[line] |= pass as u8;
    }

    /// Whether the line has changed since this pass last asked.
    #[inline]
    pub fn take_changed(&mut self, line: I, pass: IncrementalPresolvePass) -> bool {
        let changed = self.flags[line] & pass as u8 != 0;
        self.flags[line] &= !(pass as u8);
        changed
    }
}
