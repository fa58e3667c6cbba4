//! The user's callback for every iteration. It is stored in the `Budget`, which every method already receives.

use std::sync::{Mutex, PoisonError};

/// Whether the solve goes on after a hook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    Continue,
    /// End the solve with the best solution known so far, and the status `Interrupted`.
    Stop,
}

/// The state of an LP or QP method after one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IterationInfo {
    /// `simplex`, `barrier`, `active-set` or `network`.
    pub method: &'static str,
    /// How many iterations this instance of the method has taken.
    pub count: u64,
    /// In the model's sense. The simplex method reports it under its working costs, which may be perturbed or be those
    /// of phase 1. The network methods do not keep it up to date, and report none.
    pub objective: Option<f64>,
    /// The sum of the scaled primal violations.
    pub infeasibility: Option<f64>,
}

/// The user's function inside an `IterationHook`.
type IterationCallback = Box<dyn FnMut(&IterationInfo) -> Flow + Send>;

/// A user's callback for every iteration, which can be shared between threads.
pub struct IterationHook(Mutex<IterationCallback>);

impl IterationHook {
    pub fn new(hook: impl FnMut(&IterationInfo) -> Flow + Send + 'static) -> Self {
        Self(Mutex::new(Box::new(hook)))
    }

    pub fn call(&self, iteration: &IterationInfo) -> Flow {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)(iteration)
    }
}

impl std::fmt::Debug for IterationHook {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("IterationHook")
    }
}
