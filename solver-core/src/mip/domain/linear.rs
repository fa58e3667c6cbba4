//! Bound propagation over rows `sum(a x) <= rhs`.
//!
//! A row's *slack* is `rhs` less the least value of its left side. No term can rise by more than the slack, which
//! bounds its column. Terms are sorted by how far they can rise at all, so a scan stops at the first that fits.
//! The binaries come last, and a row remembers how many of them in a row are fixed, so a branch scans each only once.

use super::{Bounds, Domain, Failure, Reason, SLACK, SUM_NOISE, least_side, slot};
use crate::bound_change::BoundChange;
use crate::index::Col;

/// The row that keeps the objective below the cutoff.
const OBJECTIVE: u32 = 0;

/// A continuous column's range has to shrink to this share for the change to be worth following.
const WORTHWHILE: f64 = 0.8;

/// A continuous range below this is not narrowed further.
const LEAST_RANGE: f64 = 1e-3;

/// Larger deduced bounds would spoil the sums.
const LARGEST_BOUND: f64 = 1e9;

/// The learnt rows may hold this many terms, and one for each of the model's.
const LEARNT_TERMS: usize = 4000;

#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub col: Col,
    pub coefficient: f64,
    /// The term deduces nothing while the slack is at least this.
    reach: f64,
}

#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    /// Where the binaries begin, and the first of them that may be open.
    binaries: u32,
    open: u32,
    end: u32,
    rhs: f64,
    /// When it last deduced something.
    used: u64,
}

#[derive(Clone, Copy, Debug)]
struct Activity {
    /// Without the infinite terms.
    slack: f64,
    reach: f64,
    infinite: i32,
    queued: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Linear {
    terms: Vec<Term>,
    spans: Vec<Span>,
    activities: Vec<Activity>,
    /// For each bound, the rows whose least value it sets, with the coefficients.
    watchers: Vec<Vec<(u32, f64)>>,
    queue: std::collections::VecDeque<u32>,
    /// The length of the trail when a row's `open` moved, the row, and the value before.
    skips: Vec<(usize, u32, u32)>,
    model_rows: usize,
    model_terms: usize,
    reviewed: usize,
    clock: u64,
}

impl Linear {
    pub fn new(cols: usize) -> Self {
        Self { watchers: vec![Vec::new(); 2 * cols], ..Self::default() }
    }

    pub fn size(&self) -> usize {
        self.terms.len()
    }

    pub fn row(&self, row: u32) -> (&[Term], f64) {
        let span = &self.spans[row as usize];
        (&self.terms[span.start as usize..span.end as usize], span.rhs)
    }

    pub fn is_learnt(&self, row: u32) -> bool {
        row as usize >= self.model_rows
    }

    fn allowance(&self) -> usize {
        LEARNT_TERMS + self.model_terms
    }

    pub fn is_crowded(&self) -> bool {
        self.terms.len() - self.model_terms > self.allowance()
    }

    /// Follows a bound from `old` to `new`, and returns the work.
    #[inline]
    pub fn follow<const TIGHTER: bool>(&mut self, slot: usize, old: f64, new: f64) -> usize {
        let finite = |bound: f64| if bound.is_finite() { bound } else { 0.0 };
        let (distance, infinite) =
            (finite(new) - finite(old), i32::from(new.is_infinite()) - i32::from(old.is_infinite()));
        let activities = self.activities.as_mut_slice();
        for &(row, coefficient) in &self.watchers[slot] {
            let activity = &mut activities[row as usize];
            activity.slack -= coefficient * distance;
            activity.infinite += infinite;
            if TIGHTER && (activity.slack < activity.reach) & (activity.infinite <= 1) & !activity.queued {
                activity.queued = true;
                self.queue.push_back(row);
            }
        }
        8 + self.watchers[slot].len()
    }

    fn enqueue(&mut self, row: usize) {
        if !std::mem::replace(&mut self.activities[row].queued, true) {
            self.queue.push_back(row as u32);
        }
    }

    pub fn queue_recent(&mut self) {
        self.enqueue(OBJECTIVE as usize);
        (std::mem::replace(&mut self.reviewed, self.spans.len())..self.spans.len()).for_each(|row| self.enqueue(row));
    }

    pub fn next_queued(&mut self) -> Option<u32> {
        self.queue.pop_front().inspect(|&row| self.activities[row as usize].queued = false)
    }

    pub fn clear_queue(&mut self) {
        while self.next_queued().is_some() {}
    }

    fn set_open(&mut self, row: u32, open: u32) {
        let span = &mut self.spans[row as usize];
        span.open = open;
        let reach = |at: u32, end: u32| if at < end { self.terms[at as usize].reach } else { 0.0 };
        self.activities[row as usize].reach = reach(span.start, span.binaries).max(reach(open, span.end)).max(0.0);
    }

    /// Forgets which binaries were fixed beyond this length of the trail.
    pub fn reopen(&mut self, length: usize) {
        while let Some((_, row, open)) = self.skips.pop_if(|skip| skip.0 > length) {
            self.set_open(row, open);
        }
    }

    /// Recomputes a row's activity, and returns the margin for rounding in it.
    fn measure(&mut self, row: u32, bounds: &Bounds) -> f64 {
        let (terms, rhs) = self.row(row);
        let (mut slack, mut infinite, mut size) = (rhs, 0, 0.0);
        for term in terms {
            let least = term.coefficient * bounds.least(term.col, term.coefficient);
            if least.is_finite() {
                slack -= least;
                size += least.abs();
            } else {
                infinite += 1;
            }
        }
        let activity = &mut self.activities[row as usize];
        (activity.slack, activity.infinite) = (slack, infinite);
        SLACK + SUM_NOISE * size
    }
}

impl Domain {
    pub(super) fn add_model_rows(&mut self) {
        let instance = self.instance.clone();
        let model = &instance.model;
        // A convex quadratic part is never negative, so the linear part alone has to stay below the cutoff too.
        self.add_row(model.cost.indexed().map(|(col, &cost)| (col, cost)).filter(|term| term.1 != 0.0), f64::INFINITY);
        for row in model.rows() {
            for (sign, side) in [(1.0, model.row_upper[row]), (-1.0, model.row_lower[row])] {
                if side.is_finite() {
                    self.add_row(instance.rows.entries(row).map(|(col, value)| (col, sign * value)), sign * side);
                }
            }
        }
        (self.linear.model_rows, self.linear.model_terms) = (self.linear.spans.len(), self.linear.terms.len());
        self.linear.queue_recent();
    }

    /// Adds a row that holds for every improving solution. It may be forgotten.
    pub fn add_row(&mut self, terms: impl Iterator<Item = (Col, f64)>, mut rhs: f64) {
        let linear = &mut self.linear;
        let (row, start) = (linear.spans.len() as u32, linear.terms.len());
        for (col, coefficient) in terms {
            if self.global.is_fixed(col) && row != OBJECTIVE {
                let term = coefficient * self.global.lower[col];
                rhs -= term - SUM_NOISE * term.abs();
                continue;
            }
            let share = if self.instance.integer[col] { 1.0 } else { WORTHWHILE };
            let reach = share * coefficient.abs() * (self.global.upper[col] - self.global.lower[col]) - SLACK;
            linear.terms.push(Term { col, coefficient, reach });
            linear.watchers[slot(col, least_side(coefficient))].push((row, coefficient));
        }
        let is_binary = |term: &Term| self.instance.is_binary(term.col);
        linear.terms[start..].sort_by(|a, b| is_binary(a).cmp(&is_binary(b)).then(b.reach.total_cmp(&a.reach)));
        let binaries = (start + linear.terms[start..].partition_point(|term| !is_binary(term))) as u32;
        linear.clock += 1;
        linear.spans.push(Span {
            start: start as u32,
            binaries,
            open: binaries,
            end: linear.terms.len() as u32,
            rhs,
            used: linear.clock,
        });
        linear.activities.push(Activity { slack: 0.0, reach: 0.0, infinite: 0, queued: false });
        linear.set_open(row, binaries);
        linear.measure(row, &self.local);
        self.work += 20 + 12 * (linear.terms.len() - start);
    }

    /// Requires the objective to be at most `cutoff`.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.linear.spans[OBJECTIVE as usize].rhs = cutoff - self.instance.model.offset;
        self.linear.measure(OBJECTIVE, &self.local);
        self.linear.enqueue(OBJECTIVE as usize);
    }

    /// Drops the learnt rows that have been idle longest. Only at the root.
    pub(super) fn rebuild_rows(&mut self) {
        let linear = &mut self.linear;
        let (first, offset) = (linear.model_rows, linear.model_terms);
        let (mut spans, terms) = (linear.spans.split_off(first), linear.terms.split_off(offset));
        for term in &terms {
            let watchers = &mut linear.watchers[slot(term.col, least_side(term.coefficient))];
            watchers.truncate(watchers.partition_point(|watcher| (watcher.0 as usize) < first));
        }
        linear.activities.truncate(first);
        linear.skips.clear();
        linear.reviewed = first;
        spans.sort_by_key(|span| std::cmp::Reverse(span.used));
        for span in spans {
            if 2 * (self.linear.terms.len() - offset) > self.linear.allowance() {
                break;
            }
            let own = &terms[span.start as usize - offset..span.end as usize - offset];
            self.add_row(own.iter().map(|term| (term.col, term.coefficient)), span.rhs);
            self.linear.spans.last_mut().into_iter().for_each(|added| added.used = span.used);
        }
    }

    pub(super) fn propagate_row(&mut self, row: u32) {
        let Span { start, binaries, open, end, .. } = self.linear.spans[row as usize];
        self.work += 8;
        let mut margin = None;
        if self.scan(row, start..binaries, &mut margin) && self.scan(row, open..end, &mut margin) {
            let terms = &self.linear.terms[open as usize..end as usize];
            let fixed = terms.iter().take_while(|term| self.local.is_fixed(term.col)).count();
            if fixed > 0 {
                self.linear.skips.push((self.trail.len(), row, open));
                self.linear.set_open(row, open + fixed as u32);
                self.work += fixed;
            }
        }
    }

    /// Returns false if the rest of the row need not be looked at. The running slack gathers rounding errors, so it is
    /// recomputed, which gives the `margin`, before anything is concluded from it.
    #[inline]
    fn scan(&mut self, row: u32, mut places: std::ops::Range<u32>, margin: &mut Option<f64>) -> bool {
        loop {
            let Activity { slack, infinite, .. } = self.linear.activities[row as usize];
            if infinite > 1 || slack == f64::INFINITY || self.failure.is_some() {
                return false;
            }
            let violated = infinite == 0 && slack < -margin.unwrap_or(SLACK);
            let (room, mut change) = (slack.max(0.0) + margin.unwrap_or(SLACK), None);
            while !violated && change.is_none() {
                let next = self.linear.terms[..places.end as usize].get(places.start as usize);
                let Some(&term) = next.filter(|term| slack < term.reach) else { return true };
                change = self.deduce(term, room, slack, infinite);
                places.start += u32::from(change.is_none() || margin.is_some());
                self.work += 3;
            }
            if margin.is_none() {
                *margin = Some(self.linear.measure(row, &self.local));
                self.work += self.linear.row(row).0.len();
                continue;
            }
            self.linear.spans[row as usize].used = self.linear.clock;
            match change {
                Some(change) => self.tighten(change, Reason::Row(row)),
                None => self.failure = Some(Failure::Row(row)),
            }
        }
    }

    /// The bound that a term gets, if it is worth having. `room` is the slack with its margin.
    #[inline]
    fn deduce(&self, term: Term, room: f64, slack: f64, infinite: i32) -> Option<BoundChange> {
        let Term { col, coefficient, .. } = term;
        let (range, size) = (self.local.upper[col] - self.local.lower[col], coefficient.abs());
        if infinite == 0 && size * range <= room {
            return None;
        }
        let least = self.local.least(col, coefficient);
        let value = match (infinite, least.is_finite()) {
            (0, _) => least + room / coefficient,
            (_, false) => (room + slack.min(0.0)) / coefficient,
            _ => return None,
        };
        // From here on the bound is an upper one, of the column times `sign`.
        let sign = 1_f64.copysign(coefficient);
        let (mut new, old) = (sign * value, sign * self.local.least(col, -coefficient));
        let worthwhile = if self.instance.integer[col] {
            new = (new + SLACK).floor();
            new < old && (range < 1000.0 || old - new > 0.05 * range.min(old.abs()))
        } else {
            let scale = if range.is_finite() { range } else { old.abs().max(1.0) };
            old.is_infinite() || (range > LEAST_RANGE && old - new > (1.0 - WORTHWHILE) * scale)
        };
        let side = least_side(coefficient).opposite();
        (worthwhile && new.abs() < LARGEST_BOUND).then_some(BoundChange { col, side, value: sign * new + 0.0 })
    }
}
