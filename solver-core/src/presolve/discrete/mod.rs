//! The reductions that keep an optimum of a discrete model, but not its duals.

pub mod bounds;
pub mod cliques;
pub mod coefficients;
pub mod divisors;
pub mod dominated_cols;
pub mod dual_moves;
pub mod facts;
pub mod implied_integers;
pub mod probing;
mod propagator;
pub mod sparsify;
pub mod stuffing;
