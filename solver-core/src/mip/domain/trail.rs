//! The trail: the stack of bound changes that leads from the model's bounds to those of the current node.
//!
//! The start of the trail is global: it holds for every improving solution, and is never undone. Each later entry names
//! its reason, from which conflict analysis works backwards.

use super::bounds::bound_index;
use super::{PROPAGATION_TOLERANCE, PropagationDomain, PropagationFailure};
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// The trail position of a bound that has no local change.
pub const NO_TRAIL_POSITION: u32 = u32::MAX;

/// Why a bound was changed during the tree search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundChangeReason {
    /// A branching decision.
    Decision,
    /// A deduction made outside the domain, for which the domain has no explanation.
    External,
    /// Propagation of the row with this number.
    Row(u32),
    /// Propagation of the nogood with this number.
    Nogood(u32),
    /// The entry at this trail position made another member of a special ordered set nonzero.
    Sos(u32),
}

/// One bound change on the trail, with its reason and what is needed to undo it.
#[derive(Clone, Copy, Debug)]
pub struct TrailEntry {
    pub change: BoundChange,
    /// The bound before the change.
    pub old: f64,
    /// The trail position of the previous local change of the same bound, or `NO_TRAIL_POSITION`.
    pub previous: u32,
    pub reason: BoundChangeReason,
}

/// A position on the trail of bound changes, to which the search can backtrack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TrailMark(usize);

impl PropagationDomain {
    /// Returns the current position. From here on, changes are local.
    pub fn mark(&mut self) -> TrailMark {
        self.at_root = false;
        TrailMark(self.trail.len())
    }

    /// The number of changes since a mark.
    pub fn changes_since(&self, mark: TrailMark) -> usize {
        self.trail.len() - mark.0
    }

    /// The changes that hold everywhere, oldest first.
    pub fn global_changes(&self) -> impl ExactSizeIterator<Item = BoundChange> {
        self.trail[..self.global_trail_len].iter().map(|entry| entry.change)
    }

    /// Applies the bound changes of one branching decision.
    pub fn decide(&mut self, changes: &[BoundChange]) {
        self.at_root = false;
        self.decisions.push(self.trail.len() as u32);
        changes.iter().for_each(|&change| self.tighten(change, BoundChangeReason::Decision));
    }

    /// Fixes a column, as a branching decision.
    pub fn fix(&mut self, col: Col, value: f64) {
        self.decide(&[BoundChange::lower(col, value), BoundChange::upper(col, value)]);
    }

    /// Applies a bound change, unless the bound is already as tight or the node is already infeasible.
    #[inline]
    pub fn tighten(&mut self, change: BoundChange, reason: BoundChangeReason) {
        if self.failure.is_none() && !self.local.implies(change) {
            self.push(change, reason);
        }
    }

    fn push(&mut self, mut change: BoundChange, reason: BoundChangeReason) {
        let (col, side, position) = (change.col, change.side, self.trail.len() as u32);
        let opposite = self.local.get(col, side.opposite());
        let overshoot = if side == BoundSide::Lower { change.value - opposite } else { opposite - change.value };
        // A member of a special ordered set has to be exactly zero, or the same branching would be repeated.
        if overshoot > PROPAGATION_TOLERANCE
            || (overshoot > 0.0 && change.value == 0.0 && !self.instance.sets_of[col].is_empty())
        {
            self.failure = Some(PropagationFailure::CrossedBounds(position));
            self.globally_infeasible |= self.at_root;
        } else if overshoot > 0.0 {
            change.value = opposite;
        }
        let old = std::mem::replace(self.local.get_mut(col, side), change.value);
        let mut previous = NO_TRAIL_POSITION;
        if self.at_root {
            *self.global.get_mut(col, side) = change.value;
            self.global_trail_len += 1;
        } else {
            previous = std::mem::replace(&mut self.last_local_change[bound_index(col, side)], position);
        }
        self.trail.push(TrailEntry { change, old, previous, reason });
        self.work += self.row_propagator.tighten_bound(bound_index(col, side), old, change.value);
        self.mark_changed(col);
    }

    #[inline]
    fn mark_changed(&mut self, col: Col) {
        if !std::mem::replace(&mut self.is_changed[col], true) {
            self.changed.push(col);
        }
    }

    /// The columns whose bounds have changed since the last call of `drain_changed`.
    pub fn changed(&self) -> &[Col] {
        &self.changed
    }

    /// Calls `visit` with each column whose bounds have changed since the last call, and with its lower and upper
    /// bound.
    pub fn drain_changed(&mut self, mut visit: impl FnMut(Col, f64, f64)) {
        for col in self.changed.drain(..) {
            self.is_changed[col] = false;
            visit(col, self.local.lower[col], self.local.upper[col]);
        }
    }

    /// Undoes the local changes since `mark`.
    pub fn backtrack(&mut self, mark: TrailMark) {
        let length = mark.0.max(self.global_trail_len);
        while self.trail.len() > length {
            let Some(TrailEntry { change: BoundChange { col, side, value }, old, previous, .. }) = self.trail.pop()
            else {
                break;
            };
            *self.local.get_mut(col, side) = old;
            self.last_local_change[bound_index(col, side)] = previous;
            self.work += self.row_propagator.relax_bound(bound_index(col, side), value, old);
            self.mark_changed(col);
        }
        let kept = self.decisions.partition_point(|&position| (position as usize) < length);
        self.decisions.truncate(kept);
        self.propagation_head = self.propagation_head.min(length);
        self.row_propagator.unskip_binaries(length);
        self.failure = None;
        self.row_propagator.clear_queue();
    }

    /// Records a bound that holds for every improving solution. Below the root, the bound is applied only at the next
    /// `return_to_root`.
    pub fn tighten_globally(&mut self, change: BoundChange) {
        if self.at_root {
            self.tighten(change, BoundChangeReason::External);
        } else if !self.global.implies(change) {
            self.pending_global_changes.push(change);
        }
    }

    /// Whether `return_to_root` has something to do.
    pub fn has_pending_root_work(&self) -> bool {
        !self.pending_global_changes.is_empty()
            || self.row_propagator.is_over_capacity()
            || self.conflict_pool.is_over_capacity()
    }

    /// Undoes all local changes, applies the pending global ones, deletes learnt rows and nogoods if there are too
    /// many, and propagates. Returns false if no improving solution is left.
    pub fn return_to_root(&mut self) -> bool {
        self.backtrack(TrailMark(0));
        self.at_root = true;
        if self.row_propagator.is_over_capacity() {
            self.remove_unused_rows();
        }
        if self.conflict_pool.is_over_capacity() {
            self.work += self.conflict_pool.remove_unused(&self.global);
        }
        for change in std::mem::take(&mut self.pending_global_changes) {
            self.tighten(change, BoundChangeReason::External);
        }
        self.queue_objective_and_learnt();
        self.propagate()
    }

    /// The opposite of a change. For a continuous column the two share their boundary.
    pub fn negation(&self, change: BoundChange) -> BoundChange {
        let step = if self.instance.integer[change.col] { 1.0 } else { 0.0 };
        match change.side {
            BoundSide::Lower => BoundChange::upper(change.col, change.value - step),
            BoundSide::Upper => BoundChange::lower(change.col, change.value + step),
        }
    }
}
