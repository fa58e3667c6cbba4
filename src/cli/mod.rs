//! The `branchwork` command. The log goes to standard error and results to standard output.
//!
//! `command` lists the subcommands. Each is a `…Command` struct with a `run` method, and flags that several of them
//! share are `…Flags` structs.

mod check;
mod cluster;
mod command;
mod console;
mod convert;
mod credentials;
mod details;
mod error;
mod files;
mod flag_values;
mod input;
mod job_text;
mod jobs;
mod log;
mod memory;
mod option_flags;
mod option_reference;
mod output;
mod parametric;
mod relax;
mod service;
mod solution_files;
mod solve;
mod statistics;
mod summary;

pub use self::command::run_command;
use self::error::CommandError;
pub use self::memory::CommandAllocator;
