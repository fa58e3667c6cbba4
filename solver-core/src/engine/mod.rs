//! The function from a task to a report that every worker thread runs. This is the only module that knows every solver.

mod dispatch;
mod mip_runner;
mod support;

pub use self::dispatch::Engine;
pub use self::support::{UnsupportedProblem, racing_methods, supported};
pub use crate::lp::uses_threads;
