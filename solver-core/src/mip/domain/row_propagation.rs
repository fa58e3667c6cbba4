//! Activity-based bound tightening on linear rows `sum(a x) <= rhs`.
//!
//! A row's *slack* is `rhs` minus its minimum activity. No term can rise above its minimum by more than the slack,
//! which bounds its column. Terms are sorted by how far they can rise at all, so a scan stops at the first that fits
//! within the slack. The binaries come last. A scan skips the leading binaries that are already fixed, so that each is
//! scanned only once on the way down the tree.

use super::bounds::bound_index;
use super::{
    BoundChangeReason, DomainBounds, PROPAGATION_TOLERANCE, PropagationDomain, PropagationFailure, minimising_side,
};
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::tolerance::SUM_ROUNDING_ERROR;

/// The row that keeps the objective below the cutoff.
const OBJECTIVE_ROW: u32 = 0;

/// A continuous column's bound is tightened only if its range shrinks to at most this share.
const MAX_REMAINING_RANGE_SHARE: f64 = 0.8;

/// A continuous range below this is not narrowed further.
const MIN_CONTINUOUS_RANGE: f64 = 1e-3;

/// Bounds of this size or more are not deduced, since they would cause large rounding errors in the activities.
const MAX_DEDUCED_BOUND: f64 = 1e9;

/// The learnt rows may hold this many terms, plus one for each term of the model's rows.
const BASE_LEARNT_TERM_CAPACITY: usize = 4000;

/// One term of a row in bound propagation.
#[derive(Clone, Copy, Debug)]
pub struct PropagatedTerm {
    pub col: Col,
    pub coefficient: f64,
    /// The term cannot tighten its column's bound while the row's slack is at least this.
    threshold: f64,
}

/// A row `terms <= rhs` in bound propagation, as a range in the array of all terms.
#[derive(Clone, Copy, Debug)]
struct PropagatedRow {
    start: u32,
    /// Where the binaries begin.
    first_binary: u32,
    /// The binaries before this position are fixed.
    first_unfixed: u32,
    end: u32,
    rhs: f64,
    /// The propagator's clock when the row last deduced something.
    last_used: u64,
}

/// The part of a propagated row's state that is updated with every bound change.
#[derive(Clone, Copy, Debug)]
struct PropagatedRowSlack {
    /// The right-hand side minus the finite terms of the minimum activity.
    slack: f64,
    /// The largest threshold among the terms that are not skipped.
    threshold: f64,
    /// How many terms of the minimum activity are infinite.
    infinite_terms: i32,
    queued: bool,
}

/// Records that a row has begun to skip more fixed binaries, so that backtracking can undo it.
#[derive(Clone, Copy, Debug)]
struct FixedBinarySkip {
    trail_len: usize,
    row: u32,
    old_first_unfixed: u32,
}

/// The bound propagator for linear rows: the objective cutoff, the model's rows, and then the learnt ones.
#[derive(Clone, Debug, Default)]
pub struct LinearRowPropagator {
    terms: Vec<PropagatedTerm>,
    rows: Vec<PropagatedRow>,
    slack_states: Vec<PropagatedRowSlack>,
    /// For each bound, the rows in whose minimum activity it takes part, with the coefficients.
    rows_of_bound: Vec<Vec<(u32, f64)>>,
    queue: std::collections::VecDeque<u32>,
    /// The skips that backtracking has to undo, in the order of the trail.
    skips: Vec<FixedBinarySkip>,
    model_rows: usize,
    model_terms: usize,
    /// The rows from this one on are new since the last call of `queue_recent`.
    first_unqueued: usize,
    /// Counts the rows that have been added.
    clock: u64,
}

impl LinearRowPropagator {
    pub fn new(cols: usize) -> Self {
        Self { rows_of_bound: vec![Vec::new(); 2 * cols], ..Self::default() }
    }

    pub fn size(&self) -> usize {
        self.terms.len()
    }

    pub fn row(&self, row: u32) -> (&[PropagatedTerm], f64) {
        let stored = &self.rows[row as usize];
        (&self.terms[stored.start as usize..stored.end as usize], stored.rhs)
    }

    pub fn is_learnt(&self, row: u32) -> bool {
        row as usize >= self.model_rows
    }

    fn learnt_term_capacity(&self) -> usize {
        BASE_LEARNT_TERM_CAPACITY + self.model_terms
    }

    pub fn is_over_capacity(&self) -> bool {
        self.terms.len() - self.model_terms > self.learnt_term_capacity()
    }

    /// Updates the activities after a bound was tightened, and queues the rows that may propagate. Returns the work.
    #[inline]
    pub fn tighten_bound(&mut self, bound: usize, old: f64, new: f64) -> usize {
        self.update_activities::<true>(bound, old, new)
    }

    /// Updates the activities after backtracking has relaxed a bound, and returns the work.
    #[inline]
    pub fn relax_bound(&mut self, bound: usize, old: f64, new: f64) -> usize {
        self.update_activities::<false>(bound, old, new)
    }

    #[inline]
    fn update_activities<const TIGHTER: bool>(&mut self, bound: usize, old: f64, new: f64) -> usize {
        let finite = |bound: f64| if bound.is_finite() { bound } else { 0.0 };
        let (distance, infinite_terms) =
            (finite(new) - finite(old), i32::from(new.is_infinite()) - i32::from(old.is_infinite()));
        let activities = self.slack_states.as_mut_slice();
        for &(row, coefficient) in &self.rows_of_bound[bound] {
            let activity = &mut activities[row as usize];
            activity.slack -= coefficient * distance;
            activity.infinite_terms += infinite_terms;
            // `&` instead of `&&` avoids branches in this inner loop.
            if TIGHTER && (activity.slack < activity.threshold) & (activity.infinite_terms <= 1) & !activity.queued {
                activity.queued = true;
                self.queue.push_back(row);
            }
        }
        8 + self.rows_of_bound[bound].len()
    }

    fn enqueue(&mut self, row: usize) {
        if !std::mem::replace(&mut self.slack_states[row].queued, true) {
            self.queue.push_back(row as u32);
        }
    }

    /// Queues the objective's row, and the rows that were added since the last call.
    pub fn queue_recent(&mut self) {
        self.enqueue(OBJECTIVE_ROW as usize);
        (std::mem::replace(&mut self.first_unqueued, self.rows.len())..self.rows.len())
            .for_each(|row| self.enqueue(row));
    }

    pub fn next_queued(&mut self) -> Option<u32> {
        self.queue.pop_front().inspect(|&row| self.slack_states[row as usize].queued = false)
    }

    pub fn clear_queue(&mut self) {
        while self.next_queued().is_some() {}
    }

    fn set_first_unfixed(&mut self, row: u32, first_unfixed: u32) {
        let stored = &mut self.rows[row as usize];
        stored.first_unfixed = first_unfixed;
        let threshold = |at: u32, end: u32| if at < end { self.terms[at as usize].threshold } else { 0.0 };
        self.slack_states[row as usize].threshold =
            threshold(stored.start, stored.first_binary).max(threshold(first_unfixed, stored.end)).max(0.0);
    }

    /// Stops skipping the binaries that were found fixed beyond this length of the trail.
    pub fn unskip_binaries(&mut self, length: usize) {
        while let Some(skip) = self.skips.pop_if(|skip| skip.trail_len > length) {
            self.set_first_unfixed(skip.row, skip.old_first_unfixed);
        }
    }

    /// Recomputes a row's slack from the bounds, and returns its tolerance, which includes the rounding error.
    fn recompute_slack(&mut self, row: u32, bounds: &DomainBounds) -> f64 {
        let (terms, rhs) = self.row(row);
        let (mut slack, mut infinite_terms, mut size) = (rhs, 0, 0.0);
        for term in terms {
            let least = term.coefficient * bounds.minimising_bound(term.col, term.coefficient);
            if least.is_finite() {
                slack -= least;
                size += least.abs();
            } else {
                infinite_terms += 1;
            }
        }
        let activity = &mut self.slack_states[row as usize];
        (activity.slack, activity.infinite_terms) = (slack, infinite_terms);
        PROPAGATION_TOLERANCE + SUM_ROUNDING_ERROR * size
    }
}

impl PropagationDomain {
    pub(super) fn add_model_rows(&mut self) {
        let instance = self.instance.clone();
        let model = &instance.model;
        // A convex quadratic part is never negative, so the linear part alone has to stay below the cutoff too.
        self.add_row(
            model.cost.indexed().map(|(col, &cost)| (col, cost)).filter(|&(_, cost)| cost != 0.0),
            f64::INFINITY,
        );
        for row in model.rows() {
            for (sign, row_bound) in [(1.0, model.row_upper[row]), (-1.0, model.row_lower[row])] {
                if row_bound.is_finite() {
                    self.add_row(instance.rows.entries(row).map(|(col, value)| (col, sign * value)), sign * row_bound);
                }
            }
        }
        (self.row_propagator.model_rows, self.row_propagator.model_terms) =
            (self.row_propagator.rows.len(), self.row_propagator.terms.len());
        self.row_propagator.queue_recent();
    }

    /// Adds a row `terms <= rhs` that holds for every improving solution. A learnt row may be deleted later.
    pub fn add_row(&mut self, terms: impl Iterator<Item = (Col, f64)>, mut rhs: f64) {
        let propagator = &mut self.row_propagator;
        let (row, start) = (propagator.rows.len() as u32, propagator.terms.len());
        for (col, coefficient) in terms {
            if self.global.is_fixed(col) && row != OBJECTIVE_ROW {
                let term = coefficient * self.global.lower[col];
                rhs -= term - SUM_ROUNDING_ERROR * term.abs();
                continue;
            }
            let share = if self.instance.integer[col] { 1.0 } else { MAX_REMAINING_RANGE_SHARE };
            let threshold =
                share * coefficient.abs() * (self.global.upper[col] - self.global.lower[col]) - PROPAGATION_TOLERANCE;
            propagator.terms.push(PropagatedTerm { col, coefficient, threshold });
            propagator.rows_of_bound[bound_index(col, minimising_side(coefficient))].push((row, coefficient));
        }
        let is_binary = |term: &PropagatedTerm| self.instance.is_binary(term.col);
        propagator.terms[start..]
            .sort_by(|a, b| is_binary(a).cmp(&is_binary(b)).then(b.threshold.total_cmp(&a.threshold)));
        let first_binary = (start + propagator.terms[start..].partition_point(|term| !is_binary(term))) as u32;
        propagator.clock += 1;
        propagator.rows.push(PropagatedRow {
            start: start as u32,
            first_binary,
            first_unfixed: first_binary,
            end: propagator.terms.len() as u32,
            rhs,
            last_used: propagator.clock,
        });
        propagator.slack_states.push(PropagatedRowSlack {
            slack: 0.0,
            threshold: 0.0,
            infinite_terms: 0,
            queued: false,
        });
        propagator.set_first_unfixed(row, first_binary);
        propagator.recompute_slack(row, &self.local);
        self.work += 20 + 12 * (propagator.terms.len() - start);
    }

    /// Requires the objective to be at most `cutoff`.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.row_propagator.rows[OBJECTIVE_ROW as usize].rhs = cutoff - self.instance.model.offset;
        self.row_propagator.recompute_slack(OBJECTIVE_ROW, &self.local);
        self.row_propagator.enqueue(OBJECTIVE_ROW as usize);
    }

    /// Keeps the most recently used learnt rows, up to half of their capacity. Call this only at the root.
    pub(super) fn remove_unused_rows(&mut self) {
        let propagator = &mut self.row_propagator;
        let (first, offset) = (propagator.model_rows, propagator.model_terms);
        let (mut rows, terms) = (propagator.rows.split_off(first), propagator.terms.split_off(offset));
        for term in &terms {
            let rows_of_bound = &mut propagator.rows_of_bound[bound_index(term.col, minimising_side(term.coefficient))];
            rows_of_bound.truncate(rows_of_bound.partition_point(|&(row, _)| (row as usize) < first));
        }
        propagator.slack_states.truncate(first);
        propagator.skips.clear();
        propagator.first_unqueued = first;
        rows.sort_by_key(|stored| std::cmp::Reverse(stored.last_used));
        for stored in rows {
            if 2 * (self.row_propagator.terms.len() - offset) > self.row_propagator.learnt_term_capacity() {
                break;
            }
            let own = &terms[stored.start as usize - offset..stored.end as usize - offset];
            self.add_row(own.iter().map(|term| (term.col, term.coefficient)), stored.rhs);
            self.row_propagator.rows.last_mut().into_iter().for_each(|added| added.last_used = stored.last_used);
        }
    }

    pub(super) fn propagate_row(&mut self, row: u32) {
        let PropagatedRow { start, first_binary, first_unfixed, end, .. } = self.row_propagator.rows[row as usize];
        self.work += 8;
        let mut margin = None;
        if self.scan_terms(row, start..first_binary, &mut margin)
            && self.scan_terms(row, first_unfixed..end, &mut margin)
        {
            let terms = &self.row_propagator.terms[first_unfixed as usize..end as usize];
            let fixed = terms.iter().take_while(|term| self.local.is_fixed(term.col)).count();
            if fixed > 0 {
                self.row_propagator.skips.push(FixedBinarySkip {
                    trail_len: self.trail.len(),
                    row,
                    old_first_unfixed: first_unfixed,
                });
                self.row_propagator.set_first_unfixed(row, first_unfixed + fixed as u32);
                self.work += fixed;
            }
        }
    }

    /// Tightens the bounds of the terms at `positions`. Returns false if the rest of the row need not be scanned. The
    /// updated slack accumulates rounding errors, so it is recomputed before the first deduction, which sets `margin`.
    #[inline]
    fn scan_terms(&mut self, row: u32, mut positions: std::ops::Range<u32>, margin: &mut Option<f64>) -> bool {
        loop {
            let PropagatedRowSlack { slack, infinite_terms, .. } = self.row_propagator.slack_states[row as usize];
            if infinite_terms > 1 || slack == f64::INFINITY || self.failure.is_some() {
                return false;
            }
            let violated = infinite_terms == 0 && slack < -margin.unwrap_or(PROPAGATION_TOLERANCE);
            let (relaxed_slack, mut change) = (slack.max(0.0) + margin.unwrap_or(PROPAGATION_TOLERANCE), None);
            while !violated && change.is_none() {
                let next = self.row_propagator.terms[..positions.end as usize].get(positions.start as usize);
                let Some(&term) = next.filter(|term| slack < term.threshold) else { return true };
                change = self.deduce_bound(term, relaxed_slack, slack, infinite_terms);
                // A change found with an unchecked slack does not advance, so that its term is tried again with the
                // exact one.
                positions.start += u32::from(change.is_none() || margin.is_some());
                self.work += 3;
            }
            if margin.is_none() {
                *margin = Some(self.row_propagator.recompute_slack(row, &self.local));
                self.work += self.row_propagator.row(row).0.len();
                continue;
            }
            self.row_propagator.rows[row as usize].last_used = self.row_propagator.clock;
            match change {
                Some(change) => self.tighten(change, BoundChangeReason::Row(row)),
                None => self.failure = Some(PropagationFailure::Row(row)),
            }
        }
    }

    /// The bound that the row implies for a term's column, if it is enough of an improvement. `relaxed_slack` is the
    /// slack plus its tolerance.
    #[inline]
    fn deduce_bound(
        &self,
        term: PropagatedTerm,
        relaxed_slack: f64,
        slack: f64,
        infinite_terms: i32,
    ) -> Option<BoundChange> {
        let PropagatedTerm { col, coefficient, .. } = term;
        let (range, size) = (self.local.upper[col] - self.local.lower[col], coefficient.abs());
        if infinite_terms == 0 && size * range <= relaxed_slack {
            return None;
        }
        let least = self.local.minimising_bound(col, coefficient);
        let value = match (infinite_terms, least.is_finite()) {
            (0, _) => least + relaxed_slack / coefficient,
            (_, false) => (relaxed_slack + slack.min(0.0)) / coefficient,
            _ => return None,
        };
        // From here on the bound is an upper one, of the column times `sign`.
        let sign = 1_f64.copysign(coefficient);
        let (mut new, old) = (sign * value, sign * self.local.minimising_bound(col, -coefficient));
        let worthwhile = if self.instance.integer[col] {
            new = (new + PROPAGATION_TOLERANCE).floor();
            new < old && (range < 1000.0 || old - new > 0.05 * range.min(old.abs()))
        } else {
            let scale = if range.is_finite() { range } else { old.abs().max(1.0) };
            old.is_infinite() || (range > MIN_CONTINUOUS_RANGE && old - new > (1.0 - MAX_REMAINING_RANGE_SHARE) * scale)
        };
        let side = minimising_side(coefficient).opposite();
        (worthwhile && new.abs() < MAX_DEDUCED_BOUND).then_some(BoundChange { col, side, value: sign * new + 0.0 })
    }
}
