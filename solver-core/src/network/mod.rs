//! Linear programs whose matrix is that of a directed graph, solved without a factorisation.
//!
//! Each row is a node, and one more node, the *root*, stands for the missing entry of a column that has only one.
//! Each column is an arc that leaves the row of its +1 and enters the row of its -1. Each row also has a *logical*
//! arc from the root, whose flow is the row's activity and whose bounds are its sides. A row that has to be negated
//! has its logical arc the other way round. So every node is balanced, the arcs are the LP's variables one for one,
//! and a basis is a spanning tree.
//!
//! With node potentials `p`, zero at the root, an arc's reduced cost is `cost - p[tail] + p[head]`. A row's dual is
//! the reduced cost of its logical arc. Costs are those of a minimisation.
//!
//! The methods only add, subtract and compare, so whole numbers stay exact in an `f64` up to 2^53.

pub(crate) mod certify;
mod dual;
pub(crate) mod graph;
mod max_flow;
mod meter;
mod paths;
mod preflow;
mod primal;
mod recognise;
mod shortest_path;
mod solver;
#[cfg(test)]
pub(crate) mod tests;
mod tree;
mod vertex;

pub(crate) use self::graph::{Arc, Network, Numbers};
pub(crate) use self::max_flow::MaxFlow;
pub use self::recognise::{NotNetwork, recognise};
pub(crate) use self::shortest_path::ShortestPath;
pub use self::solver::{BasicArc, BasisTree, NetworkMethod, NetworkSolver};
