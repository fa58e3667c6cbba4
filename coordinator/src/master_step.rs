//! One step of a decomposition's master problem: it takes in the results of a pricing round, re-solves the restricted
//! master, and chooses the next pricing requests. The mathematics is in `branchwork_core::decomposition`.
//!
//! A step is too slow to run inside the state machine, which hands it to its driver as an effect.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use branchwork_core::budget::{Budget, StopReason};
use branchwork_core::decomposition::{
    DantzigWolfeAction, DantzigWolfeCheckpoint, DantzigWolfeMaster, PricingTaskResult,
};
use branchwork_core::task::{Problem, SolveEffort};

/// The input for one step of a decomposition's master problem.
#[derive(Clone, Debug)]
pub struct MasterStepRequest {
    pub(crate) problem: Arc<Problem>,
    /// `None` in the first step, which builds the master.
    pub(crate) master: Option<Box<DantzigWolfeMaster>>,
    /// The saved state from which the first step builds the master, if the job resumes from a checkpoint.
    pub(crate) resumed_checkpoint: Option<DantzigWolfeCheckpoint>,
    /// The results of the pricing tasks that have ended since the last step.
    pub(crate) priced: Vec<PricingTaskResult>,
    /// How many threads are available for the next pricing round.
    pub(crate) threads: usize,
    pub(crate) work_left: u64,
    pub(crate) time_left: Option<Duration>,
}

/// The result of one step of a decomposition's master problem, with the updated master.
#[derive(Clone, Debug)]
pub struct MasterStepResponse {
    pub effort: SolveEffort,
    pub(crate) master: Box<DantzigWolfeMaster>,
    pub(crate) next_master_action: DantzigWolfeAction,
    pub(crate) stop: Option<StopReason>,
}

impl MasterStepRequest {
    /// Runs the step on the calling thread. It fails only if the master panics.
    pub fn run(self, stop: Arc<AtomicBool>) -> Result<Box<MasterStepResponse>, String> {
        let Self { problem, master, resumed_checkpoint: record, priced, threads, work_left, time_left } = self;
        let mut budget = Budget::new(work_left, time_left.and_then(|left| Instant::now().checked_add(left)), stop);
        let response = catch_unwind(AssertUnwindSafe(|| {
            let mut master = master.unwrap_or_else(|| Box::new(DantzigWolfeMaster::new(problem, record.as_ref())));
            let (step, iterations) = master.step(priced, threads, &mut budget);
            let effort = SolveEffort { work: budget.spent(), iterations, nodes: 0 };
            Box::new(MasterStepResponse { effort, master, next_master_action: step, stop: budget.stop() })
        }));
        response.or(Err("the decomposition's master panicked".into()))
    }
}
