//! The lessons of one epoch, merged, with a note of how much of them each thread has been told.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

use branchwork_core::basis::CutId;
use branchwork_core::index::Col;
use branchwork_core::solution::BoundSide;
use branchwork_core::task::{BoundChange, BranchingHistory, Conflict, Cut, SharedKnowledge, TermQuota};

use crate::state::{WorkerId, WorkerThreadId};

/// Beyond these the oldest are forgotten, which loses strength but never correctness.
const MAX_STORED_CUTS: usize = 5000;
const MAX_STORED_CONFLICTS: usize = 10_000;

/// A column's merged pseudocosts go out again once they rest on this many times as much, so that their traffic fades.
const PSEUDOCOST_RESEND_GROWTH: f64 = 1.1;

/// The latest value of each key, in the order of their last changes.
struct LatestValueLog<K, V> {
    stamps: HashMap<K, u64>,
    /// By stamp, each with the thread that knows it already.
    entries: BTreeMap<u64, (K, V, Option<WorkerThreadId>)>,
    capacity: usize,
}

impl<K: Copy + Eq + Hash, V: Clone> LatestValueLog<K, V> {
    fn new(capacity: usize) -> Self {
        Self { stamps: HashMap::new(), entries: BTreeMap::new(), capacity }
    }

    fn get(&self, key: K) -> Option<&V> {
        Some(&self.entries.get(self.stamps.get(&key)?)?.1)
    }

    fn get_mut(&mut self, key: K) -> Option<&mut V> {
        Some(&mut self.entries.get_mut(self.stamps.get(&key)?)?.1)
    }

    fn put(&mut self, clock: &mut u64, key: K, value: V, known_to: Option<WorkerThreadId>) {
        if let Some(stamp) = self.stamps.insert(key, *clock) {
            self.entries.remove(&stamp);
        }
        self.entries.insert(*clock, (key, value, known_to));
        *clock += 1;
        if self.entries.len() > self.capacity
            && let Some((_, (oldest, ..))) = self.entries.pop_first()
        {
            self.stamps.remove(&oldest);
        }
    }

    /// The newest values from `stamp` on that `reader` does not know, for as long as they `fit`. Oldest first.
    fn since(&self, stamp: u64, reader: Option<WorkerThreadId>, mut fits: impl FnMut(&V) -> bool) -> Vec<V> {
        let entries = self.entries.range(stamp..).rev().map(|(_, entry)| entry);
        let unknown = entries.filter(|(.., known_to)| reader.is_none() || *known_to != reader).map(|entry| &entry.1);
        let mut values: Vec<V> = unknown.take_while(|value| fits(value)).cloned().collect();
        values.reverse();
        values
    }
}

/// A column's merged history.
#[derive(Clone, Copy)]
struct MergedPseudocost {
    col: Col,
    sum: BranchingHistory,
    /// Its evidence when it last went out.
    published_evidence: f64,
}

pub(crate) struct SharedKnowledgeStore {
    pseudocosts: LatestValueLog<Col, MergedPseudocost>,
    bounds: LatestValueLog<(Col, BoundSide), BoundChange>,
    cuts: LatestValueLog<CutId, Cut>,
    conflicts: LatestValueLog<u64, Conflict>,
    clock: u64,
    /// The time on the clock at which the root package's own pseudocosts were in.
    root_stamp: u64,
    sent_until: BTreeMap<WorkerThreadId, u64>,
}

impl SharedKnowledgeStore {
    pub fn new(pseudocosts: &[(Col, BranchingHistory)]) -> Self {
        let mut library = Self {
            pseudocosts: LatestValueLog::new(usize::MAX),
            bounds: LatestValueLog::new(usize::MAX),
            cuts: LatestValueLog::new(MAX_STORED_CUTS),
            conflicts: LatestValueLog::new(MAX_STORED_CONFLICTS),
            clock: 0,
            root_stamp: 0,
            sent_until: BTreeMap::new(),
        };
        library.add_observations(pseudocosts);
        library.root_stamp = library.clock;
        library
    }

    /// A library that holds `everything` of an earlier one, all of it news to every thread.
    pub fn restored(everything: SharedKnowledge) -> Self {
        let mut library = Self::new(&[]);
        library.merge(everything, None);
        library
    }

    pub fn merge(&mut self, lessons: SharedKnowledge, author: Option<WorkerThreadId>) {
        self.add_observations(&lessons.pseudocosts);
        for bound in lessons.bounds {
            let key = (bound.col, bound.side);
            let beats = |old: &BoundChange| match bound.side {
                BoundSide::Lower => bound.value > old.value,
                BoundSide::Upper => bound.value < old.value,
            };
            if self.bounds.get(key).is_none_or(beats) {
                self.bounds.put(&mut self.clock, key, bound, author);
            }
        }
        for cut in lessons.cuts {
            let id = cut.id();
            if self.cuts.get(id).is_none() {
                self.cuts.put(&mut self.clock, id, cut, author);
            }
        }
        for conflict in lessons.conflicts {
            let serial = self.clock;
            self.conflicts.put(&mut self.clock, serial, conflict, author);
        }
    }

    /// The sums go to the observer too, which cannot know what others have added.
    fn add_observations(&mut self, observations: &[(Col, BranchingHistory)]) {
        for &(col, mut sum) in observations {
            if let Some(merged) = self.pseudocosts.get_mut(col) {
                sum.add(&merged.sum);
                merged.sum = sum;
                if sum.evidence() < PSEUDOCOST_RESEND_GROWTH * merged.published_evidence {
                    continue;
                }
            }
            self.pseudocosts.put(
                &mut self.clock,
                col,
                MergedPseudocost { col, sum, published_evidence: sum.evidence() },
                None,
            );
        }
    }

    /// What the thread has not been told yet. Of the cuts, and of the conflicts, it gets only the newest `most_terms`.
    pub fn take_updates_for(&mut self, thread: WorkerThreadId, most_terms: usize) -> SharedKnowledge {
        let stamp = self.sent_until.insert(thread, self.clock).unwrap_or(self.root_stamp);
        self.since(stamp, Some(thread), most_terms)
    }

    pub fn everything(&self) -> SharedKnowledge {
        self.since(0, None, usize::MAX)
    }

    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.sent_until.retain(|thread, _| thread.worker != worker);
    }

    fn since(&self, stamp: u64, reader: Option<WorkerThreadId>, most_terms: usize) -> SharedKnowledge {
        let (mut of_cuts, mut of_conflicts) = (TermQuota(most_terms), TermQuota(most_terms));
        let pseudocosts = self.pseudocosts.since(stamp, reader, |_| true);
        SharedKnowledge {
            pseudocosts: pseudocosts.into_iter().map(|merged| (merged.col, merged.sum)).collect(),
            bounds: self.bounds.since(stamp, reader, |_| true),
            cuts: self.cuts.since(stamp, reader, |cut| of_cuts.admits(cut.terms.len())),
            conflicts: self.conflicts.since(stamp, reader, |conflict| of_conflicts.admits(conflict.0.len())),
        }
    }
}

#[cfg(test)]
mod tests {
    use branchwork_core::task::BranchStatistics;

    use super::*;

    const FIRST: WorkerThreadId = WorkerThreadId { worker: WorkerId(1), index: 0 };
    const SECOND: WorkerThreadId = WorkerThreadId { worker: WorkerId(1), index: 1 };

    fn gains(pairs: &[(u32, f64)]) -> Vec<(Col, BranchingHistory)> {
        let history = |gain| BranchingHistory {
            up: BranchStatistics { gain, ..BranchStatistics::default() },
            ..BranchingHistory::default()
        };
        pairs.iter().map(|&(col, gain)| (Col(col), history(gain))).collect()
    }

    #[test]
    fn a_thread_gets_the_sums_of_the_columns_that_changed() {
        let mut library = SharedKnowledgeStore::new(&gains(&[(0, 1.0), (1, 2.0)]));
        assert_eq!(library.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        library.merge(SharedKnowledge { pseudocosts: gains(&[(1, 10.0)]), ..SharedKnowledge::default() }, Some(FIRST));
        library.merge(
            SharedKnowledge { pseudocosts: gains(&[(1, 100.0), (2, 5.0)]), ..SharedKnowledge::default() },
            Some(SECOND),
        );
        assert_eq!(library.take_updates_for(FIRST, usize::MAX).pseudocosts, gains(&[(1, 112.0), (2, 5.0)]));
        assert_eq!(library.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        assert_eq!(library.everything().pseudocosts, gains(&[(0, 1.0), (1, 112.0), (2, 5.0)]));
    }

    #[test]
    fn others_get_the_tightest_bound_and_each_cut_once() {
        let lessons = |upper: &[f64], cuts| SharedKnowledge {
            bounds: upper.iter().map(|&value| BoundChange::upper(Col(3), value)).collect(),
            cuts: vec![Cut { terms: vec![(Col(0), 1.0)], rhs: 2.0 }; cuts],
            conflicts: vec![Conflict(vec![BoundChange::lower(Col(1), 1.0)])],
            ..SharedKnowledge::default()
        };
        let mut library = SharedKnowledgeStore::new(&[]);
        library.merge(lessons(&[7.0, 4.0, 5.0], 2), Some(FIRST));
        assert_eq!(library.take_updates_for(FIRST, usize::MAX), SharedKnowledge::default());
        assert_eq!(library.take_updates_for(SECOND, usize::MAX), lessons(&[4.0], 1));
    }

    #[test]
    fn a_thread_is_spared_small_changes_and_all_but_the_newest_cuts() {
        let observed = |observations| {
            let history = BranchingHistory {
                up: BranchStatistics { observations, ..BranchStatistics::default() },
                ..BranchingHistory::default()
            };
            SharedKnowledge { pseudocosts: vec![(Col(0), history)], ..SharedKnowledge::default() }
        };
        let mut library = SharedKnowledgeStore::new(&observed(100.0).pseudocosts);
        library.merge(observed(6.0), Some(FIRST));
        assert_eq!(library.take_updates_for(SECOND, 0), SharedKnowledge::default());
        library.merge(observed(6.0), Some(FIRST));
        assert_eq!(library.take_updates_for(SECOND, 0), observed(112.0));

        let cuts: Vec<_> = (0..5).map(|k| Cut { terms: vec![(Col(k), 1.0)], rhs: 1.0 }).collect();
        library.merge(SharedKnowledge { cuts: cuts.clone(), ..SharedKnowledge::default() }, Some(FIRST));
        assert_eq!(library.take_updates_for(SECOND, 10).cuts, cuts[3..]);
    }

    #[test]
    fn a_full_journal_forgets_its_oldest_entry() {
        let (mut journal, mut clock) = (LatestValueLog::new(2), 0);
        [1, 2, 1, 3].into_iter().for_each(|key| journal.put(&mut clock, key, key, None));
        assert_eq!((journal.since(0, None, |_| true), journal.get(2)), (vec![1, 3], None));
    }
}
