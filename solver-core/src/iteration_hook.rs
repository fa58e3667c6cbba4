//! The hook that hears of every iteration. It rides on the budget, which every method has at hand.

use std::sync::{Mutex, PoisonError};

/// Whether the solve goes on after a hook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    Continue,
    /// End it with the best that is known, and the status `Interrupted`.
    Stop,
}

/// Where a method stands after an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// `simplex`, `barrier`, `active-set` or `network`.
    pub method: &'static str,
    /// How many iterations this instance of the method has taken.
    pub count: u64,
    /// In the model's sense. The simplex method's is under its working costs, which may be perturbed or those of a
    /// phase 1. The network methods do not keep it up to date, and give none.
    pub objective: Option<f64>,
    /// The sum of the scaled primal violations.
    pub infeasibility: Option<f64>,
}

type Hook = Box<dyn FnMut(&Iteration) -> Flow + Send>;

pub struct IterationHook(Mutex<Hook>);

impl IterationHook {
    pub fn new(hook: impl FnMut(&Iteration) -> Flow + Send + 'static) -> Self {
        Self(Mutex::new(Box::new(hook)))
    }

    pub fn tell(&self, iteration: &Iteration) -> Flow {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)(iteration)
    }
}

impl std::fmt::Debug for IterationHook {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Watcher")
    }
}
