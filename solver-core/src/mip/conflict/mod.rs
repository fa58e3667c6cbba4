//! Conflict analysis (Achterberg) and dual proof analysis (Witzig, Berthold and Heinz): learning constraints from
//! infeasible or cut-off nodes.
//!
//! `analysis` decides when to learn and what to keep, and `dual_proof` derives a violated row from the LP. The walk
//! back through the implication graph, and the store of nogoods, are in `domain`, whose trail they read.

pub(crate) mod analysis;
mod dual_proof;
