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

pub use self::access::{AuthToken, CoordinatorAccess, TlsIdentity};
pub use self::answer::{JobAnswer, relative_gap};
pub use self::job::{JobAction, JobInfo, JobPart, JobState};
pub use self::log::{LogEntry, ProgressSnapshot, byte_size, counted, printable};
pub use self::message::{CommandToWorker, JobId, LeaseId, TaskAssignment, TaskEvent, TaskFeedback};

/// The most threads that one worker may have.
pub const MAX_WORKER_THREADS: u32 = 4096;
