//! The coordinator: it decides which worker thread solves what, and when a solve is over.
//!
//! This crate has no async code and no network. The crate `branchwork-server` connects it to the outside.
//!
//! - `state`: the state machine, which schedules tasks and holds the branch-and-bound tree.
//! - `admission` and `verification`: the checks on a submitted problem and on a worker's solutions.
//! - `master_step`: one solve of a decomposition's master problem.
//! - `node_spill`: the file to which open nodes are spilled when they exceed the memory limit.
//! - `status`: the views of jobs and workers that users see.
//!
//! A *driver* is the code that feeds the state machine with events and carries out its effects. There are three: the
//! event loop in `branchwork-server`, the local solve in the `branchwork` crate, and the simulator.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod admission;
pub mod master_step;
pub mod node_spill;
pub mod state;
pub mod status;
mod verification;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::admission::{AdmissionResult, ProblemRejection, admit, precheck};
pub use self::verification::{VerifiedFeedback, VerifiedStartSolution};

/// Locks a mutex, ignoring poisoning. The data behind this crate's locks is consistent between any two statements, so a
/// panic on another thread is no reason to stop.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
