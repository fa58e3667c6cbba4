//! Starts a solve in this process or on a cluster. The library and the command line both solve through this module.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_coordinator::{ProblemRejection, admit, precheck};
use branchwork_core::hooks::PluginRegistry;
use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{CoordinatorAccess, JobAnswer, LogEntry};

use crate::{Error, SolveSettings, embedded, remote};

/// A problem to solve, with the settings and callbacks of that solve.
pub struct SolveRequest<'a> {
    pub problem: Arc<Problem>,
    pub settings: &'a SolveSettings,
    /// Setting this flag ends the solve with the best solution and bound so far.
    pub interrupt: &'a Arc<AtomicBool>,
    /// The plugins for a local solve. On a cluster, the workers have their own.
    pub plugins: PluginRegistry,
    pub log: &'a mut dyn FnMut(LogEntry),
    /// Called with each new incumbent. On a cluster, one is skipped if a better one has been found already.
    pub on_incumbent: Option<&'a mut dyn FnMut(&FeasibleSolution)>,
}

/// What a finished solve returns to the library or the command line.
pub struct SolveOutcome {
    pub answer: JobAnswer,
    pub report: Option<String>,
    /// The tree and factorisations. Freeing them takes time, which a process about to exit can save.
    pub _solver_state: Box<dyn Any>,
}

impl SolveRequest<'_> {
    /// Blocks until the solve ends.
    pub fn run(self, cluster: Option<&CoordinatorAccess>) -> Result<SolveOutcome, Error> {
        let rejected = |rejection: ProblemRejection| Error::Refused(rejection.0);
        match cluster {
            Some(access) => {
                precheck(&self.problem).map_err(rejected)?;
                remote::solve(access, self)
            }
            None => {
                let admission = admit(&self.problem, self.interrupt.clone()).map_err(rejected)?;
                embedded::solve(self, admission)
            }
        }
    }
}
