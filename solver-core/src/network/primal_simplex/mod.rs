//! The primal network simplex method for minimum cost flow, with a big-M start and Cunningham's strongly feasible
//! trees.
//!
//! An arc with a negative reduced cost closes a cycle with the tree. Flow goes round the cycle until an arc blocks,
//! that arc leaves, and the potentials of the subtree that moves all change by the same amount.
//!
//! Infeasibility is carried by artificial arcs at the root, whose cost (the big M) exceeds that of any path, and which
//! never enter again once they have left. If one still has flow at the optimum, the network is infeasible. Otherwise
//! logical arcs replace those that remain, and the method finishes with potentials that the big M has not rounded.
//!
//! The choice of the leaving arc keeps a strongly feasible tree strongly feasible, which rules out cycling. A tree that
//! is merely feasible, as a warm start may be, is taken as it is, and Bland's rule ends a long stall on it.

mod pivoting;
mod pricing;
mod start;

pub use self::pivoting::{NetworkStartKind, solve};
pub use self::start::crash;
