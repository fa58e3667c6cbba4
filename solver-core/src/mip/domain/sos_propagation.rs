//! Propagation of special ordered sets (SOS): once a member cannot be zero, those that may not be nonzero together with
//! it are fixed to zero.

use super::{BoundChangeReason, PROPAGATION_TOLERANCE, PropagationDomain};
use crate::bound_change::BoundChange;
use crate::model::SosKind;
use crate::solution::BoundSide;

/// A bound has to be this far from zero to make its column nonzero.
const MIN_NONZERO_BOUND: f64 = 10.0 * PROPAGATION_TOLERANCE;

impl PropagationDomain {
    /// Propagates the bound change at this trail position.
    pub(super) fn propagate_sets(&mut self, position: usize) {
        let BoundChange { col, side, value } = self.trail[position].change;
        if self.instance.model.sos.is_empty()
            || (if side == BoundSide::Lower { value } else { -value }) < MIN_NONZERO_BOUND
        {
            return;
        }
        let instance = self.instance.clone();
        for &(set, own_index) in &instance.sets_of[col] {
            let set = &instance.model.sos[set];
            let min_distance = if set.kind == SosKind::Two { 2 } else { 1 };
            for (_, &(other, _)) in
                set.members.iter().enumerate().filter(|(at, _)| at.abs_diff(own_index) >= min_distance)
            {
                self.tighten(BoundChange::upper(other, 0.0), BoundChangeReason::Sos(position as u32));
                self.tighten(BoundChange::lower(other, 0.0), BoundChangeReason::Sos(position as u32));
            }
            self.work += 4 * set.members.len();
        }
    }
}
