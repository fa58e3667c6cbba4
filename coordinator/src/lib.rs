//! Decides who solves what, and when a solve is over.
//!
//! `state` is the state machine. Around it, `sitting` solves a decomposition's master, `cellar` holds the nodes that
//! exceed memory, `store` the jobs and their checkpoints, and `board` what users see of them, which `server` offers by
//! gRPC and `dashboard` by HTTP.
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

pub use self::admission::{Admission, Refusal, admit, precheck};
pub use self::node_spill as cellar; // OLD PATH
pub use self::status as board; // OLD PATH
pub use self::verification::Vetted;

/// What our locks guard is whole between any two statements, so a panic elsewhere is no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
