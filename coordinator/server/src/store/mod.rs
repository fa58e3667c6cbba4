//! The job store, which keeps jobs and their checkpoints across restarts.
//!
//! `sqlite` is the database of named blobs, `archive` lays out one job's checkpoints in it, and `checkpointer` decides
//! when checkpoints are taken.

mod archive;
mod checkpointer;
mod sqlite;
#[cfg(test)]
mod tests;

pub use self::archive::CheckpointArchive;
pub use self::checkpointer::{Checkpointer, DEFAULT_CHECKPOINT_INTERVAL};
pub use self::sqlite::{JobStore, JobStoreError};

/// The name of the blob that holds a job's problem.
pub const PROBLEM_BLOB: &str = "problem";
