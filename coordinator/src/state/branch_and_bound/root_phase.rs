//! The threads at work while an epoch has no tree yet.
//!
//! One thread solves the root. Threads that no job needs race it with other seeds, each on another worker so that a
//! slow machine holds nobody up, or scout for solutions. The first root to end wins.

use std::sync::Arc;

use branchwork_core::mip::RootPackage;
use branchwork_core::task::{SharedKnowledge, Task};
use branchwork_proto::LeaseId;

use super::task_size::SHORT_TASK_WORK;
use crate::state::WorkerId;
use crate::state::strategy::{IdleThreadOffer, PlannedTask, TaskUrgency};

/// More helpers than these find little more, and would keep a large cluster busy for nothing.
const MAX_ROOT_RACERS: usize = 3;
const MAX_HEURISTIC_TASKS: usize = 8;

/// Ends the scouting on a model where each round gives up at once.
const MAX_HEURISTIC_ROUNDS: u32 = 256;

#[derive(Default)]
pub(crate) struct RootPhaseTasks {
    /// The previous epoch's package and lessons.
    pub restart: Option<(Arc<RootPackage>, SharedKnowledge)>,
    /// In the order in which they started.
    racers: Vec<(LeaseId, WorkerId)>,
    heuristic_tasks: Vec<LeaseId>,
    races_started: u32,
    /// The rounds of scouting in this epoch and earlier ones.
    pub heuristic_rounds: u32,
    failures: u32,
    /// Of the racer that has come furthest.
    work: u64,
}

impl RootPhaseTasks {
    pub fn new(restart: Option<(Arc<RootPackage>, SharedKnowledge)>, rounds: u32) -> Self {
        Self { restart, heuristic_rounds: rounds, ..Self::default() }
    }

    pub fn is_running(&self) -> bool {
        !self.racers.is_empty()
    }

    pub fn is_racer(&self, lease: LeaseId) -> bool {
        self.racers.iter().any(|racer| racer.0 == lease)
    }

    pub fn speculative_leases(&self) -> Vec<LeaseId> {
        self.racers.iter().skip(1).map(|racer| racer.0).chain(self.heuristic_tasks.iter().copied()).collect()
    }

    pub fn record_work(&mut self, work: u64) {
        self.work = self.work.max(work);
    }

    pub fn assign(&mut self, offer: &IdleThreadOffer) -> Option<PlannedTask> {
        if offer.urgency == TaskUrgency::Needed || !self.is_running() {
            return (!self.is_running()).then(|| self.start_racer(offer, 0));
        }
        // Helpers join as the root wears on, so that an easy model does not wake a whole cluster.
        if (self.racers.len() + self.heuristic_tasks.len() - 1) as u64 > self.work / SHORT_TASK_WORK {
            return None;
        }
        let elsewhere = self.racers.iter().all(|racer| racer.1 != offer.thread.worker);
        if elsewhere && self.racers.len() < MAX_ROOT_RACERS && self.failures == 0 {
            self.races_started += 1;
            return Some(self.start_racer(offer, self.races_started));
        }
        (self.heuristic_tasks.len() < MAX_HEURISTIC_TASKS && self.heuristic_rounds < MAX_HEURISTIC_ROUNDS).then(|| {
            self.heuristic_tasks.push(offer.lease);
            self.heuristic_rounds += 1;
            PlannedTask::new(Task::Heuristic { round: self.heuristic_rounds - 1 }, None, 0)
        })
    }

    fn start_racer(&mut self, offer: &IdleThreadOffer, racer: u32) -> PlannedTask {
        self.racers.push((offer.lease, offer.thread.worker));
        let (package, restart) = self.restart.clone().unzip();
        PlannedTask::new(Task::Root { restart, racer, crowd: offer.idle as u32 - 1 }, package, self.failures)
    }

    /// The task is over, with the root still to be done. A scout that fails is the last.
    pub fn release(&mut self, lease: LeaseId, failures: u32) {
        if self.is_racer(lease) {
            self.failures = self.failures.max(failures);
        } else if failures > 0 && self.heuristic_tasks.contains(&lease) {
            self.heuristic_rounds = MAX_HEURISTIC_ROUNDS;
        }
        self.racers.retain(|racer| racer.0 != lease);
        self.heuristic_tasks.retain(|&scout| scout != lease);
    }
}
