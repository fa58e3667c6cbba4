//! The options of a solve, by name.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use branchwork_core::budget::{Budget, WORK_PER_SECOND};
use branchwork_core::options;

use crate::Error;

/// The options that say what a solve computes and when it stops. `branchwork options` lists the names, defaults and
/// ranges.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options(pub(crate) options::Options);

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an option to a number, a `bool` or a word, as `--set` does. For a misspelt name, or one of HiGHS or Gurobi,
    /// the error suggests the right one.
    pub fn set(&mut self, name: &str, value: impl Display) -> Result<&mut Self, Error> {
        self.0.set(name, &value.to_string()).map_err(Error::refused)?;
        Ok(self)
    }

    /// The time and work limits for a solve that starts now and runs without a coordinator.
    pub(crate) fn budget(&self, interrupt: Arc<AtomicBool>) -> Budget {
        let limit = Duration::try_from_secs_f64(self.0.time_limit).ok();
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        Budget::new((self.0.work_limit * WORK_PER_SECOND as f64) as u64, deadline, interrupt)
    }
}
