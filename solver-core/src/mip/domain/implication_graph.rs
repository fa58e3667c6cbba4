//! The read-only view of the domain that conflict analysis uses. The entries of the trail are the vertices of the
//! implication graph, and the row, nogood or set that an entry names as its reason gives the edges into it.

use super::bounds::bound_index;
use super::{BoundChangeReason, NO_TRAIL_POSITION, PropagationDomain, PropagationFailure, TrailEntry};
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

impl PropagationDomain {
    /// What has made the current bounds infeasible, if anything has.
    pub fn failure(&self) -> Option<PropagationFailure> {
        self.failure
    }

    /// Whether the last propagation failed in a learnt row or a nogood.
    pub fn failed_in_learnt(&self) -> bool {
        let reason = match self.failure {
            Some(PropagationFailure::Row(row)) => BoundChangeReason::Row(row),
            Some(PropagationFailure::Nogood(nogood)) => BoundChangeReason::Nogood(nogood),
            Some(PropagationFailure::CrossedBounds(position)) => self.trail_entry(position).reason,
            None => return false,
        };
        matches!(reason, BoundChangeReason::Nogood(_))
            || matches!(reason, BoundChangeReason::Row(row) if self.row_propagator.is_learnt(row))
    }

    pub fn trail_len(&self) -> u32 {
        self.trail.len() as u32
    }

    #[inline]
    pub fn trail_entry(&self, position: u32) -> &TrailEntry {
        &self.trail[position as usize]
    }

    /// Whether the entry at this position holds in the entire tree.
    pub fn is_global_entry(&self, position: u32) -> bool {
        (position as usize) < self.global_trail_len
    }

    /// Whether the entry at this position changes a bound of an integer column.
    #[inline]
    pub fn is_integer_entry(&self, position: u32) -> bool {
        self.instance.integer[self.trail_entry(position).change.col]
    }

    /// The position of the last branching decision at or before `position`, where its decision level begins.
    pub fn decision_level_start(&self, position: u32) -> u32 {
        self.decisions.iter().copied().rfind(|&decision| decision <= position).unwrap_or(0)
    }

    /// The position of the last local change of a bound before `end`, or `NO_TRAIL_POSITION`.
    #[inline]
    pub fn last_change_before(&self, col: Col, side: BoundSide, end: u32) -> u32 {
        let mut position = self.last_local_change[bound_index(col, side)];
        while position != NO_TRAIL_POSITION && position >= end {
            position = self.trail_entry(position).previous;
        }
        position
    }

    /// The terms and the right-hand side of a row that is propagated.
    pub fn propagated_row(&self, row: u32) -> (impl ExactSizeIterator<Item = (Col, f64)>, f64) {
        let (terms, rhs) = self.row_propagator.row(row);
        (terms.iter().map(|term| (term.col, term.coefficient)), rhs)
    }

    pub fn nogood_literals(&self, nogood: u32) -> &[BoundChange] {
        self.conflict_pool.get(nogood)
    }
}
