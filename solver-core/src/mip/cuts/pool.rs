//! All the cuts that a thread knows, whether in the LP or not. Those that stay unused are forgotten.

use rustc_hash::FxHashMap;

use crate::basis::CutId;
use crate::index::ColVec;
use crate::mip::instance::Instance;
use crate::task::Cut;

/// A cut outside the LP is forgotten after this many searches of the pool in which it was not violated.
const OLDEST: u32 = 30;

#[derive(Clone, Debug)]
struct Entry {
    cut: Cut,
    id: CutId,
    integral: bool,
    in_lp: bool,
    age: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// A free entry has no terms.
    entries: Vec<Entry>,
    free: Vec<usize>,
    by_id: FxHashMap<CutId, usize>,
    /// The first entries are the root's cuts, which every thread has and keeps.
    root_cuts: usize,
}

impl Pool {
    pub fn of_root(instance: &Instance, cuts: &[Cut]) -> Self {
        let mut pool = Self { root_cuts: cuts.len(), ..Self::default() };
        cuts.iter().for_each(|cut| _ = pool.store(instance, cut.clone()));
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
        (self.entries[entry].in_lp, self.entries[entry].age) = (in_lp, 0);
    }

    /// Returns the cut's entry, unless it is known already.
    pub fn insert(&mut self, instance: &Instance, cut: Cut, age: u32) -> Option<usize> {
        (!cut.terms.is_empty() && self.find(cut.id()).is_none()).then(|| {
            let entry = self.store(instance, cut);
            self.entries[entry].age = age.min(OLDEST);
            entry
        })
    }

    fn store(&mut self, instance: &Instance, cut: Cut) -> usize {
        let integral = cut.terms.iter().all(|&(col, value)| instance.integer[col] && value == value as i64 as f64);
        let stored = Entry { id: cut.id(), cut, integral, in_lp: false, age: 0 };
        let entry = self.free.pop().unwrap_or(self.entries.len());
        self.by_id.insert(stored.id, entry);
        match self.entries.get_mut(entry) {
            Some(place) => *place = stored,
            None => self.entries.push(stored),
        }
        entry
    }

    /// Shows each cut outside the LP that `x` violates, with the violation, and ages the others. Returns the work.
    pub fn search(&mut self, x: &ColVec<f64>, mut found: impl FnMut(usize, &Cut, f64)) -> usize {
        let mut work = self.entries.len();
        for (at, entry) in
            self.entries.iter_mut().enumerate().filter(|(_, entry)| !entry.in_lp && !entry.cut.terms.is_empty())
        {
            let violation = entry.cut.terms.iter().map(|&(col, value)| value * x[col]).sum::<f64>() - entry.cut.rhs;
            work += 4 + entry.cut.terms.len();
            entry.age += 1;
            if entry.age > OLDEST && at >= self.root_cuts {
                self.by_id.remove(&entry.id);
                entry.cut = Cut::default();
                self.free.push(at);
            } else if violation > 1e-5 {
                found(at, &entry.cut, violation);
            }
        }
        work
    }
}
