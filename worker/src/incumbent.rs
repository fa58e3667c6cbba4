//! The incumbent that a worker's threads share.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use branchwork_core::task::FeasibleSolution;

/// The best solution of one job, shared by a worker's threads.
#[derive(Default)]
pub(crate) struct SharedIncumbent {
    /// Counts the improvements, so that a thread can check for one at every node without taking the lock.
    version: AtomicU64,
    best: Mutex<Option<Arc<FeasibleSolution>>>,
}

impl SharedIncumbent {
    /// Keeps the solution if it is better than the best so far.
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
