//! What connects the coordinator's state machine to the outside:
//!
//! - `grpc`: the services for workers and clients, and the event loop that drives the state machine.
//! - `dashboard`: the web dashboard, its JSON API and the metrics.
//! - `store`: jobs and checkpoints in SQLite.
//!
//! Most of this crate's machine code is instantiated from its libraries, and none of it loops over nodes. It is
//! therefore built with less optimisation than the state machine.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod dashboard;
pub mod grpc;
pub mod store;
