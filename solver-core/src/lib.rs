//! All of Branchwork's mathematics, with no async code and no network.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod basis;
pub mod budget;
pub mod engine;
pub mod index;

pub mod linalg;
pub mod mip;
pub mod model;
pub mod options;

pub mod solution;
pub mod task;
pub mod tolerance;
pub mod verify;
