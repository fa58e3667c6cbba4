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
