//! The `branchwork` command, run as users run it. Everything listens on loopback, on ports that the system picks.

mod browser;
mod cluster;
mod commands;
mod continuous;
mod coordinator;
mod dashboard;
mod discrete;
mod durability;
mod jobs;
mod models;
mod network;
mod process;
mod protocol;
mod quadratic;
mod security;
