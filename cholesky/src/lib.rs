//! The sparse Cholesky (`LDL'`) factorisation `P K P' = L D L'` of a symmetric matrix whose pivots have known signs.
//!
//! Such a matrix, positive definite or quasi-definite, can be factorised in any order, so the order is chosen once, for
//! sparsity alone. A `SparsityGraph` is the matrix's pattern, a `SymbolicFactorisation` is an order with its cost, and
//! an `LdlFactorisation` holds the factors.
//!
//! This crate is internal. It keeps faer's generic kernels behind plain functions, so that they are compiled once.

mod allocation;
mod graph;
mod indexing;
mod ldl;
mod supernodal;
mod symbolic;
#[cfg(test)]
mod tests;

pub use self::allocation::{allocation_may_fail, try_allocate};
pub use self::graph::SparsityGraph;
pub use self::ldl::LdlFactorisation;
pub use self::symbolic::SymbolicFactorisation;

/// The error for factors that would not fit in memory, or in 32-bit indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FactorsTooLarge;
