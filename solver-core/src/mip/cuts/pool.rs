//! All the cuts that a thread knows, whether in the LP or not.
//!
//! A cut that stays unused falls asleep: the pool's search skips it, but a node's basis can still call it by name.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::basis::CutId;
use crate::index::ColVec;
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::Cut;

/// A cut outside the LP falls asleep after this many searches of the pool.
const OLDEST: u32 = 30;

/// Beyond this many terms in sleeping cuts, those that fell asleep first are forgotten.
const SLEEPING_TERMS: usize = 2_000_000;

#[derive(Clone, Debug)]
struct Entry {
    cut: Cut,
    id: CutId,
    integral: bool,
    in_lp: bool,
    /// Whether it has ever been in the LP.
    used: bool,
    awake: bool,
    age: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// A free entry has no terms.
    entries: Vec<Entry>,
    free: Vec<usize>,
    awake: Vec<usize>,
    /// With their lengths. Some have woken since.
    sleeping: VecDeque<(usize, usize)>,
    sleeping_terms: usize,
    by_id: FxHashMap<CutId, usize>,
    /// The first entries are the root's cuts, which every thread has and keeps.
    root_cuts: usize,
}

impl Pool {
    pub fn of_root(instance: &PresolvedMip, cuts: &[Cut]) -> Self {
        let mut pool = Self { root_cuts: cuts.len(), ..Self::default() };
        for cut in cuts {
            let entry = pool.store(instance, cut.clone());
            pool.wake(entry, 0);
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

    /// Whether the cut's slack is whole at every integer point.
    pub fn is_integral(&self, entry: usize) -> bool {
        self.entries[entry].integral
    }

    pub fn is_in_lp(&self, entry: usize) -> bool {
        self.entries[entry].in_lp
    }

    pub fn set_in_lp(&mut self, entry: usize, in_lp: bool) {
        (self.entries[entry].in_lp, self.entries[entry].used) = (in_lp, true);
        self.wake(entry, 0);
    }

    fn wake(&mut self, entry: usize, age: u32) {
        self.entries[entry].age = age;
        if !std::mem::replace(&mut self.entries[entry].awake, true) {
            self.awake.push(entry);
        }
    }

    /// Returns the cut's entry, unless it is awake already.
    pub fn insert(&mut self, instance: &PresolvedMip, cut: Cut, age: u32) -> Option<usize> {
        let entry = match self.find(cut.id()) {
            None if !cut.terms.is_empty() => self.store(instance, cut),
            known => known.filter(|&entry| !self.entries[entry].awake)?,
        };
        self.wake(entry, age);
        Some(entry)
    }

    fn store(&mut self, instance: &PresolvedMip, cut: Cut) -> usize {
        let integral = cut.terms.iter().all(|&(col, value)| instance.integer[col] && value == value as i64 as f64);
        let stored = Entry { id: cut.id(), cut, integral, in_lp: false, used: false, awake: false, age: 0 };
        let entry = self.free.pop().unwrap_or(self.entries.len());
        self.by_id.insert(stored.id, entry);
        match self.entries.get_mut(entry) {
            Some(place) => *place = stored,
            None => self.entries.push(stored),
        }
        entry
    }

    fn forget(&mut self, entry: usize) {
        self.by_id.remove(&self.entries[entry].id);
        self.entries[entry].cut = Cut::default();
        self.free.push(entry);
    }

    fn put_to_sleep(&mut self, entry: usize) {
        self.entries[entry].awake = false;
        if !self.entries[entry].used {
            return self.forget(entry);
        }
        self.sleeping.push_back((entry, self.cut(entry).terms.len()));
        self.sleeping_terms += self.cut(entry).terms.len();
        while self.sleeping_terms > SLEEPING_TERMS {
            let Some((oldest, terms)) = self.sleeping.pop_front() else { break };
            self.sleeping_terms -= terms;
            if !self.entries[oldest].awake && !self.cut(oldest).terms.is_empty() {
                self.forget(oldest);
            }
        }
    }

    /// Shows each cut outside the LP that `x` violates, with the violation, and ages them all. Returns the work.
    pub fn search(&mut self, x: &ColVec<f64>, mut found: impl FnMut(usize, &Cut, f64)) -> usize {
        let (mut work, mut awake) = (self.awake.len(), std::mem::take(&mut self.awake));
        awake.retain(|&at| {
            let entry = &mut self.entries[at];
            if entry.in_lp {
                return true;
            }
            entry.age = entry.age.saturating_add(1);
            if entry.age > OLDEST && at >= self.root_cuts {
                self.put_to_sleep(at);
                return false;
            }
            let violation = entry.cut.terms.iter().map(|&(col, value)| value * x[col]).sum::<f64>() - entry.cut.rhs;
            work += 4 + entry.cut.terms.len();
            if violation > 1e-5 {
                found(at, &entry.cut, violation);
            }
            true
        });
        self.awake = awake;
        work
    }
}
