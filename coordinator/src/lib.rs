//! The coordinator: it decides which worker thread solves what, and when a solve is over.
//!
//! These modules have no async code, and must not import the ones in the second list:
//!
//! - `state`: the state machine, which schedules tasks and holds the branch-and-bound tree.
//! - `admission` and `verification`: the checks on a submitted problem and on a worker's solutions.
//! - `master_step`: one solve of a decomposition's master problem.
//! - `node_spill`: the file to which open nodes are spilled when they exceed the memory limit.
//! - `status`: the views of jobs and workers that users see.
//!
//! These modules connect them to the outside:
//!
//! - `store`: jobs and checkpoints in SQLite.
//! - `server`: the gRPC services for workers and clients.
//! - `dashboard`: the web dashboard, its JSON API and the metrics.
//!
//! A *driver* is the code that feeds the state machine with events and carries out its effects. There are three:
//! `server`, the local solve in the `branchwork` crate, and the simulator.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod admission;
pub mod dashboard;
pub mod master_step;
pub mod node_spill;
pub mod server;
pub mod state;
pub mod status;
pub mod store;
mod verification;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::admission::{AdmissionResult, ProblemRejection, admit, precheck};
pub use self::verification::VerifiedFeedback;

/// Locks a mutex, ignoring poisoning. The data behind this crate's locks is consistent between any two statements, so a
/// panic on another thread is no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
