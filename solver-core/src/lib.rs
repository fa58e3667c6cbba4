//! All of Branchwork's mathematics, with no async code and no network.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod barrier;
pub mod basis;
pub mod budget;
pub mod compensated;
pub mod decomposition;
pub mod engine;
mod exact;
pub mod hooks;
pub mod index;
pub mod io;
pub mod linalg;
pub mod lp;
pub mod memory;
pub mod mip;
pub mod model;
pub mod network;
pub mod options;
pub mod presolve;
pub mod qp;
pub mod simplex;
pub mod solution;
pub mod task;
#[cfg(test)]
mod testing;
pub mod tolerance;
pub mod union_find;
pub mod verify;
#[cfg(test)]
mod wide_numbers;
