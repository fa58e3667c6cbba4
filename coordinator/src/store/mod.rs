mod archive;
mod checkpointer;
mod sqlite;
#[cfg(test)]
mod tests;

pub use self::archive::Archive;
pub use self::checkpointer::{Checkpointer, DEFAULT_CHECKPOINT_INTERVAL};
pub use self::sqlite::{Error, Store};

/// The name of a job's problem.
// RENAME: PROBLEM_BLOB
pub const PROBLEM: &str = "problem";
