//! The checks on a problem before it becomes a job. Drivers run them beside the state machine.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use branchwork_core::budget::Budget;
use branchwork_core::engine;
use branchwork_core::qp::Convexity;
use branchwork_core::solution::Status;
use branchwork_core::task::Problem;

/// The convexity check gets this long under any time limit, so that a small non-convex model is always refused.
const MIN_CONVEXITY_CHECK_TIME: Duration = Duration::from_millis(300);

/// A client's check gets this long, which comes on top of the time limit.
const PRECHECK_TIME_LIMIT: Duration = Duration::from_millis(100);

/// Why a problem is not taken on.
#[derive(Clone, Debug, PartialEq, Eq)]
// RENAME: ProblemRejection
pub struct Refusal(pub String);

/// How the checks went for a problem that has not been refused.
#[derive(Clone, Copy, Debug, Default)]
// RENAME: AdmissionResult
pub struct Admission {
    /// Their time, which counts against the job's limit.
    pub elapsed: Duration,
    /// Why they were cut short. The job then ends with this status, and runs no task.
    pub stopped: Option<Status>,
}

/// Refuses a problem that is malformed or that no engine handles, as far as its time limit and the flag allow.
pub fn admit(problem: &Problem, interrupt: Arc<AtomicBool>) -> Result<Admission, Refusal> {
    let limit = Duration::try_from_secs_f64(problem.options.time_limit).unwrap_or(Duration::MAX);
    check(problem, limit.max(MIN_CONVEXITY_CHECK_TIME), interrupt)
}

/// A client's checks before it sends a problem. It leaves a long convexity check to the coordinator.
pub fn precheck(problem: &Problem) -> Result<(), Refusal> {
    check(problem, PRECHECK_TIME_LIMIT, Arc::default()).map(drop)
}

fn check(problem: &Problem, time: Duration, interrupt: Arc<AtomicBool>) -> Result<Admission, Refusal> {
    let started = Instant::now();
    let mut budget = Budget::new(u64::MAX, started.checked_add(time), interrupt);
    problem.validate().map_err(|error| Refusal(error.to_string()))?;
    let stopped = match engine::supported(problem, &mut budget).map_err(|error| Refusal(error.to_string()))? {
        Convexity::Proven => None,
        Convexity::Unknown => Some(budget.stop().map_or(Status::Interrupted, Status::from)),
    };
    Ok(Admission { elapsed: started.elapsed(), stopped })
}
