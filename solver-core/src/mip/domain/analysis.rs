//! Conflict analysis: finds a few bounds that are to blame for a dead end.
//!
//! A violated row blames enough of its local bounds to stay violated. The latest blamed step is then replaced by
//! the steps that explain it, until only one is left since the last decision.

use std::collections::BinaryHeap;

use super::{Domain, Failure, NONE, Reason, SLACK, SUM_NOISE, least_side, slot};
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// An analysis gives up once it blames this many times the longest nogood.
const GROWTH: usize = 4;
const MOST_RESOLUTIONS: usize = 300;

/// A local bound of a row, and how much of the violation it causes.
#[derive(Clone, Copy, Debug)]
struct Suspect {
    place: u32,
    coefficient: f64,
    share: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Analyser {
    blamed: BinaryHeap<u32>,
    is_blamed: Vec<bool>,
    suspects: Vec<Suspect>,
    /// The result, latest bound first.
    pub nogood: Vec<BoundChange>,
    pub work: usize,
}

impl Domain {
    /// The place of the last local change of a bound before `end`.
    #[inline]
    fn last_before(&self, slot: usize, end: u32) -> u32 {
        let mut place = self.latest[slot];
        while place != NONE && place >= end {
            place = self.trail[place as usize].previous;
        }
        place
    }

    /// Whether the last propagation failed in something learnt.
    pub fn failed_in_learnt(&self) -> bool {
        let reason = match self.failure {
            Some(Failure::Row(row)) => Reason::Row(row),
            Some(Failure::Nogood(nogood)) => Reason::Nogood(nogood),
            Some(Failure::Crossed(place)) => self.trail[place as usize].reason,
            None => Reason::Given,
        };
        matches!(reason, Reason::Nogood(_)) || matches!(reason, Reason::Row(row) if self.linear.is_learnt(row))
    }
}

impl Analyser {
    /// Explains the failure of the last propagation. Returns whether `nogood` holds at most `longest` bounds for it.
    pub fn explain_failure(&mut self, domain: &Domain, longest: usize) -> bool {
        let end = self.start(domain);
        let explained = match domain.failure {
            Some(Failure::Row(row)) => self.blame_stored_row(domain, row, None, end),
            Some(Failure::Nogood(nogood)) => self.blame_nogood(domain, nogood, None, end),
            Some(Failure::Crossed(place)) => {
                let change = domain.trail[place as usize].change;
                self.blame(domain.latest[slot(change.col, change.side.opposite())]);
                self.blame(place);
                self.resolve_latest(domain)
            }
            None => false,
        };
        explained && self.resolve(domain, longest)
    }

    /// As `explain_failure`, for a valid row `terms <= rhs` that the local bounds violate.
    pub fn explain_row(&mut self, domain: &Domain, terms: &[(Col, f64)], rhs: f64, longest: usize) -> bool {
        let end = self.start(domain);
        self.blame_row(domain, terms.iter().copied(), rhs + SLACK, None, end) && self.resolve(domain, longest)
    }

    fn start(&mut self, domain: &Domain) -> u32 {
        self.blamed.drain().for_each(|place| self.is_blamed[place as usize] = false);
        self.is_blamed.resize(self.is_blamed.len().max(domain.trail.len()), false);
        self.nogood.clear();
        domain.trail.len() as u32
    }

    fn blame(&mut self, place: u32) {
        if place != NONE && !std::mem::replace(&mut self.is_blamed[place as usize], true) {
            self.blamed.push(place);
            self.work += 10;
        }
    }

    fn resolve(&mut self, domain: &Domain, longest: usize) -> bool {
        let latest = self.blamed.peek().copied().unwrap_or(0);
        let level = domain.decisions.iter().copied().rfind(|&place| place <= latest).unwrap_or(0);
        let mut resolutions = 0;
        while let Some(&place) = self.blamed.peek() {
            // The second largest entry of a heap is a child of the first.
            let shares_level =
                place >= level && self.blamed.as_slice().iter().skip(1).take(2).any(|&other| other >= level);
            let continuous = !domain.instance.integer[domain.trail[place as usize].change.col];
            if !(shares_level || continuous) {
                self.keep_latest(domain);
            } else if !self.resolve_latest(domain) || resolutions == MOST_RESOLUTIONS {
                return false;
            } else {
                resolutions += 1;
            }
            if self.nogood.len() > longest || self.blamed.len() > GROWTH * longest {
                return false;
            }
        }
        true
    }

    fn pop(&mut self) -> Option<u32> {
        self.blamed.pop().inspect(|&place| self.is_blamed[place as usize] = false)
    }

    fn keep_latest(&mut self, domain: &Domain) {
        let Some(place) = self.pop() else { return };
        let change = domain.trail[place as usize].change;
        self.work += self.nogood.len() / 2;
        if !self.nogood.iter().any(|kept| (kept.col, kept.side) == (change.col, change.side)) {
            self.nogood.push(change);
        }
    }

    /// Replaces the latest blamed step by its explanation, or keeps it if it has none.
    fn resolve_latest(&mut self, domain: &Domain) -> bool {
        let Some(&place) = self.blamed.peek() else { return true };
        let step = domain.trail[place as usize];
        if matches!(step.reason, Reason::Decision | Reason::Given) {
            self.keep_latest(domain);
            return true;
        }
        self.pop();
        match step.reason {
            Reason::Row(row) => self.blame_stored_row(domain, row, Some(domain.negation(step.change)), place),
            Reason::Nogood(nogood) => self.blame_nogood(domain, nogood, Some(step.change), place),
            Reason::Set(cause) if cause as usize >= domain.global_steps => {
                self.blame(cause);
                true
            }
            _ => true,
        }
    }

    fn blame_nogood(&mut self, domain: &Domain, nogood: u32, deduced: Option<BoundChange>, end: u32) -> bool {
        for &literal in domain.nogoods.get(nogood) {
            if deduced.is_some_and(|change| change.col == literal.col && change.side != literal.side)
                || domain.global.implies(literal)
            {
                continue;
            }
            let mut place = domain.last_before(slot(literal.col, literal.side), end);
            let implied_by = |value: f64| {
                if literal.side == BoundSide::Lower { value >= literal.value } else { value <= literal.value }
            };
            while place != NONE && implied_by(domain.trail[place as usize].old) {
                place = domain.trail[place as usize].previous;
            }
            if place == NONE {
                return false;
            }
            self.blame(place);
        }
        true
    }

    fn blame_stored_row(&mut self, domain: &Domain, row: u32, assumed: Option<BoundChange>, end: u32) -> bool {
        let (terms, rhs) = domain.linear.row(row);
        self.blame_row(domain, terms.iter().map(|term| (term.col, term.coefficient)), rhs + 0.5 * SLACK, assumed, end)
    }

    /// Blames bounds from before `end` that, with `assumed`, keep the terms above `rhs`.
    fn blame_row(
        &mut self,
        domain: &Domain,
        terms: impl ExactSizeIterator<Item = (Col, f64)>,
        rhs: f64,
        assumed: Option<BoundChange>,
        end: u32,
    ) -> bool {
        self.work += 2 * terms.len();
        self.suspects.clear();
        let mut excess = -rhs;
        let mut count = |term: f64| excess += term - 0.5 * SUM_NOISE * term.abs();
        for (col, coefficient) in terms {
            if let Some(assumed) = assumed.filter(|assumed| assumed.col == col) {
                count(coefficient * assumed.value);
                continue;
            }
            let (place, global) =
                (domain.last_before(slot(col, least_side(coefficient)), end), domain.global.least(col, coefficient));
            let bound = if place == NONE { global } else { domain.trail[place as usize].change.value };
            count(coefficient * bound);
            if place != NONE && !self.is_blamed[place as usize] {
                self.suspects.push(Suspect { place, coefficient, share: coefficient * (bound - global) });
            }
        }
        if excess.is_nan() || excess < 0.0 {
            return false;
        }
        self.work += 12 * self.suspects.len();
        self.suspects.sort_unstable_by(|a, b| a.share.total_cmp(&b.share).then(b.place.cmp(&a.place)));
        for at in 0..self.suspects.len() {
            let Suspect { mut place, coefficient, .. } = self.suspects[at];
            while place != NONE {
                let step = &domain.trail[place as usize];
                let loss = coefficient * (step.change.value - step.old);
                if loss * (1.0 + SUM_NOISE) > excess {
                    break;
                }
                (excess, place) = (excess - loss * (1.0 + SUM_NOISE), step.previous);
            }
            self.blame(place);
        }
        true
    }
}
