//! The gRPC server around the state machine.
//!
//! - `serve`: starts and stops everything.
//! - `event_loop`: the one async task that owns the state machine.
//! - `worker_rpc`: one task for each worker's stream, which decodes, unpacks and verifies what arrives. So the event
//!   loop does nothing slow and sees nothing malformed.
//! - `client_rpc`: the calls that clients make.
//! - `job_service` and `recovery`: the operations on jobs behind those calls, on threads that may block on the disk.

mod client_rpc;
mod event_loop;
mod job_service;
mod recovery;
mod serve;
mod settings;
mod tls;
mod worker_rpc;

pub use self::serve::serve;
pub use self::settings::{CoordinatorSettings, JobQuotas};
pub use self::tls::ServerTlsSettings;
