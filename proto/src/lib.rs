//! The messages between coordinators, workers and clients, their wire form, and a blocking client.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod access;
mod answer;
pub mod client;
mod job;
mod log;
mod message;
pub mod wire;

pub use self::access::{Access, Identity, Token};
pub use self::answer::{Answer, relative_gap};
pub use self::job::{Action, JobInfo, JobState, Part};
pub use self::log::{LogEntry, Snapshot, byte_size, counted, printable};
pub use self::message::{Assignment, Feedback, JobId, LeaseId, News, Order};

/// The most threads that one worker may have.
// RENAME: MAX_WORKER_THREADS
pub const MOST_THREADS: u32 = 4096;
