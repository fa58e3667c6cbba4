//! The `branchwork` command, run as users run it. Everything listens on loopback, on ports that the system picks.

mod cluster;
mod commands;
mod continuous;
mod discrete;
mod models;
mod network;
mod process;
mod protocol;
mod quadratic;
