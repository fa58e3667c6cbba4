//! The presolve rules for MIPs only. They preserve an optimal solution, but their postsolve restores no duals or basis.

pub mod bound_tightening;
pub mod clique_merging;
pub mod coefficient_tightening;
pub mod dominated_cols;
pub mod dual_bound_strengthening;
mod dual_substitution;
pub mod gcd_rounding;
pub mod implications;
pub mod implied_integers;
pub mod probing;
mod probing_propagator;
pub mod shift_to_binary;
pub mod singleton_stuffing;
pub mod sparsify;
