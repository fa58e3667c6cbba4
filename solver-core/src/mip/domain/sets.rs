//! Propagation of special ordered sets: once a member cannot be zero, those that may not join it are.

use super::{Domain, Reason, SLACK};
use crate::bound_change::BoundChange;
use crate::model::SosKind;
use crate::solution::BoundSide;

/// A bound has to be this far from zero to make its column nonzero.
const NONZERO: f64 = 10.0 * SLACK;

impl Domain {
    pub(super) fn propagate_sets(&mut self, place: usize) {
        let BoundChange { col, side, value } = self.trail[place].change;
        if self.instance.model.sos.is_empty() || (if side == BoundSide::Lower { value } else { -value }) < NONZERO {
            return;
        }
        let instance = self.instance.clone();
        for &(set, own) in &instance.sets_of[col] {
            let set = &instance.model.sos[set];
            let nearest = if set.kind == SosKind::Two { 2 } else { 1 };
            for (_, &(other, _)) in set.members.iter().enumerate().filter(|(at, _)| at.abs_diff(own) >= nearest) {
                self.tighten(BoundChange::upper(other, 0.0), Reason::Set(place as u32));
                self.tighten(BoundChange::lower(other, 0.0), Reason::Set(place as u32));
            }
            self.work += 4 * set.members.len();
        }
    }
}
