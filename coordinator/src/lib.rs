//! Decides who solves what, and when a solve is over.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod server;
pub mod state;
mod vet;

pub use self::vet::{Refusal, Vetted, admit};
