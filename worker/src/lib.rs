//! The worker, which runs a coordinator's tasks.
//!
//! - A `CommandDispatcher` turns the coordinator's commands into prepared tasks, and into signals for running tasks.
//! - A `TaskRunner` runs prepared tasks on the thread that calls it.
//! - A `ComputeThreadPool` is a dispatcher with a runner on each of its threads.
//! - `run_worker` connects such a pool to a remote coordinator.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod connection;
mod dispatcher;
mod incumbent;
mod prepared_task;
mod runner;
mod task_link;
mod thread_pool;

pub use self::connection::{WorkerCapabilities, run_worker};
pub use self::dispatcher::{CommandDispatcher, ThreadCommand};
pub use self::prepared_task::PreparedTask;
pub use self::runner::TaskRunner;
pub use self::thread_pool::{ComputeThreadPool, PROGRESS_INTERVAL};
