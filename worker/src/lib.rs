//! Runs a coordinator's tasks.
//!
//! A `Dispatcher` turns orders into errands and signals, a `Runner` runs errands on the thread that calls it, and a
//! `Crew` is a dispatcher with a runner on each of its threads. `work_for` puts a crew at a remote
//! coordinator's service.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

mod connection;
mod crew;
mod dispatcher;
mod errand;
mod runner;

pub use self::connection::{Offer, work_for};
pub use self::crew::{Crew, PROGRESS_INTERVAL};
pub use self::dispatcher::{Chore, Dispatcher};
pub use self::errand::Errand;
pub use self::runner::Runner;
