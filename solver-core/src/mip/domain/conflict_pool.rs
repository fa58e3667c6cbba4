//! The conflict pool: learnt nogoods, propagated with the two-watched-literals scheme of SAT solvers.
//!
//! A nogood is a set of bounds, its literals, that cannot all hold. It watches two literals that do not hold yet, and
//! is only looked at when one of those comes to hold. Once a single literal is left, its negation is enforced.

use super::bounds::bound_index;
use super::{BoundChangeReason, DomainBounds, PropagationDomain, PropagationFailure};
use crate::bound_change::BoundChange;
use crate::solution::BoundSide;

/// With more nogoods than this, about half are deleted at the next return to the root.
const MAX_NOGOODS: usize = 3000;

/// With more literals than this in all nogoods together, about half are deleted at the next return to the root.
const MAX_NOGOOD_LITERALS: usize = 100_000;

/// The range of one nogood's literals in the conflict pool, and when it was last of use.
#[derive(Clone, Copy, Debug)]
struct StoredNogood {
    start: usize,
    end: usize,
    /// The pool's clock when the nogood last deduced something.
    last_used: u64,
}

/// The pool of nogoods that conflict analysis has learnt.
#[derive(Clone, Debug, Default)]
pub struct ConflictPool {
    /// The literals of all nogoods. The first two of each nogood are watched.
    literals: Vec<BoundChange>,
    stored: Vec<StoredNogood>,
    /// For each bound, the nogoods that watch it, with the value at which their literal holds.
    watchers: Vec<Vec<(u32, f64)>>,
    /// The nogoods from this one on are new since the last call of `queue_recent`.
    first_unqueued: usize,
    /// New nogoods, all of whose literals have to be checked once.
    queue: Vec<u32>,
    /// Counts the nogoods that have been added.
    clock: u64,
}

impl ConflictPool {
    pub fn new(cols: usize) -> Self {
        Self { watchers: vec![Vec::new(); 2 * cols], ..Self::default() }
    }

    pub fn get(&self, nogood: u32) -> &[BoundChange] {
        let nogood = &self.stored[nogood as usize];
        &self.literals[nogood.start..nogood.end]
    }

    fn add(&mut self, literals: impl Iterator<Item = BoundChange>, last_used: u64) {
        let (nogood, start) = (self.stored.len() as u32, self.literals.len());
        self.literals.extend(literals);
        self.stored.push(StoredNogood { start, end: self.literals.len(), last_used });
        for literal in self.literals[start..].iter().take(2) {
            self.watchers[bound_index(literal.col, literal.side)].push((nogood, literal.value));
        }
    }

    pub fn queue_recent(&mut self) {
        self.queue
            .extend(std::mem::replace(&mut self.first_unqueued, self.stored.len()) as u32..self.stored.len() as u32);
    }

    pub fn is_over_capacity(&self) -> bool {
        self.stored.len() > MAX_NOGOODS || self.literals.len() > MAX_NOGOOD_LITERALS
    }

    /// Keeps the most recently used nogoods, up to half of the pool's capacity, without the literals that hold
    /// globally. Returns the work.
    pub fn remove_unused(&mut self, global: &DomainBounds) -> usize {
        let (literals, mut stored) = (std::mem::take(&mut self.literals), std::mem::take(&mut self.stored));
        for literal in stored.iter().flat_map(|nogood| literals[nogood.start..nogood.end].iter().take(2)) {
            self.watchers[bound_index(literal.col, literal.side)].clear();
        }
        stored.sort_by_key(|nogood| std::cmp::Reverse(nogood.last_used));
        for nogood in stored.iter().take(MAX_NOGOODS / 2) {
            if self.literals.len() < MAX_NOGOOD_LITERALS / 2 {
                self.add(
                    literals[nogood.start..nogood.end].iter().copied().filter(|&literal| !global.implies(literal)),
                    nogood.last_used,
                );
            }
        }
        self.first_unqueued = 0;
        self.queue.clear();
        2 * literals.len()
    }
}

impl PropagationDomain {
    /// Adds bounds that no improving solution satisfies together. They are ordered by when they came to hold, latest
    /// first.
    pub fn add_nogood(&mut self, literals: &[BoundChange]) {
        match *literals {
            [] => self.globally_infeasible = true,
            [only] => self.tighten_globally(self.negation(only)),
            _ => {
                self.conflict_pool.clock += 1;
                self.conflict_pool.add(literals.iter().copied(), self.conflict_pool.clock);
            }
        }
    }

    /// Checks all literals of one queued nogood. Returns false if the queue is empty.
    pub(super) fn propagate_new_nogood(&mut self) -> bool {
        let Some(nogood) = self.conflict_pool.queue.pop() else { return false };
        let mut undecided = self.conflict_pool.get(nogood).iter().filter(|&&literal| !self.local.implies(literal));
        match (undecided.next().copied(), undecided.next()) {
            (None, _) => self.failure = Some(PropagationFailure::Nogood(nogood)),
            (Some(last), None) => self.tighten(self.negation(last), BoundChangeReason::Nogood(nogood)),
            _ => {}
        }
        self.work += 10;
        true
    }

    /// Visits the nogoods that watch the bound which was changed at this trail position.
    pub(super) fn propagate_nogoods(&mut self, position: usize) {
        let BoundChange { col, side, value } = self.trail[position].change;
        let changed_bound = bound_index(col, side);
        let mut at = 0;
        while at < self.conflict_pool.watchers[changed_bound].len() && self.failure.is_none() {
            let (nogood, watched_value) = self.conflict_pool.watchers[changed_bound][at];
            let falls_short = if side == BoundSide::Lower { value < watched_value } else { value > watched_value };
            if !falls_short && self.move_watch(nogood, changed_bound) {
                self.conflict_pool.watchers[changed_bound].swap_remove(at);
            } else {
                at += 1;
            }
        }
    }

    /// The nogood's watched literal on `changed_bound` has come to hold. Returns true if the nogood now watches another
    /// literal instead. Otherwise the nogood is already satisfied, or deduces a bound, or is violated.
    fn move_watch(&mut self, nogood: u32, changed_bound: usize) -> bool {
        let StoredNogood { start, end, .. } = self.conflict_pool.stored[nogood as usize];
        let literals = &mut self.conflict_pool.literals[start..end];
        if literals.len() < 2 {
            self.failure = Some(PropagationFailure::Nogood(nogood));
            return false;
        }
        if bound_index(literals[0].col, literals[0].side) == changed_bound {
            literals.swap(0, 1);
        }
        let other = literals[0];
        let opposite = self.negation(other);
        self.work += 8;
        if self.local.implies(opposite) {
            return false;
        }
        let literals = &mut self.conflict_pool.literals[start..end];
        let undecided = literals[2..].iter().position(|&literal| !self.local.implies(literal));
        self.work += undecided.unwrap_or(end - start);
        if let Some(at) = undecided {
            literals.swap(1, at + 2);
            self.conflict_pool.watchers[bound_index(literals[1].col, literals[1].side)]
                .push((nogood, literals[1].value));
            return true;
        }
        self.conflict_pool.stored[nogood as usize].last_used = self.conflict_pool.clock;
        if self.local.implies(other) {
            self.failure = Some(PropagationFailure::Nogood(nogood));
        } else {
            self.tighten(opposite, BoundChangeReason::Nogood(nogood));
        }
        false
    }
}
