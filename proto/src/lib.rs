//! What coordinators, workers and clients say to each other.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod answer;
mod log;
mod message;
pub mod wire;

pub use self::answer::{Answer, relative_gap};
pub use self::log::{LogEntry, Snapshot, counted, printable};
pub use self::message::{Assignment, Feedback, JobId, LeaseId, News, Order};

/// The most threads that one worker may have.
pub const MOST_THREADS: u32 = 4096;
