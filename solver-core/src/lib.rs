//! All of Branchwork's mathematics, with no async code and no network.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod active_set;
#[cfg(test)]
mod badly_scaled_tests;
pub mod barrier;
pub mod basis;
pub mod bound_change;
pub mod budget;
pub mod compensated;
pub mod decomposition;
pub mod dense;
pub mod engine;
mod exact;
pub mod hooks;
pub mod index;
pub mod io;
pub(crate) mod iteration_hook;
pub mod lattice;
pub mod linalg;
pub mod link;
pub mod lp;
pub mod memory;
pub mod mip;
pub mod model;
pub mod network;
pub mod options;
pub mod ordering;
pub mod presolve;
pub mod problem;
pub mod qp;
pub mod simplex;
pub mod solution;
pub mod task;
#[cfg(test)]
mod testing;
mod text;
pub mod tolerance;
pub mod union_find;
pub mod verify;
