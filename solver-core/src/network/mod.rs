//! Network flow methods for LPs whose matrix is the node-arc incidence matrix of a directed graph: the primal and dual
//! network simplex methods for minimum cost flow, push-relabel for maximum flow, and shortest path searches. None of
//! them needs a factorisation.
//!
//! Each row is a node, and one more node, the *root*, stands for the missing entry of a column that has only one.
//! Each column is an arc that leaves the row of its +1 and enters the row of its -1. Each row also has a *logical*
//! arc from the root, whose flow is the row's activity and whose bounds are the row's. A row that has to be negated
//! has its logical arc the other way round. So flow is conserved at every node, the arcs are the LP's variables one for
//! one, and a basis is a spanning tree.
//!
//! With node potentials `p`, zero at the root, an arc's reduced cost is `cost - p[tail] + p[head]`. A row's dual is
//! the reduced cost of its logical arc. Costs are those of a minimisation.
//!
//! The methods only add, subtract and compare, so integers stay exact in an `f64` up to 2^53.
//!
//! `NetworkSolver`, in `solver`, is the entry point and chooses among the methods.

mod adjacency;
mod basis;
pub(crate) mod certify;
mod dual_simplex;
pub(crate) mod graph;
mod max_flow;
mod path_search;
mod primal_simplex;
mod properties;
mod push_relabel;
mod recognise;
mod shortest_path;
mod solver;
mod spanning_tree;
#[cfg(test)]
pub(crate) mod tests;
mod work_meter;

pub(crate) use self::graph::{FlowNetwork, NetworkArc};
pub(crate) use self::max_flow::MaxFlowProblem;
pub(crate) use self::properties::NetworkDataProperties;
pub use self::recognise::{NotNetworkError, recognise};
pub(crate) use self::shortest_path::ShortestPathProblem;
pub use self::solver::{BasicArc, NetworkBasisTree, NetworkMethod, NetworkSolver};
