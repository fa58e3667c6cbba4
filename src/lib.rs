//! Solves mixed-integer, linear, network and convex quadratic programs, in this process or on a cluster.
//!
#![cfg_attr(any(doc, doctest), doc = include_str!("../docs/rust.md"))]
#![warn(missing_docs)]

mod cli;
mod cluster;
mod driver;
mod embedded;
mod error;
pub mod hooks;
mod model;
pub mod network;
mod options;
pub mod parametric;
pub mod quadratic;
mod remote;
mod settings;
mod solution;
mod solver;
mod text;
mod worker;

pub use branchwork_core::hooks::Flow;
pub use branchwork_core::index::{Col, Row};
pub use branchwork_core::solution::Status;

#[doc(hidden)]
pub use self::cli::{CommandAllocator, run_command};
pub use self::cluster::Cluster;
pub use self::error::Error;
pub use self::model::{Column, Model};
pub use self::options::Options;
pub use self::settings::{Settings, SolveSettings};
pub use self::solution::{Basis, Solution, VarStatus, Violations};
pub use self::solver::{Incumbent, Progress, SolveProgress, Solver};
pub use self::worker::Worker;

/// The manual's other pages with Rust in them, which run as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/hooks.md")]
struct ManualDoctests;
