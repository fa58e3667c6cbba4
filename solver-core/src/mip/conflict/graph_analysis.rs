//! Conflict analysis with the first unique implication point (1-UIP), as in SAT solvers and in Achterberg's extension
//! to MIP: finds a few bounds that make a node infeasible, and so form a nogood.
//!
//! The *conflict set* starts with enough local bounds of a violated row to keep it violated. Its latest bound change is
//! then replaced by the changes that explain it (resolution), until only one is left from the last decision level.
//! Changes of continuous columns are resolved at every level, if they have an explanation.

use std::collections::BinaryHeap;

use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::mip::domain::{
    BoundChangeReason, NO_TRAIL_POSITION, PROPAGATION_TOLERANCE, PropagationDomain, PropagationFailure, minimising_side,
};
use crate::solution::BoundSide;
use crate::tolerance::SUM_ROUNDING_ERROR;

/// An analysis gives up once its conflict set is this many times as large as the longest nogood allowed.
const MAX_CONFLICT_SET_GROWTH: usize = 4;

/// An analysis gives up after this many resolution steps.
const MAX_RESOLUTION_STEPS: usize = 300;

/// A local bound of a violated row that may enter the conflict set.
#[derive(Clone, Copy, Debug)]
struct ConflictCandidate {
    position: u32,
    coefficient: f64,
    /// How much the local bound adds to the row's minimum activity, compared with the global bound.
    contribution: f64,
}

/// Derives a nogood from an infeasible node by 1-UIP conflict analysis, with scratch space that is reused.
#[derive(Clone, Debug, Default)]
pub struct FirstUipAnalyser {
    /// The trail positions of the bound changes that have yet to be resolved or moved to the nogood.
    conflict_set: BinaryHeap<u32>,
    in_conflict_set: Vec<bool>,
    candidates: Vec<ConflictCandidate>,
    /// The result, latest bound first.
    pub nogood: Vec<BoundChange>,
    pub work: usize,
}

impl FirstUipAnalyser {
    /// Analyses the failure of the last propagation. Returns whether it has found a nogood of at most `max_length`
    /// bounds, which is then in `nogood`.
    pub fn explain_failure(&mut self, domain: &PropagationDomain, max_length: usize) -> bool {
        let end = self.reset(domain);
        let explained = match domain.failure() {
            Some(PropagationFailure::Row(row)) => self.add_stored_row_reasons(domain, row, None, end),
            Some(PropagationFailure::Nogood(nogood)) => self.add_nogood_reasons(domain, nogood, None, end),
            Some(PropagationFailure::CrossedBounds(position)) => {
                let change = domain.trail_entry(position).change;
                self.add_to_conflict(domain.last_change_before(change.col, change.side.opposite(), end));
                self.add_to_conflict(position);
                self.resolve_latest(domain)
            }
            None => false,
        };
        explained && self.resolve_to_first_uip(domain, max_length)
    }

    /// As `explain_failure`, for a valid row `terms <= rhs` that the local bounds violate.
    pub fn explain_row(
        &mut self,
        domain: &PropagationDomain,
        terms: &[(Col, f64)],
        rhs: f64,
        max_length: usize,
    ) -> bool {
        let end = self.reset(domain);
        self.add_row_reasons(domain, terms.iter().copied(), rhs + PROPAGATION_TOLERANCE, None, end)
            && self.resolve_to_first_uip(domain, max_length)
    }

    /// Clears the last analysis, and returns the length of the trail.
    fn reset(&mut self, domain: &PropagationDomain) -> u32 {
        self.conflict_set.drain().for_each(|position| self.in_conflict_set[position as usize] = false);
        self.in_conflict_set.resize(self.in_conflict_set.len().max(domain.trail_len() as usize), false);
        self.nogood.clear();
        domain.trail_len()
    }

    fn add_to_conflict(&mut self, position: u32) {
        if position != NO_TRAIL_POSITION && !std::mem::replace(&mut self.in_conflict_set[position as usize], true) {
            self.conflict_set.push(position);
            self.work += 10;
        }
    }

    /// Empties the conflict set into the nogood, latest change first. Returns false if it gives up.
    fn resolve_to_first_uip(&mut self, domain: &PropagationDomain, max_length: usize) -> bool {
        let latest = self.conflict_set.peek().copied().unwrap_or(0);
        let level_start = domain.decision_level_start(latest);
        let mut resolutions = 0;
        while let Some(&position) = self.conflict_set.peek() {
            // The second latest change is at index 1 or 2, since the second largest entry of a heap is a child of the
            // root.
            let shares_level = position >= level_start
                && self.conflict_set.as_slice().iter().skip(1).take(2).any(|&other| other >= level_start);
            let continuous = !domain.is_integer_entry(position);
            if !(shares_level || continuous) {
                self.move_latest_to_nogood(domain);
            } else if !self.resolve_latest(domain) || resolutions == MAX_RESOLUTION_STEPS {
                return false;
            } else {
                resolutions += 1;
            }
            if self.nogood.len() > max_length || self.conflict_set.len() > MAX_CONFLICT_SET_GROWTH * max_length {
                return false;
            }
        }
        true
    }

    fn pop(&mut self) -> Option<u32> {
        self.conflict_set.pop().inspect(|&position| self.in_conflict_set[position as usize] = false)
    }

    /// Moves the latest change of the conflict set to the nogood, unless the nogood already holds a tighter change of
    /// the same bound.
    fn move_latest_to_nogood(&mut self, domain: &PropagationDomain) {
        let Some(position) = self.pop() else { return };
        let change = domain.trail_entry(position).change;
        self.work += self.nogood.len() / 2;
        if !self.nogood.iter().any(|kept| (kept.col, kept.side) == (change.col, change.side)) {
            self.nogood.push(change);
        }
    }

    /// Replaces the latest change in the conflict set by its explanation, or moves it to the nogood if it has none.
    fn resolve_latest(&mut self, domain: &PropagationDomain) -> bool {
        let Some(&position) = self.conflict_set.peek() else { return true };
        let entry = *domain.trail_entry(position);
        if matches!(entry.reason, BoundChangeReason::Decision | BoundChangeReason::External) {
            self.move_latest_to_nogood(domain);
            return true;
        }
        self.pop();
        match entry.reason {
            BoundChangeReason::Row(row) => {
                self.add_stored_row_reasons(domain, row, Some(domain.negation(entry.change)), position)
            }
            BoundChangeReason::Nogood(nogood) => self.add_nogood_reasons(domain, nogood, Some(entry.change), position),
            BoundChangeReason::Sos(cause) if !domain.is_global_entry(cause) => {
                self.add_to_conflict(cause);
                true
            }
            _ => true,
        }
    }

    /// Adds the earliest changes before `end` that make a nogood's literals hold, except for the literal that `deduced`
    /// negates.
    fn add_nogood_reasons(
        &mut self,
        domain: &PropagationDomain,
        nogood: u32,
        deduced: Option<BoundChange>,
        end: u32,
    ) -> bool {
        for &literal in domain.nogood_literals(nogood) {
            if deduced.is_some_and(|change| change.col == literal.col && change.side != literal.side)
                || domain.global.implies(literal)
            {
                continue;
            }
            let mut position = domain.last_change_before(literal.col, literal.side, end);
            let implied_by = |value: f64| {
                if literal.side == BoundSide::Lower { value >= literal.value } else { value <= literal.value }
            };
            while position != NO_TRAIL_POSITION && implied_by(domain.trail_entry(position).old) {
                position = domain.trail_entry(position).previous;
            }
            if position == NO_TRAIL_POSITION {
                return false;
            }
            self.add_to_conflict(position);
        }
        true
    }

    fn add_stored_row_reasons(
        &mut self,
        domain: &PropagationDomain,
        row: u32,
        assumed: Option<BoundChange>,
        end: u32,
    ) -> bool {
        let (terms, rhs) = domain.propagated_row(row);
        self.add_row_reasons(domain, terms, rhs + 0.5 * PROPAGATION_TOLERANCE, assumed, end)
    }

    /// Adds changes from before `end` that, together with `assumed`, keep the terms above `rhs`. As long as the row
    /// stays violated, bounds are relaxed to earlier ones, starting with those that contribute least. Returns false if
    /// the row is not violated.
    fn add_row_reasons(
        &mut self,
        domain: &PropagationDomain,
        terms: impl ExactSizeIterator<Item = (Col, f64)>,
        rhs: f64,
        assumed: Option<BoundChange>,
        end: u32,
    ) -> bool {
        self.work += 2 * terms.len();
        self.candidates.clear();
        let mut excess = -rhs;
        let mut add_term = |term: f64| excess += term - 0.5 * SUM_ROUNDING_ERROR * term.abs();
        for (col, coefficient) in terms {
            if let Some(assumed) = assumed.filter(|assumed| assumed.col == col) {
                add_term(coefficient * assumed.value);
                continue;
            }
            let (position, global) = (
                domain.last_change_before(col, minimising_side(coefficient), end),
                domain.global.minimising_bound(col, coefficient),
            );
            let bound = if position == NO_TRAIL_POSITION { global } else { domain.trail_entry(position).change.value };
            add_term(coefficient * bound);
            if position != NO_TRAIL_POSITION && !self.in_conflict_set[position as usize] {
                self.candidates.push(ConflictCandidate {
                    position,
                    coefficient,
                    contribution: coefficient * (bound - global),
                });
            }
        }
        if excess.is_nan() || excess < 0.0 {
            return false;
        }
        self.work += 12 * self.candidates.len();
        self.candidates
            .sort_unstable_by(|a, b| a.contribution.total_cmp(&b.contribution).then(b.position.cmp(&a.position)));
        for at in 0..self.candidates.len() {
            let ConflictCandidate { mut position, coefficient, .. } = self.candidates[at];
            while position != NO_TRAIL_POSITION {
                let entry = domain.trail_entry(position);
                let loss = coefficient * (entry.change.value - entry.old);
                if loss * (1.0 + SUM_ROUNDING_ERROR) > excess {
                    break;
                }
                (excess, position) = (excess - loss * (1.0 + SUM_ROUNDING_ERROR), entry.previous);
            }
            self.add_to_conflict(position);
        }
        true
    }
}
