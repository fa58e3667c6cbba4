//! The driver for a local solve. It runs the coordinator's state machine and one worker in this process, and serialises
//! nothing between them.

mod checkpoint;
mod monitor;
mod solve;

use branchwork_coordinator::state::WorkerId;
use branchwork_proto::JobId;

pub use self::solve::solve;

/// The only job of a local solve.
const LOCAL_JOB: JobId = JobId(1);

/// The only worker of a local solve.
const LOCAL_WORKER: WorkerId = WorkerId(1);
