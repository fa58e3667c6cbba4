//! Parallel pricing for Dantzig-Wolfe decomposition (column generation).
//!
//! `rounds` alternates between master steps and pricing rounds, and `pricing_scheduler` divides a round's subproblems
//! among the threads. The master and the subproblems themselves are in `branchwork_core::decomposition`.

mod pricing_scheduler;
mod rounds;

pub(super) use self::rounds::DecompositionStrategy;
