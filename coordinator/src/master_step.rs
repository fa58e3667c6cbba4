//! One step of a decomposition's master. It is too heavy for the state machine, which hands it to its driver.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use branchwork_core::budget::{Budget, StopReason};
use branchwork_core::decomposition::{Master, Priced, Record, Step};
use branchwork_core::task::{Effort, Problem};

#[derive(Clone, Debug)]
pub struct MasterStepRequest {
    pub(crate) problem: Arc<Problem>,
    /// The first sitting makes it, from the record if there is one.
    pub(crate) master: Option<Box<Master>>,
    pub(crate) record: Option<Record>,
    pub(crate) priced: Vec<Priced>,
    pub(crate) threads: usize,
    pub(crate) work_left: u64,
    pub(crate) time_left: Option<Duration>,
}

/// What comes of a sitting.
#[derive(Clone, Debug)]
pub struct MasterStepResponse {
    pub effort: Effort,
    pub(crate) master: Box<Master>,
    pub(crate) step: Step,
    pub(crate) stop: Option<StopReason>,
}

impl MasterStepRequest {
    /// Fails only if the master panics.
    // RENAME: run
    pub fn hold(self, stop: Arc<AtomicBool>) -> Result<Box<MasterStepResponse>, String> {
        let Self { problem, master, record, priced, threads, work_left, time_left } = self;
        let mut budget = Budget::new(work_left, time_left.and_then(|left| Instant::now().checked_add(left)), stop);
        let held = catch_unwind(AssertUnwindSafe(|| {
            let mut master = master.unwrap_or_else(|| Box::new(Master::new(problem, record.as_ref())));
            let (step, iterations) = master.step(priced, threads, &mut budget);
            let effort = Effort { work: budget.spent(), iterations, nodes: 0 };
            Box::new(MasterStepResponse { effort, master, step, stop: budget.stop() })
        }));
        held.or(Err("the decomposition's master panicked".into()))
    }
}
