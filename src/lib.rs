//! Solves mixed-integer, linear and convex quadratic programs, in this process or on a cluster.

mod embedded;
pub mod network;
pub mod parametric;
pub mod quadratic;
mod remote;
mod settings;

use std::any::Any;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub use branchwork_core::solution::Status;
pub use branchwork_core::task::Problem;
pub use branchwork_proto::{Access, Answer, Identity, LogEntry, Snapshot, Token};

pub use self::settings::Settings;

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
    Cluster(Access),
}

/// What a driver returns.
struct Outcome {
    answer: Answer,
    report: Option<String>,
    remains: Box<dyn Any>,
}

/// Runs solves, one at a time.
pub struct Solver {
    place: Place,
    settings: Settings,
    interrupt: Arc<AtomicBool>,
    report: Option<String>,
    /// The last solve's tree and factorisations. Freeing them takes time, which a process about to exit can save.
    remains: Option<Box<dyn Any>>,
}

impl Solver {
    /// Solves in this process. One thread means the caller's own, and the same path on every run.
    pub fn local(threads: NonZeroU32) -> Self {
        Self::at(Place::Local { threads })
    }

    /// Solves on the workers of a coordinator, which may be given as just its `HOST:PORT`.
    pub fn cluster(coordinator: impl Into<Access>) -> Self {
        Self::at(Place::Cluster(coordinator.into()))
    }

    fn at(place: Place) -> Self {
        Self { place, settings: Settings::default(), interrupt: Arc::default(), report: None, remains: None }
    }

    pub fn settings(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// The last solve's charts as one self-contained web page, if the settings asked for that.
    pub fn report(&self) -> Option<&str> {
        self.report.as_deref()
    }

    /// Setting this flag ends the current solve with the best that is known. The end of a solve clears it.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.interrupt.clone()
    }

    /// Blocks until the solve ends, handing its log to `log` meanwhile.
    pub fn solve(&mut self, problem: Arc<Problem>, log: &mut dyn FnMut(LogEntry)) -> Result<Answer, Error> {
        branchwork_coordinator::admit(&problem).map_err(|refusal| Error::Refused(refusal.0))?;
        (self.report, self.remains) = (None, None);
        let outcome = match &self.place {
            Place::Local { threads } => embedded::solve(problem, *threads, &self.settings, &self.interrupt, log),
            Place::Cluster(access) => remote::solve(access, &problem, &self.settings, &self.interrupt, log),
        };
        self.interrupt.store(false, Ordering::Relaxed);
        let Outcome { answer, report, remains } = outcome?;
        (self.report, self.remains) = (report, Some(remains));
        Ok(answer)
    }
}
