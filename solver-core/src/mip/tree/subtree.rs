//! What a subtree task is given, and what it hands back.

use super::node::Node;
use crate::mip::knowledge::SharedKnowledge;

/// A task to search below some open nodes.
#[derive(Clone, Debug, Default)]
pub struct SubtreeTask {
    /// The nodes to search below, best first.
    pub nodes: Vec<Node>,
    /// The search returns its open nodes after about this much work, though it solves at least one node.
    pub work: u64,
    /// The most nodes that the task may solve.
    pub node_limit: u64,
    /// The bound of the whole search.
    pub global_bound: f64,
    /// The work of all subtree tasks that have ended under this root package.
    pub tree_work: u64,
    /// Ramp-up: other threads are waiting for open nodes, so the task runs no heuristics and does not finish its
    /// plunge.
    pub ramp_up: bool,
    /// Set when sending nodes costs much compared with solving them. Under the hybrid rule, a plunge then goes on to
    /// every sibling and leaves few nodes open.
    pub deep_plunges: bool,
    /// How many terms of cuts, and how many of conflicts, the task's report may share.
    pub knowledge_terms: u64,
    /// What other threads have learnt since this one's last task, with the merged pseudocosts of changed columns.
    pub knowledge: SharedKnowledge,
}

/// The open nodes, bounds and shared knowledge that a subtree task returns.
#[derive(Clone, Debug)]
pub struct SubtreeResult {
    pub open: Vec<Node>,
    /// The least bound of the nodes dropped for being within the gap; infinite if there were none.
    pub dropped_bound: f64,
    /// The least bound of the nodes that could be neither solved nor split; infinite if there were none. If it is
    /// not within the gap at the end, the status is `numerical_failure`.
    pub failed_bound: f64,
    /// What this task learnt. Its pseudocosts are new observations, to be added to the merged ones.
    pub knowledge: SharedKnowledge,
    /// Whether so many columns are fixed that presolving again should be worth its cost.
    pub wants_restart: bool,
}
