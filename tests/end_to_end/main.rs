//! The command and the library, used as users use them. Everything listens on loopback, on ports that the system picks.

mod browser;
mod cluster;
mod commands;
mod continuous;
mod coordinator;
mod dashboard;
mod decomposition;
mod discrete;
mod durability;
mod examples;
mod hooks;
mod jobs;
mod library;
mod memory;
mod models;
mod network;
mod process;
mod protocol;
mod quadratic;
mod security;
