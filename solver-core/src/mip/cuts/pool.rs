//! The cut pool: all the cuts that a thread knows, whether they are in the LP or not.
//!
//! A cut outside the LP ages with each search of the pool, and an old one becomes inactive. The search skips inactive
//! cuts, but one can still be found by its id if a node's warm start needs it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::basis::CutId;
use crate::index::ColVec;
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::Cut;

/// A cut outside the LP becomes inactive after this many searches of the pool.
const MAX_CUT_AGE: u32 = 30;

/// When the inactive cuts have more terms than this, those that became inactive first are deleted.
const MAX_INACTIVE_TERMS: usize = 2_000_000;

/// A cut in the cut pool, with its state.
#[derive(Clone, Debug)]
struct CutPoolEntry {
    cut: Cut,
    id: CutId,
    integral: bool,
    in_lp: bool,
    /// Whether the cut has ever been in the LP.
    was_in_lp: bool,
    active: bool,
    age: u32,
}

/// One thread's pool of cutting planes. A cut is identified by the index of its entry.
#[derive(Clone, Debug, Default)]
pub struct CutPool {
    /// A free entry has no terms.
    entries: Vec<CutPoolEntry>,
    free: Vec<usize>,
    active: Vec<usize>,
    /// The entries in the order in which they became inactive, with their lengths. Some are active again.
    inactive: VecDeque<(usize, usize)>,
    inactive_terms: usize,
    by_id: FxHashMap<CutId, usize>,
    /// The number of the root's cuts, which are the first entries. Every thread has them and keeps them.
    root_cuts: usize,
}

impl CutPool {
    /// A pool with the root's cuts, which never become inactive.
    pub fn of_root(instance: &PresolvedMip, cuts: &[Cut]) -> Self {
        let mut pool = Self { root_cuts: cuts.len(), ..Self::default() };
        for cut in cuts {
            let entry = pool.store(instance, cut.clone());
            pool.activate(entry, 0);
        }
        pool
    }

    pub fn root_cuts(&self) -> usize {
        self.root_cuts
    }

    pub fn cut(&self, entry: usize) -> &Cut {
        &self.entries[entry].cut
    }

    pub fn id(&self, entry: usize) -> CutId {
        self.entries[entry].id
    }

    pub fn find(&self, id: CutId) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    /// Whether the cut's activity is an integer at every integer point.
    pub fn is_integral(&self, entry: usize) -> bool {
        self.entries[entry].integral
    }

    pub fn is_in_lp(&self, entry: usize) -> bool {
        self.entries[entry].in_lp
    }

    pub fn set_in_lp(&mut self, entry: usize, in_lp: bool) {
        (self.entries[entry].in_lp, self.entries[entry].was_in_lp) = (in_lp, true);
        self.activate(entry, 0);
    }

    fn activate(&mut self, entry: usize, age: u32) {
        self.entries[entry].age = age;
        if !std::mem::replace(&mut self.entries[entry].active, true) {
            self.active.push(entry);
        }
    }

    /// Adds a cut, or activates it if it is known. Returns its entry, unless it was active already.
    pub fn insert(&mut self, instance: &PresolvedMip, cut: Cut, age: u32) -> Option<usize> {
        let entry = match self.find(cut.id()) {
            None if !cut.terms.is_empty() => self.store(instance, cut),
            known => known.filter(|&entry| !self.entries[entry].active)?,
        };
        self.activate(entry, age);
        Some(entry)
    }

    fn store(&mut self, instance: &PresolvedMip, cut: Cut) -> usize {
        let integral = cut.terms.iter().all(|&(col, value)| instance.integer[col] && value == value as i64 as f64);
        let stored =
            CutPoolEntry { id: cut.id(), cut, integral, in_lp: false, was_in_lp: false, active: false, age: 0 };
        let entry = self.free.pop().unwrap_or(self.entries.len());
        self.by_id.insert(stored.id, entry);
        match self.entries.get_mut(entry) {
            Some(slot) => *slot = stored,
            None => self.entries.push(stored),
        }
        entry
    }

    fn delete(&mut self, entry: usize) {
        self.by_id.remove(&self.entries[entry].id);
        self.entries[entry].cut = Cut::default();
        self.free.push(entry);
    }

    /// Makes a cut inactive. One that has never been in the LP is deleted at once, since no basis refers to it.
    fn deactivate(&mut self, entry: usize) {
        self.entries[entry].active = false;
        if !self.entries[entry].was_in_lp {
            return self.delete(entry);
        }
        self.inactive.push_back((entry, self.cut(entry).terms.len()));
        self.inactive_terms += self.cut(entry).terms.len();
        while self.inactive_terms > MAX_INACTIVE_TERMS {
            let Some((oldest, terms)) = self.inactive.pop_front() else { break };
            self.inactive_terms -= terms;
            if !self.entries[oldest].active && !self.cut(oldest).terms.is_empty() {
                self.delete(oldest);
            }
        }
    }

    /// Calls `found` with the entry, the cut and the violation for each active cut outside the LP that `x` violates,
    /// and ages all cuts outside the LP. Returns the work.
    pub fn find_violated_and_age(&mut self, x: &ColVec<f64>, mut found: impl FnMut(usize, &Cut, f64)) -> usize {
        let (mut work, mut active) = (self.active.len(), std::mem::take(&mut self.active));
        active.retain(|&at| {
            let entry = &mut self.entries[at];
            if entry.in_lp {
                return true;
            }
            entry.age = entry.age.saturating_add(1);
            if entry.age > MAX_CUT_AGE && at >= self.root_cuts {
                self.deactivate(at);
                return false;
            }
            let violation = entry.cut.terms.iter().map(|&(col, value)| value * x[col]).sum::<f64>() - entry.cut.rhs;
            work += 4 + entry.cut.terms.len();
            if violation > 1e-5 {
                found(at, &entry.cut, violation);
            }
            true
        });
        self.active = active;
        work
    }
}
