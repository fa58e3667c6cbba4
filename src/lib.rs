//! Solves mixed-integer, linear and convex quadratic programs, in this process or on a cluster.

mod embedded;
pub mod network;
pub mod parametric;
pub mod quadratic;
mod remote;

use std::any::Any;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub use branchwork_core::solution::Status;
pub use branchwork_core::task::Problem;
pub use branchwork_proto::{Answer, LogEntry, Snapshot};

/// Why a solve reached no status.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The problem is malformed, or has a feature that no engine handles.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
}

enum Place {
    Local { threads: NonZeroU32 },
    Cluster { coordinator: String },
}

/// Runs solves, one at a time.
pub struct Solver {
    place: Place,
    interrupt: Arc<AtomicBool>,
    /// The last solve's tree and factorisations. Freeing them takes time, which a process about to exit can save.
    remains: Option<Box<dyn Any>>,
}

impl Solver {
    /// Solves in this process. One thread means the caller's own, and the same path on every run.
    pub fn local(threads: NonZeroU32) -> Self {
        Self::at(Place::Local { threads })
    }

    /// Solves on the workers of the coordinator at `HOST:PORT`.
    pub fn cluster(coordinator: impl Into<String>) -> Self {
        Self::at(Place::Cluster { coordinator: coordinator.into() })
    }

    fn at(place: Place) -> Self {
        Self { place, interrupt: Arc::default(), remains: None }
    }

    /// Setting this flag ends the current solve with the best that is known. The end of a solve clears it.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.interrupt.clone()
    }

    /// Blocks until the solve ends, handing its log to `log` meanwhile.
    pub fn solve(&mut self, problem: Arc<Problem>, log: &mut dyn FnMut(LogEntry)) -> Result<Answer, Error> {
        branchwork_coordinator::admit(&problem).map_err(|refusal| Error::Refused(refusal.0))?;
        self.remains = None;
        let result = match &self.place {
            Place::Local { threads } => {
                let (result, remains) = embedded::solve(problem, *threads, &self.interrupt, log);
                self.remains = Some(remains);
                result.map_err(Error::Failed)
            }
            Place::Cluster { coordinator } => remote::solve(coordinator, &problem, &self.interrupt, log),
        };
        self.interrupt.store(false, Ordering::Relaxed);
        result
    }
}
