//! The knowledge that the threads of one epoch share: pseudocosts, and globally valid bounds, cuts and conflicts.
//!
//! Reports are merged into the store. Every change gets a stamp from a logical clock, so each task can be sent only
//! what has changed since its thread's last task.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

use branchwork_core::basis::CutId;
use branchwork_core::index::Col;
use branchwork_core::solution::BoundSide;
use branchwork_core::task::{BoundChange, BranchingHistory, Conflict, Cut, SharedKnowledge, SharedKnowledgeTermQuota};

use crate::state::{WorkerId, WorkerThreadId};

/// Beyond this number the oldest cuts are dropped, which weakens the search but keeps it correct.
const MAX_STORED_CUTS: usize = 5000;

/// Beyond this number the oldest conflicts are dropped.
const MAX_STORED_CONFLICTS: usize = 10_000;

/// A column's merged pseudocosts are sent again once their evidence has grown by this factor, so that their traffic
/// declines as the search goes on.
const PSEUDOCOST_RESEND_GROWTH: f64 = 1.1;

/// A map of bounded size that holds the latest value of each key, ordered by the time of the last change.
struct LatestValueLog<K, V> {
    stamps: HashMap<K, u64>,
    /// Keyed by stamp.
    entries: BTreeMap<u64, LatestValueEntry<K, V>>,
    capacity: usize,
}

/// A key and its value in a `LatestValueLog`.
struct LatestValueEntry<K, V> {
    key: K,
    value: V,
    /// The thread from which the value came. The value is not sent back to it.
    known_to: Option<WorkerThreadId>,
}

impl<K: Copy + Eq + Hash, V: Clone> LatestValueLog<K, V> {
    fn new(capacity: usize) -> Self {
        Self { stamps: HashMap::new(), entries: BTreeMap::new(), capacity }
    }

    fn get(&self, key: K) -> Option<&V> {
        Some(&self.entries.get(self.stamps.get(&key)?)?.value)
    }

    fn get_mut(&mut self, key: K) -> Option<&mut V> {
        Some(&mut self.entries.get_mut(self.stamps.get(&key)?)?.value)
    }

    fn put(&mut self, clock: &mut u64, key: K, value: V, known_to: Option<WorkerThreadId>) {
        if let Some(stamp) = self.stamps.insert(key, *clock) {
            self.entries.remove(&stamp);
        }
        self.entries.insert(*clock, LatestValueEntry { key, value, known_to });
        *clock += 1;
        if self.entries.len() > self.capacity
            && let Some((_, oldest)) = self.entries.pop_first()
        {
            self.stamps.remove(&oldest.key);
        }
    }

    /// The newest values from `stamp` on that `reader` does not know, for as long as `fits` accepts them. They are
    /// returned oldest first.
    fn since(&self, stamp: u64, reader: Option<WorkerThreadId>, mut fits: impl FnMut(&V) -> bool) -> Vec<V> {
        let entries = self.entries.range(stamp..).rev().map(|(_, entry)| entry);
        let unknown = entries.filter(|entry| reader.is_none() || entry.known_to != reader).map(|entry| &entry.value);
        let mut values: Vec<V> = unknown.take_while(|value| fits(value)).cloned().collect();
        values.reverse();
        values
    }
}

/// A column's branching history, summed over all threads.
#[derive(Clone, Copy)]
struct MergedPseudocost {
    col: Col,
    sum: BranchingHistory,
    /// The evidence in the sum when it was last marked for sending.
    published_evidence: f64,
}

/// The merged pseudocosts, global bounds, cuts and conflicts of one epoch, with a record of what each thread has been
/// sent.
pub(crate) struct SharedKnowledgeStore {
    pseudocosts: LatestValueLog<Col, MergedPseudocost>,
    bounds: LatestValueLog<(Col, BoundSide), BoundChange>,
    cuts: LatestValueLog<CutId, Cut>,
    conflicts: LatestValueLog<u64, Conflict>,
    clock: u64,
    /// The first stamp after the root package's own pseudocosts, which every thread already has.
    root_stamp: u64,
    /// For each thread, the first stamp that it has not been sent.
    sent_until: BTreeMap<WorkerThreadId, u64>,
}

impl SharedKnowledgeStore {
    pub fn new(pseudocosts: &[(Col, BranchingHistory)]) -> Self {
        let mut store = Self {
            pseudocosts: LatestValueLog::new(usize::MAX),
            bounds: LatestValueLog::new(usize::MAX),
            cuts: LatestValueLog::new(MAX_STORED_CUTS),
            conflicts: LatestValueLog::new(MAX_STORED_CONFLICTS),
            clock: 0,
            root_stamp: 0,
            sent_until: BTreeMap::new(),
        };
        store.add_observations(pseudocosts);
        store.root_stamp = store.clock;
        store
    }

    /// A store with the contents that an earlier store's `everything` returned. Every thread will be sent all of them.
    pub fn restored(everything: SharedKnowledge) -> Self {
        let mut store = Self::new(&[]);
        store.merge(everything, None);
        store
    }

    pub fn merge(&mut self, knowledge: SharedKnowledge, sender: Option<WorkerThreadId>) {
        self.add_observations(&knowledge.pseudocosts);
        for bound in knowledge.bounds {
            let key = (bound.col, bound.side);
            let is_tighter_than = |old: &BoundChange| match bound.side {
                BoundSide::Lower => bound.value > old.value,
                BoundSide::Upper => bound.value < old.value,
            };
            if self.bounds.get(key).is_none_or(is_tighter_than) {
                self.bounds.put(&mut self.clock, key, bound, sender);
            }
        }
        for cut in knowledge.cuts {
            let id = cut.id();
            if self.cuts.get(id).is_none() {
                self.cuts.put(&mut self.clock, id, cut, sender);
            }
        }
        for conflict in knowledge.conflicts {
            let serial = self.clock;
            self.conflicts.put(&mut self.clock, serial, conflict, sender);
        }
    }

    /// Adds the observations to each column's pseudocosts. The sums are also sent to the thread that made the
    /// observations, since it cannot know what others have added.
    fn add_observations(&mut self, observations: &[(Col, BranchingHistory)]) {
        for &(col, mut sum) in observations {
            if let Some(merged) = self.pseudocosts.get_mut(col) {
                sum.add(&merged.sum);
                merged.sum = sum;
                if sum.num_observations_and_branchings() < PSEUDOCOST_RESEND_GROWTH * merged.published_evidence {
                    continue;
                }
            }
            let merged = MergedPseudocost { col, sum, published_evidence: sum.num_observations_and_branchings() };
            self.pseudocosts.put(&mut self.clock, col, merged, None);
        }
    }

    /// Returns what the thread has not been sent yet, and marks it as sent. Only the newest cuts, and the newest
    /// conflicts, are included, up to `max_terms` of each.
    pub fn take_updates_for(&mut self, thread: WorkerThreadId, max_terms: usize) -> SharedKnowledge {
        let stamp = self.sent_until.insert(thread, self.clock).unwrap_or(self.root_stamp);
        self.since(stamp, Some(thread), max_terms)
    }

    pub fn everything(&self) -> SharedKnowledge {
        self.since(0, None, usize::MAX)
    }

    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.sent_until.retain(|thread, _| thread.worker != worker);
    }

    fn since(&self, stamp: u64, reader: Option<WorkerThreadId>, max_terms: usize) -> SharedKnowledge {
        let (mut of_cuts, mut of_conflicts) =
            (SharedKnowledgeTermQuota(max_terms), SharedKnowledgeTermQuota(max_terms));
        let pseudocosts = self.pseudocosts.since(stamp, reader, |_| true);
        SharedKnowledge {
            pseudocosts: pseudocosts.into_iter().map(|merged| (merged.col, merged.sum)).collect(),
            bounds: self.bounds.since(stamp, reader, |_| true),
            cuts: self.cuts.since(stamp, reader, |cut| of_cuts.try_deduct_terms(cut.terms.len())),
            conflicts: self.conflicts.since(stamp, reader, |conflict| of_conflicts.try_deduct_terms(conflict.0.len())),
        }
    }
}

#[cfg(test)]
mod tests {
    use branchwork_core::task::BranchDirectionStatistics;

    use super::*;

    const FIRST: WorkerThreadId = WorkerThreadId { worker: WorkerId(1), index: 0 };
    const SECOND: WorkerThreadId = WorkerThreadId { worker: WorkerId(1), index: 1 };

    fn gains(pairs: &[(u32, f64)]) -> Vec<(Col, BranchingHistory)> {
        let history = |gain| BranchingHistory {
            up: BranchDirectionStatistics { gain, ..BranchDirectionStatistics::default() },
            ..BranchingHistory::default()
        };
        pairs.iter().map(|&(col, gain)| (Col(col), history(gain))).collect()
    }

    #[test]
    fn a_thread_gets_the_sums_of_the_columns_that_changed() {
        let mut store = SharedKnowledgeStore::new(&gains(&[(0, 1.0), (1, 2.0)]));
        assert_eq!(store.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        store.merge(SharedKnowledge { pseudocosts: gains(&[(1, 10.0)]), ..SharedKnowledge::default() }, Some(FIRST));
        store.merge(
            SharedKnowledge { pseudocosts: gains(&[(1, 100.0), (2, 5.0)]), ..SharedKnowledge::default() },
            Some(SECOND),
        );
        assert_eq!(store.take_updates_for(FIRST, usize::MAX).pseudocosts, gains(&[(1, 112.0), (2, 5.0)]));
        assert_eq!(store.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        assert_eq!(store.everything().pseudocosts, gains(&[(0, 1.0), (1, 112.0), (2, 5.0)]));
    }

    #[test]
    fn others_get_the_tightest_bound_and_each_cut_once() {
        let knowledge = |upper: &[f64], cuts| SharedKnowledge {
            bounds: upper.iter().map(|&value| BoundChange::upper(Col(3), value)).collect(),
            cuts: vec![Cut { terms: vec![(Col(0), 1.0)], rhs: 2.0 }; cuts],
            conflicts: vec![Conflict(vec![BoundChange::lower(Col(1), 1.0)])],
            ..SharedKnowledge::default()
        };
        let mut store = SharedKnowledgeStore::new(&[]);
        store.merge(knowledge(&[7.0, 4.0, 5.0], 2), Some(FIRST));
        assert_eq!(store.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        assert_eq!(store.take_updates_for(SECOND, usize::MAX), knowledge(&[4.0], 1));
    }

    #[test]
    fn a_thread_is_sent_neither_small_pseudocost_changes_nor_old_cuts() {
        let observed = |observations| {
            let history = BranchingHistory {
                up: BranchDirectionStatistics { observations, ..BranchDirectionStatistics::default() },
                ..BranchingHistory::default()
            };
            SharedKnowledge { pseudocosts: vec![(Col(0), history)], ..SharedKnowledge::default() }
        };
        let mut store = SharedKnowledgeStore::new(&observed(100.0).pseudocosts);
        store.merge(observed(6.0), Some(FIRST));
        assert_eq!(store.take_updates_for(SECOND, 0), SharedKnowledge::default());
        store.merge(observed(6.0), Some(FIRST));
        assert_eq!(store.take_updates_for(SECOND, 0), observed(112.0));

        let cuts: Vec<_> = (0..5).map(|k| Cut { terms: vec![(Col(k), 1.0)], rhs: 1.0 }).collect();
        store.merge(SharedKnowledge { cuts: cuts.clone(), ..SharedKnowledge::default() }, Some(FIRST));
        assert_eq!(store.take_updates_for(SECOND, 10).cuts, cuts[3..]);
    }

    #[test]
    fn a_full_log_drops_its_oldest_entry() {
        let (mut log, mut clock) = (LatestValueLog::new(2), 0);
        [1, 2, 1, 3].into_iter().for_each(|key| log.put(&mut clock, key, key, None));
        assert_eq!((log.since(0, None, |_| true), log.get(2)), (vec![1, 3], None));
    }
}
