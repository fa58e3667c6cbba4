//! The threads at work while an epoch has no tree yet.
//!
//! One thread solves the root. Threads that no job needs race it with other seeds, each on another worker so that a
//! slow machine holds nobody up, or scout for solutions. The first root to end wins.

use std::sync::Arc;

use branchwork_core::mip::RootPackage;
use branchwork_core::task::{SharedKnowledge, Task};
use branchwork_proto::LeaseId;

use super::WorkerId;
use super::plan::{Offer, Urgency, Work};
use super::portion::SHORT_WORK;

/// More helpers than these find little more, and would keep a large cluster busy for nothing.
const MOST_RACERS: usize = 3;
const MOST_SCOUTS: usize = 8;

/// Ends the scouting on a model where each round gives up at once.
const MOST_ROUNDS: u32 = 256;

#[derive(Default)]
pub(super) struct Root {
    /// The previous epoch's package and lessons.
    pub restart: Option<(Arc<RootPackage>, SharedKnowledge)>,
    /// In the order in which they started.
    racers: Vec<(LeaseId, WorkerId)>,
    scouts: Vec<LeaseId>,
    races_started: u32,
    /// The rounds of scouting in this epoch and earlier ones.
    pub rounds: u32,
    strikes: u32,
    /// Of the racer that has come furthest.
    work: u64,
}

impl Root {
    pub fn new(restart: Option<(Arc<RootPackage>, SharedKnowledge)>, rounds: u32) -> Self {
        Self { restart, rounds, ..Self::default() }
    }

    pub fn is_running(&self) -> bool {
        !self.racers.is_empty()
    }

    pub fn is_racer(&self, lease: LeaseId) -> bool {
        self.racers.iter().any(|racer| racer.0 == lease)
    }

    pub fn spare_leases(&self) -> Vec<LeaseId> {
        self.racers.iter().skip(1).map(|racer| racer.0).chain(self.scouts.iter().copied()).collect()
    }

    pub fn note_work(&mut self, work: u64) {
        self.work = self.work.max(work);
    }

    pub fn assign(&mut self, offer: &Offer) -> Option<Work> {
        if offer.urgency == Urgency::Needed || !self.is_running() {
            return (!self.is_running()).then(|| self.race(offer, 0));
        }
        // Helpers join as the root wears on, so that an easy model does not wake a whole cluster.
        if (self.racers.len() + self.scouts.len() - 1) as u64 > self.work / SHORT_WORK {
            return None;
        }
        let elsewhere = self.racers.iter().all(|racer| racer.1 != offer.thread.worker);
        if elsewhere && self.racers.len() < MOST_RACERS && self.strikes == 0 {
            self.races_started += 1;
            return Some(self.race(offer, self.races_started));
        }
        (self.scouts.len() < MOST_SCOUTS && self.rounds < MOST_ROUNDS).then(|| {
            self.scouts.push(offer.lease);
            self.rounds += 1;
            Work::new(Task::Heuristic { round: self.rounds - 1 }, None, 0)
        })
    }

    fn race(&mut self, offer: &Offer, racer: u32) -> Work {
        self.racers.push((offer.lease, offer.thread.worker));
        let (package, restart) = self.restart.clone().unzip();
        Work::new(Task::Root { restart, racer, crowd: offer.idle as u32 - 1 }, package, self.strikes)
    }

    /// The task is over, with the root still to be done. A scout that fails is the last.
    pub fn release(&mut self, lease: LeaseId, strikes: u32) {
        if self.is_racer(lease) {
            self.strikes = self.strikes.max(strikes);
        } else if strikes > 0 && self.scouts.contains(&lease) {
            self.rounds = MOST_ROUNDS;
        }
        self.racers.retain(|racer| racer.0 != lease);
        self.scouts.retain(|&scout| scout != lease);
    }
}
