//! One solve, handed to the driver for its place. The library and the command line both come through here.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_coordinator::{Refusal, admit, precheck};
use branchwork_core::hooks::Registry;
use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{Access, Answer, LogEntry};

use crate::{Error, Settings, embedded, remote};

pub struct Call<'a> {
    pub problem: Arc<Problem>,
    pub settings: &'a Settings,
    /// Setting it ends the solve with the best that is known.
    pub interrupt: &'a Arc<AtomicBool>,
    /// For a solve in this process.
    pub plugins: Registry,
    pub log: &'a mut dyn FnMut(LogEntry),
    /// Hears of new incumbents. From a cluster, some may be passed over for a better one.
    pub found: Option<&'a mut dyn FnMut(&FeasibleSolution)>,
}

pub struct Outcome {
    pub answer: Answer,
    pub report: Option<String>,
    /// The tree and factorisations. Freeing them takes time, which a process about to exit can save.
    pub _remains: Box<dyn Any>,
}

impl Call<'_> {
    /// Blocks until the solve ends.
    pub fn run(self, cluster: Option<&Access>) -> Result<Outcome, Error> {
        let refused = |refusal: Refusal| Error::Refused(refusal.0);
        match cluster {
            Some(access) => {
                precheck(&self.problem).map_err(refused)?;
                remote::solve(access, self)
            }
            None => {
                let admission = admit(&self.problem, self.interrupt.clone()).map_err(refused)?;
                embedded::solve(self, admission)
            }
        }
    }
}
