//! Learnt sets of bounds that cannot all hold. Each watches two of its bounds that do not hold yet, and once only
//! one is left, its opposite is enforced.

use super::{Bounds, Domain, Failure, Reason, slot};
use crate::bound_change::BoundChange;
use crate::solution::BoundSide;

const MOST_NOGOODS: usize = 3000;
const MOST_LITERALS: usize = 100_000;

#[derive(Clone, Copy, Debug)]
struct Span {
    start: usize,
    end: usize,
    /// When it last deduced something.
    used: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Nogoods {
    /// The first two of each nogood are watched.
    literals: Vec<BoundChange>,
    spans: Vec<Span>,
    /// For each bound, the nogoods that watch it and the value at which they wake.
    watchers: Vec<Vec<(u32, f64)>>,
    reviewed: usize,
    queue: Vec<u32>,
    clock: u64,
}

impl Nogoods {
    pub fn new(cols: usize) -> Self {
        Self { watchers: vec![Vec::new(); 2 * cols], ..Self::default() }
    }

    pub fn get(&self, nogood: u32) -> &[BoundChange] {
        let span = &self.spans[nogood as usize];
        &self.literals[span.start..span.end]
    }

    fn add(&mut self, literals: impl Iterator<Item = BoundChange>, used: u64) {
        let (nogood, start) = (self.spans.len() as u32, self.literals.len());
        self.literals.extend(literals);
        self.spans.push(Span { start, end: self.literals.len(), used });
        for literal in self.literals[start..].iter().take(2) {
            self.watchers[slot(literal.col, literal.side)].push((nogood, literal.value));
        }
    }

    pub fn queue_recent(&mut self) {
        self.queue.extend(std::mem::replace(&mut self.reviewed, self.spans.len()) as u32..self.spans.len() as u32);
    }

    pub fn is_crowded(&self) -> bool {
        self.spans.len() > MOST_NOGOODS || self.literals.len() > MOST_LITERALS
    }

    /// Keeps the half that was used last, and returns the work.
    pub fn thin_out(&mut self, global: &Bounds) -> usize {
        let (literals, mut spans) = (std::mem::take(&mut self.literals), std::mem::take(&mut self.spans));
        for literal in spans.iter().flat_map(|span| literals[span.start..span.end].iter().take(2)) {
            self.watchers[slot(literal.col, literal.side)].clear();
        }
        spans.sort_by_key(|span| std::cmp::Reverse(span.used));
        for span in spans.iter().take(MOST_NOGOODS / 2) {
            if self.literals.len() < MOST_LITERALS / 2 {
                self.add(
                    literals[span.start..span.end].iter().copied().filter(|&literal| !global.implies(literal)),
                    span.used,
                );
            }
        }
        self.reviewed = 0;
        self.queue.clear();
        2 * literals.len()
    }
}

impl Domain {
    /// Adds bounds that no improving solution meets together. Those that came to hold last come first.
    pub fn add_nogood(&mut self, literals: &[BoundChange]) {
        match *literals {
            [] => self.exhausted = true,
            [only] => self.tighten_globally(self.negation(only)),
            _ => {
                self.nogoods.clock += 1;
                self.nogoods.add(literals.iter().copied(), self.nogoods.clock);
            }
        }
    }

    /// Looks at all of one nogood under review, and returns false if there is none.
    pub(super) fn propagate_new_nogood(&mut self) -> bool {
        let Some(nogood) = self.nogoods.queue.pop() else { return false };
        let mut open = self.nogoods.get(nogood).iter().filter(|&&literal| !self.local.implies(literal));
        match (open.next().copied(), open.next()) {
            (None, _) => self.failure = Some(Failure::Nogood(nogood)),
            (Some(last), None) => self.tighten(self.negation(last), Reason::Nogood(nogood)),
            _ => {}
        }
        self.work += 10;
        true
    }

    pub(super) fn propagate_nogoods(&mut self, place: usize) {
        let BoundChange { col, side, value } = self.trail[place].change;
        let own = slot(col, side);
        let mut at = 0;
        while at < self.nogoods.watchers[own].len() && self.failure.is_none() {
            let (nogood, wakes_at) = self.nogoods.watchers[own][at];
            let asleep = if side == BoundSide::Lower { value < wakes_at } else { value > wakes_at };
            if !asleep && self.move_watch(nogood, own) {
                self.nogoods.watchers[own].swap_remove(at);
            } else {
                at += 1;
            }
        }
    }

    /// Returns whether the nogood has found another bound to watch in place of the one in slot `own`.
    fn move_watch(&mut self, nogood: u32, own: usize) -> bool {
        let Span { start, end, .. } = self.nogoods.spans[nogood as usize];
        let literals = &mut self.nogoods.literals[start..end];
        if literals.len() < 2 {
            self.failure = Some(Failure::Nogood(nogood));
            return false;
        }
        if slot(literals[0].col, literals[0].side) == own {
            literals.swap(0, 1);
        }
        let other = literals[0];
        let opposite = self.negation(other);
        self.work += 8;
        if self.local.implies(opposite) {
            return false;
        }
        let literals = &mut self.nogoods.literals[start..end];
        let open = literals[2..].iter().position(|&literal| !self.local.implies(literal));
        self.work += open.unwrap_or(end - start);
        if let Some(at) = open {
            literals.swap(1, at + 2);
            self.nogoods.watchers[slot(literals[1].col, literals[1].side)].push((nogood, literals[1].value));
            return true;
        }
        self.nogoods.spans[nogood as usize].used = self.nogoods.clock;
        if self.local.implies(other) {
            self.failure = Some(Failure::Nogood(nogood));
        } else {
            self.tighten(opposite, Reason::Nogood(nogood));
        }
        false
    }
}
