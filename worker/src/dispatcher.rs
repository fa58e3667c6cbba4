//! Turns orders into work for threads, and into signals for the tasks that are running.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use branchwork_core::task::FeasibleSolution;
use branchwork_proto::{Assignment, JobId, LeaseId, Order};

use crate::errand::Errand;

/// The best solution of one job, shared by a worker's threads.
#[derive(Default)]
pub(crate) struct Incumbent {
    /// Counts improvements, so that a thread can ask at every node without taking the lock.
    version: AtomicU64,
    best: Mutex<Option<Arc<FeasibleSolution>>>,
}

impl Incumbent {
    pub(crate) fn offer(&self, solution: &Arc<FeasibleSolution>) {
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        if best.as_ref().is_none_or(|best| solution.objective < best.objective) {
            *best = Some(solution.clone());
            self.version.fetch_add(1, Ordering::Release);
        }
    }

    pub(crate) fn version(&self) -> u64 {
        self.version.load(Ordering::Acquire)
    }

    pub(crate) fn best(&self) -> Option<Arc<FeasibleSolution>> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[derive(Clone, Default)]
pub(crate) struct Signals {
    pub(crate) stop: Arc<AtomicBool>,
    pub(crate) recall: Arc<AtomicBool>,
}

/// What an order leaves for the threads to do.
pub enum Chore {
    /// For the errand's thread.
    Run(Box<Errand>),
    /// For every thread.
    Forget(JobId),
}

#[derive(Default)]
pub struct Dispatcher {
    incumbents: HashMap<JobId, Arc<Incumbent>>,
    /// Each thread's latest lease.
    leases: HashMap<u32, (LeaseId, Signals)>,
    shared_stop: Option<Arc<AtomicBool>>,
}

impl Dispatcher {
    /// All tasks share this stop flag. That suits a lone thread, where nobody is free to pass an interrupt on.
    pub fn with_stop_flag(stop: Arc<AtomicBool>) -> Self {
        Self { incumbents: HashMap::new(), leases: HashMap::new(), shared_stop: Some(stop) }
    }

    pub fn obey(&mut self, order: Order) -> Option<Chore> {
        match order {
            Order::Assign(assignment) => return Some(Chore::Run(Box::new(self.errand(assignment)))),
            Order::Incumbent(job, solution) => self.incumbents.entry(job).or_default().offer(&solution),
            Order::Recall(lease) => self.signals(lease)?.recall.store(true, Ordering::Relaxed),
            Order::Stop(lease) => self.signals(lease)?.stop.store(true, Ordering::Relaxed),
            Order::Forget(job) => {
                self.incumbents.remove(&job);
                return Some(Chore::Forget(job));
            }
        }
        None
    }

    pub fn stop_all(&self) {
        self.leases.values().for_each(|(_, signals)| signals.stop.store(true, Ordering::Relaxed));
    }

    fn signals(&self, lease: LeaseId) -> Option<&Signals> {
        self.leases.values().find(|(held, _)| *held == lease).map(|(_, signals)| signals)
    }

    fn errand(&mut self, assignment: Assignment) -> Errand {
        let signals = Signals { stop: self.shared_stop.clone().unwrap_or_default(), recall: Arc::default() };
        self.leases.insert(assignment.thread, (assignment.lease, signals.clone()));
        Errand {
            deadline: assignment.time_left.and_then(|left| Instant::now().checked_add(left)),
            incumbent: self.incumbents.entry(assignment.job).or_default().clone(),
            signals,
            pacer: None,
            assignment,
        }
    }
}
