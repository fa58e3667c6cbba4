//! The bounds of the columns at the current node, with the trail of changes that led to them.
//!
//! The start of the trail holds for every improving solution and is never taken back. Each later step names its
//! reason, from which conflict analysis works backwards.

mod analysis;
mod linear;
mod nogoods;
pub(crate) mod reduced_cost_fixing;
mod sets;

use std::sync::Arc;

pub use self::analysis::Analyser;
use self::linear::Linear;
use self::nogoods::Nogoods;
use super::instance::PresolvedMip;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx};
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, SUM_NOISE};

const NONE: u32 = u32::MAX;

/// By how much a row may be violated, or two bounds may cross, before propagation calls it infeasible.
const SLACK: f64 = ANSWER_FEASIBILITY;

/// One propagation ends after this many passes over the model, since bounds can creep for ever.
const MOST_PASSES: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Decision,
    /// Deduced outside the domain.
    Given,
    Row(u32),
    Nogood(u32),
    /// The step at this place made a member of a set nonzero.
    Set(u32),
}

#[derive(Clone, Copy, Debug)]
struct Step {
    change: BoundChange,
    old: f64,
    /// The place of the last local change of the same bound.
    previous: u32,
    reason: Reason,
}

#[derive(Clone, Copy, Debug)]
enum Failure {
    Row(u32),
    Nogood(u32),
    /// The step at this place has passed the opposite bound.
    Crossed(u32),
}

/// A place on the trail to come back to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(usize);

#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub lower: ColVec<f64>,
    pub upper: ColVec<f64>,
}

impl Bounds {
    #[inline]
    pub fn get(&self, col: Col, side: BoundSide) -> f64 {
        if side == BoundSide::Lower { self.lower[col] } else { self.upper[col] }
    }

    #[inline]
    fn get_mut(&mut self, col: Col, side: BoundSide) -> &mut f64 {
        if side == BoundSide::Lower { &mut self.lower[col] } else { &mut self.upper[col] }
    }

    #[inline]
    pub fn is_fixed(&self, col: Col) -> bool {
        self.lower[col] >= self.upper[col]
    }

    #[inline]
    pub fn implies(&self, change: BoundChange) -> bool {
        if change.side == BoundSide::Lower {
            self.lower[change.col] >= change.value
        } else {
            self.upper[change.col] <= change.value
        }
    }

    #[inline]
    pub fn clamp(&self, col: Col, value: f64) -> f64 {
        value.max(self.lower[col]).min(self.upper[col])
    }

    /// The bound at which a term is least.
    #[inline]
    pub fn least(&self, col: Col, coefficient: f64) -> f64 {
        self.get(col, least_side(coefficient))
    }
}

#[inline]
fn least_side(coefficient: f64) -> BoundSide {
    if coefficient > 0.0 { BoundSide::Lower } else { BoundSide::Upper }
}

/// Numbers the two bounds of each column.
#[inline]
fn slot(col: Col, side: BoundSide) -> usize {
    2 * col.index() + side as usize
}

pub struct Domain {
    instance: Arc<PresolvedMip>,
    pub local: Bounds,
    pub global: Bounds,
    trail: Vec<Step>,
    /// The length of the trail's global start.
    global_steps: usize,
    /// Whether new steps join that start.
    at_root: bool,
    /// For each bound, the place of its last local change.
    latest: Vec<u32>,
    decisions: Vec<u32>,
    /// The steps before this place have been shown to the nogoods and the sets.
    head: usize,
    linear: Linear,
    nogoods: Nogoods,
    failure: Option<Failure>,
    /// Global bounds that wait for the next return to the root.
    waiting: Vec<BoundChange>,
    /// No improving solution is left anywhere.
    pub exhausted: bool,
    /// The columns whose bounds may differ from the LP's.
    changed: Vec<Col>,
    is_changed: ColVec<bool>,
    pub work: usize,
}

impl Domain {
    pub fn new(instance: Arc<PresolvedMip>) -> Self {
        let (model, cols) = (&instance.model, instance.model.num_cols());
        let bounds = Bounds { lower: model.col_lower.clone(), upper: model.col_upper.clone() };
        let mut domain = Self {
            local: bounds.clone(),
            global: bounds,
            trail: Vec::new(),
            global_steps: 0,
            at_root: true,
            latest: vec![NONE; 2 * cols],
            decisions: Vec::new(),
            head: 0,
            linear: Linear::new(cols),
            nogoods: Nogoods::new(cols),
            failure: None,
            waiting: Vec::new(),
            exhausted: model.cols().any(|col| model.col_lower[col] > model.col_upper[col]),
            changed: Vec::new(),
            is_changed: ColVec::filled(cols, false),
            work: 0,
            instance,
        };
        domain.add_model_rows();
        domain
    }

    /// From here on, changes are local.
    pub fn mark(&mut self) -> Mark {
        self.at_root = false;
        Mark(self.trail.len())
    }

    /// The number of changes since a mark.
    pub fn steps_since(&self, mark: Mark) -> usize {
        self.trail.len() - mark.0
    }

    /// The changes that hold everywhere, oldest first.
    pub fn global_changes(&self) -> impl ExactSizeIterator<Item = BoundChange> {
        self.trail[..self.global_steps].iter().map(|step| step.change)
    }

    /// Several changes that make up one branch.
    pub fn decide(&mut self, changes: &[BoundChange]) {
        self.at_root = false;
        self.decisions.push(self.trail.len() as u32);
        changes.iter().for_each(|&change| self.tighten(change, Reason::Decision));
    }

    pub fn fix(&mut self, col: Col, value: f64) {
        self.decide(&[BoundChange::lower(col, value), BoundChange::upper(col, value)]);
    }

    #[inline]
    pub fn tighten(&mut self, change: BoundChange, reason: Reason) {
        if self.failure.is_none() && !self.local.implies(change) {
            self.push(change, reason);
        }
    }

    fn push(&mut self, mut change: BoundChange, reason: Reason) {
        let (col, side, place) = (change.col, change.side, self.trail.len() as u32);
        let opposite = self.local.get(col, side.opposite());
        let overshoot = if side == BoundSide::Lower { change.value - opposite } else { opposite - change.value };
        // A set's member that is to be zero has to be exactly that, or the same split would come again.
        if overshoot > SLACK || (overshoot > 0.0 && change.value == 0.0 && !self.instance.sets_of[col].is_empty()) {
            self.failure = Some(Failure::Crossed(place));
            self.exhausted |= self.at_root;
        } else if overshoot > 0.0 {
            change.value = opposite;
        }
        let old = std::mem::replace(self.local.get_mut(col, side), change.value);
        let mut previous = NONE;
        if self.at_root {
            *self.global.get_mut(col, side) = change.value;
            self.global_steps += 1;
        } else {
            previous = std::mem::replace(&mut self.latest[slot(col, side)], place);
        }
        self.trail.push(Step { change, old, previous, reason });
        self.work += self.linear.follow::<true>(slot(col, side), old, change.value);
        self.note_changed(col);
    }

    #[inline]
    fn note_changed(&mut self, col: Col) {
        if !std::mem::replace(&mut self.is_changed[col], true) {
            self.changed.push(col);
        }
    }

    pub fn changed(&self) -> &[Col] {
        &self.changed
    }

    /// Shows each column whose bounds have changed since the last call.
    pub fn drain_changed(&mut self, mut visit: impl FnMut(Col, f64, f64)) {
        for col in self.changed.drain(..) {
            self.is_changed[col] = false;
            visit(col, self.local.lower[col], self.local.upper[col]);
        }
    }

    /// Returns false if no improving solution lies within the bounds.
    pub fn propagate(&mut self) -> bool {
        let limit = self.work + MOST_PASSES * (self.linear.size() + 1000);
        while self.failure.is_none() && self.work < limit {
            if self.head < self.trail.len() {
                self.head += 1;
                self.propagate_nogoods(self.head - 1);
                self.propagate_sets(self.head - 1);
            } else if let Some(row) = self.linear.next_queued() {
                self.propagate_row(row);
            } else if !self.propagate_new_nogood() {
                break;
            }
        }
        self.linear.clear_queue();
        self.exhausted |= self.at_root && self.failure.is_some();
        self.failure.is_none() && !self.exhausted
    }

    pub fn backtrack(&mut self, mark: Mark) {
        let length = mark.0.max(self.global_steps);
        while self.trail.len() > length {
            let Some(Step { change: BoundChange { col, side, value }, old, previous, .. }) = self.trail.pop() else {
                break;
            };
            *self.local.get_mut(col, side) = old;
            self.latest[slot(col, side)] = previous;
            self.work += self.linear.follow::<false>(slot(col, side), value, old);
            self.note_changed(col);
        }
        let kept = self.decisions.partition_point(|&place| (place as usize) < length);
        self.decisions.truncate(kept);
        self.head = self.head.min(length);
        self.linear.reopen(length);
        self.failure = None;
        self.linear.clear_queue();
    }

    /// Has the next propagation look at the objective and at what was learnt since the last call.
    pub fn review(&mut self) {
        self.linear.queue_recent();
        self.nogoods.queue_recent();
    }

    /// Notes a bound that holds for every improving solution.
    pub fn tighten_globally(&mut self, change: BoundChange) {
        if self.at_root {
            self.tighten(change, Reason::Given);
        } else if !self.global.implies(change) {
            self.waiting.push(change);
        }
    }

    /// Whether `return_to_root` has something to do.
    pub fn wants_root(&self) -> bool {
        !self.waiting.is_empty() || self.linear.is_crowded() || self.nogoods.is_crowded()
    }

    /// Takes back all local changes, applies the waiting global ones and forgets what has not been of use.
    pub fn return_to_root(&mut self) -> bool {
        self.backtrack(Mark(0));
        self.at_root = true;
        if self.linear.is_crowded() {
            self.rebuild_rows();
        }
        if self.nogoods.is_crowded() {
            self.work += self.nogoods.thin_out(&self.global);
        }
        for change in std::mem::take(&mut self.waiting) {
            self.tighten(change, Reason::Given);
        }
        self.review();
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
