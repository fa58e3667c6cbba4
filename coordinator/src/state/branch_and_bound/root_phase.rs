//! The tasks that run while an epoch has no tree yet.
//!
//! One thread solves the root. Threads that no job needs either race it with other random seeds (racing ramp-up) or run
//! primal heuristics. Each racer is on a different worker, so that one slow machine does not delay the job. The first
//! root solve to finish wins.

use std::sync::Arc;

use branchwork_core::mip::RootPackage;
use branchwork_core::task::{SharedKnowledge, Task};
use branchwork_proto::LeaseId;

use super::task_size::SHORT_TASK_WORK;
use crate::state::WorkerId;
use crate::state::strategy::{IdleThreadOffer, PlannedTask, TaskUrgency};

/// The limit on simultaneous root solves. More would find little more, and keep a large cluster busy for nothing.
const MAX_ROOT_RACERS: usize = 3;

/// The limit on simultaneous heuristic tasks. More would find little more, and only occupy threads.
const MAX_HEURISTIC_TASKS: usize = 8;

/// The limit on a job's heuristic tasks in total. It matters on a model where each one gives up at once.
const MAX_TOTAL_HEURISTIC_TASKS: u32 = 256;

/// The root solves and heuristic tasks that run before an epoch has a tree.
#[derive(Default)]
pub(crate) struct RootPhaseTasks {
    /// After a restart, the previous epoch's root package and shared knowledge.
    pub restart: Option<(Arc<RootPackage>, SharedKnowledge)>,
    /// The running root solves, in the order in which they started.
    racers: Vec<(LeaseId, WorkerId)>,
    heuristic_tasks: Vec<LeaseId>,
    races_started: u32,
    /// The number of heuristic tasks started in this epoch and in earlier ones.
    pub heuristic_rounds: u32,
    /// How many times in a row the root solve has failed.
    failures: u32,
    /// The work done by the root solve that has come furthest.
    work: u64,
}

impl RootPhaseTasks {
    pub fn new(restart: Option<(Arc<RootPackage>, SharedKnowledge)>, heuristic_rounds: u32) -> Self {
        Self { restart, heuristic_rounds, ..Self::default() }
    }

    pub fn is_running(&self) -> bool {
        !self.racers.is_empty()
    }

    pub fn is_racer(&self, lease: LeaseId) -> bool {
        self.racers.iter().any(|&(racer, _)| racer == lease)
    }

    pub fn speculative_leases(&self) -> Vec<LeaseId> {
        self.racers.iter().skip(1).map(|&(racer, _)| racer).chain(self.heuristic_tasks.iter().copied()).collect()
    }

    pub fn record_work(&mut self, work: u64) {
        self.work = self.work.max(work);
    }

    pub fn assign(&mut self, offer: &IdleThreadOffer) -> Option<PlannedTask> {
        if offer.urgency == TaskUrgency::Needed || !self.is_running() {
            return (!self.is_running()).then(|| self.start_racer(offer, 0));
        }
        // Helper tasks are added as the root's work grows, so that an easy model does not occupy a whole cluster.
        if (self.racers.len() + self.heuristic_tasks.len() - 1) as u64 > self.work / SHORT_TASK_WORK {
            return None;
        }
        let elsewhere = self.racers.iter().all(|&(_, worker)| worker != offer.thread.worker);
        if elsewhere && self.racers.len() < MAX_ROOT_RACERS && self.failures == 0 {
            self.races_started += 1;
            return Some(self.start_racer(offer, self.races_started));
        }
        (self.heuristic_tasks.len() < MAX_HEURISTIC_TASKS && self.heuristic_rounds < MAX_TOTAL_HEURISTIC_TASKS).then(
            || {
                self.heuristic_tasks.push(offer.lease);
                self.heuristic_rounds += 1;
                PlannedTask::new(Task::Heuristic { round: self.heuristic_rounds - 1 }, None, 0)
            },
        )
    }

    fn start_racer(&mut self, offer: &IdleThreadOffer, racer: u32) -> PlannedTask {
        self.racers.push((offer.lease, offer.thread.worker));
        let (package, restart) = self.restart.clone().unzip();
        PlannedTask::new(Task::Root { restart, racer, idle_threads: offer.idle as u32 - 1 }, package, self.failures)
    }

    /// Removes a task that ended without completing the root. After a heuristic task has failed, no more are started.
    pub fn release(&mut self, lease: LeaseId, failures: u32) {
        if self.is_racer(lease) {
            self.failures = self.failures.max(failures);
        } else if failures > 0 && self.heuristic_tasks.contains(&lease) {
            self.heuristic_rounds = MAX_TOTAL_HEURISTIC_TASKS;
        }
        self.racers.retain(|&(racer, _)| racer != lease);
        self.heuristic_tasks.retain(|&task| task != lease);
    }
}
