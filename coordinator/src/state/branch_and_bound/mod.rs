//! Parallel branch and bound in the supervisor-worker scheme (as in ParaSCIP): the coordinator keeps the open nodes,
//! and worker threads search subtrees under a work budget and return the nodes that are left open.
//!
//! An *epoch* is a root solve and the tree that follows it. A restart begins a new epoch.
//!
//! - `search`: the phases, the global bound, restarts and the final status.
//! - `root_phase`: the tasks that run before there is a tree.
//! - `tree`: one epoch's open nodes, which are in the `node_pool`, under `leases`, or among the `spilled_nodes`.
//! - `task_size`: how many nodes and how much work a subtree task gets.
//! - `knowledge_store`: the pseudocosts, global bounds, cuts and conflicts that the threads share.
//! - `solution_pool`: the best solutions.

mod knowledge_store;
mod leases;
mod node_pool;
mod node_slab;
mod root_phase;
mod search;
mod solution_pool;
mod spilled_nodes;
mod task_size;
mod tree;

pub(super) use self::node_slab::NodeSlabPage;
pub(super) use self::search::BranchAndBoundStrategy;
#[cfg(test)]
pub(super) use self::task_size::SHORT_TASK_WORK;
pub(super) use self::tree::DistributedTree;
