//! What a subtree task is given, and what it hands back.

use super::node::Node;
use crate::mip::knowledge::SharedKnowledge;

#[derive(Clone, Debug, Default)]
pub struct SubtreeTask {
    /// Best first.
    pub nodes: Vec<Node>,
    /// The search hands back what is open after about this much work, though it solves at least one node.
    pub work: u64,
    /// The most nodes that it may solve.
    pub node_limit: u64,
    /// The bound of the whole search.
    pub global_bound: f64,
    /// The work of all subtree tasks that have ended under this root package.
    pub tree_work: u64,
    /// Other threads are waiting for open nodes, so the task does nothing but make some.
    pub hurried: bool,
    /// Passing nodes around costs much beside solving them, so a plunge goes on to every sibling and leaves few open.
    pub deep: bool,
    /// The `Ration` of cuts, and of conflicts, that its report may pass on.
    pub knowledge_terms: u64,
    /// What other threads have learnt since this one's last task, with the merged pseudocosts of changed columns.
    pub knowledge: SharedKnowledge,
}

/// What is left of a subtree task's nodes.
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
    /// So many columns are fixed by now that presolving again should pay.
    pub wants_restart: bool,
}
