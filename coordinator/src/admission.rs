//! Admission checks: validation of a problem, and the convexity check, before it becomes a job. They can be slow, so
//! drivers run them outside the state machine.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use branchwork_core::budget::Budget;
use branchwork_core::engine;
use branchwork_core::qp::ConvexityStatus;
use branchwork_core::solution::Status;
use branchwork_core::task::Problem;

/// The convexity check may take this long even under a shorter time limit, so that a small non-convex model is always
/// rejected.
const MIN_CONVEXITY_CHECK_TIME: Duration = Duration::from_millis(300);

/// The time allowed for a client's own check. It does not count against the job's time limit.
const PRECHECK_TIME_LIMIT: Duration = Duration::from_millis(100);

/// The error message with which a problem is rejected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProblemRejection(pub String);

/// The result of the admission checks on a problem that was not rejected.
#[derive(Clone, Copy, Debug, Default)]
pub struct AdmissionResult {
    /// The time that the checks took, which counts against the job's time limit.
    pub elapsed: Duration,
    /// Set if the checks were cut short. The job then ends with this status, and runs no task.
    pub stopped: Option<Status>,
}

/// Rejects a problem that is malformed or that no solver supports. The check stops early at the problem's time limit or
/// when `interrupt` is set.
pub fn admit(problem: &Problem, interrupt: Arc<AtomicBool>) -> Result<AdmissionResult, ProblemRejection> {
    let limit = Duration::try_from_secs_f64(problem.options.time_limit).unwrap_or(Duration::MAX);
    check(problem, limit.max(MIN_CONVEXITY_CHECK_TIME), interrupt)
}

/// The checks that a client runs before it sends a problem. A long convexity check is left to the coordinator.
pub fn precheck(problem: &Problem) -> Result<(), ProblemRejection> {
    check(problem, PRECHECK_TIME_LIMIT, Arc::default()).map(drop)
}

fn check(problem: &Problem, time: Duration, interrupt: Arc<AtomicBool>) -> Result<AdmissionResult, ProblemRejection> {
    let started = Instant::now();
    let mut budget = Budget::new(u64::MAX, started.checked_add(time), interrupt);
    problem.validate().map_err(|error| ProblemRejection(error.to_string()))?;
    let stopped = match engine::supported(problem, &mut budget).map_err(|error| ProblemRejection(error.to_string()))? {
        ConvexityStatus::Proven => None,
        ConvexityStatus::Unknown => Some(budget.stop().map_or(Status::Interrupted, Status::from)),
    };
    Ok(AdmissionResult { elapsed: started.elapsed(), stopped })
}
