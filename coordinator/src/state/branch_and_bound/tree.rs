//! The open nodes of one epoch, and their distribution to subtree tasks.
//!
//! Each open node is in exactly one place: in the node pool, spilled to disk, awaiting a retry, or under a lease. A
//! report replaces a lease's nodes by their open descendants in one step.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::NodeSelection;
use branchwork_core::task::{Cutoff, Node, SharedKnowledge, SolveEffort, SubtreeResult, SubtreeTask, Task};
use branchwork_proto::LeaseId;

use super::knowledge_store::SharedKnowledgeStore;
use super::leases::{NodeLease, NodeLeaseTable};
use super::node_pool::{OpenNodePool, PooledNodeKey, sanitise_bound};
use super::node_slab::NodeSlabPage;
use super::spilled_nodes::SpilledNodes;
use super::task_size::{NodesPerWorkBudget, SubtreeTaskSize};
use crate::node_spill::{NodeBundle, NodeSpillRequest, NodeSpillResult};
use crate::state::checkpoint::SearchTreeTotals;
use crate::state::strategy::{IdleThreadOffer, PlannedTask, TaskUrgency};
use crate::state::{JobCheckpoint, OpenNodeSample, WorkerId, WorkerThreadId};

/// A thread may get back a node that it returned if the node's bound is within this share of the gap from the best.
const AFFINITY_GAP_SHARE: f64 = 0.25;

/// A cap on one task's node limit, above what any task solves. Without it, a single thread would be promised the whole
/// of an unlimited node limit.
const MAX_TASK_NODE_LIMIT: u64 = 1 << 40;

/// About this many nodes of the pool are sampled for the dashboard's overview of the tree.
const OVERVIEW_SAMPLES: usize = 2000;

/// A search asks for one more thread for each this many open nodes.
const OPEN_NODES_PER_DEMANDED_THREAD: u64 = 10;

/// A search asks for at most one more thread for each this much work that it has done.
const WORK_PER_DEMANDED_THREAD: u64 = 2 * WORK_PER_SECOND;

/// What the coordinator remembers of a thread's last subtree task, to choose and size the next one.
#[derive(Default)]
struct LastSubtreeTask {
    /// The nodes that the task returned, which are close to the thread's current LP basis.
    returned: Vec<PooledNodeKey>,
    consumption: NodesPerWorkBudget,
}

/// The branch-and-bound tree of one epoch: its open nodes wherever they are, and the knowledge that its tasks share.
pub(crate) struct DistributedTree {
    package: Arc<RootPackage>,
    pool: OpenNodePool,
    spilled: SpilledNodes,
    leases: NodeLeaseTable,
    /// The nodes of failed tasks, which may have crashed their workers. Each task's nodes stay together, with its count
    /// of failures.
    retries: Vec<(Vec<Node>, u32)>,
    knowledge: SharedKnowledgeStore,
    last_tasks: BTreeMap<WorkerThreadId, LastSubtreeTask>,
    totals: SearchTreeTotals,
}

impl DistributedTree {
    pub fn new(package: Arc<RootPackage>, selection: NodeSelection) -> Self {
        let totals = SearchTreeTotals {
            effort: SolveEffort::default(),
            dropped_bound: f64::INFINITY,
            failed_bound: f64::INFINITY,
        };
        let mut tree = Self::empty(SharedKnowledgeStore::new(&package.pseudocosts), package, selection, totals);
        tree.pool.insert(tree.package.root_node());
        tree
    }

    /// A tree from a checkpoint. It has no nodes until `refill` is called.
    pub fn restored(
        package: Arc<RootPackage>,
        selection: NodeSelection,
        totals: SearchTreeTotals,
        knowledge: SharedKnowledge,
    ) -> Self {
        Self::empty(SharedKnowledgeStore::restored(knowledge), package, selection, totals)
    }

    fn empty(
        knowledge: SharedKnowledgeStore,
        package: Arc<RootPackage>,
        selection: NodeSelection,
        totals: SearchTreeTotals,
    ) -> Self {
        let (spilled, leases, retries, last_tasks) = Default::default();
        Self { package, pool: OpenNodePool::new(selection), spilled, leases, retries, knowledge, last_tasks, totals }
    }

    pub fn restore_open_nodes(&mut self, pages: Vec<NodeSlabPage>, bundles: Vec<Arc<NodeBundle>>) {
        pages.iter().flat_map(|page| page.iter().flatten()).for_each(|node| _ = self.pool.insert(node.clone()));
        bundles.into_iter().for_each(|bundle| self.spilled.insert(bundle));
    }

    pub fn save(&self, checkpoint: &mut JobCheckpoint) {
        checkpoint.pages = self.pool.pages();
        checkpoint.pages.push(Arc::new(self.leased_or_retrying_nodes().cloned().map(Some).collect()));
        checkpoint.bundles = self.spilled.bundles().cloned().collect();
        checkpoint.root = Some(self.package.clone());
        (checkpoint.data.tree, checkpoint.data.knowledge) = (Some(self.totals), self.knowledge.everything());
    }

    fn awaiting_retry(&self) -> impl Iterator<Item = &Node> {
        self.retries.iter().flat_map(|(nodes, _)| nodes)
    }

    fn leased_or_retrying_nodes(&self) -> impl Iterator<Item = &Node> {
        self.leases.nodes().chain(self.awaiting_retry())
    }

    /// The least bound of the nodes that are open, or that were closed without a proof.
    pub fn bound(&self) -> f64 {
        let bounds = [
            self.pool.bound(),
            self.spilled.bound(),
            self.leases.bound(),
            self.totals.dropped_bound,
            self.totals.failed_bound,
        ];
        self.awaiting_retry().map(|node| node.bound).chain(bounds).fold(f64::INFINITY, f64::min)
    }

    pub fn root_bound(&self) -> f64 {
        self.package.bound
    }

    /// The least bound of the nodes that were dropped for being within the gap tolerance.
    pub fn dropped_bound(&self) -> f64 {
        self.totals.dropped_bound
    }

    /// The least bound of the nodes that could be neither solved nor branched on.
    pub fn failed_bound(&self) -> f64 {
        self.totals.failed_bound
    }

    pub fn open_nodes(&self) -> usize {
        self.pool.len() + self.spilled.len() + self.leases.node_count() + self.awaiting_retry().count()
    }

    /// Whether there are nodes in memory that a task could be given.
    pub fn has_available_nodes(&self) -> bool {
        self.pool.len() > 0 || !self.retries.is_empty()
    }

    pub fn has_lease(&self, lease: LeaseId) -> bool {
        self.leases.contains(lease)
    }

    pub fn has_leases(&self) -> bool {
        self.leases.node_count() > 0
    }

    /// How many threads the search could use. The work done limits this, because a search that has taken little work so
    /// far will probably end before another machine has started.
    pub fn demand(&self) -> u64 {
        1 + (self.open_nodes() as u64 / OPEN_NODES_PER_DEMANDED_THREAD)
            .min(self.totals.effort.work / WORK_PER_DEMANDED_THREAD)
    }

    pub fn samples(&self) -> Vec<OpenNodeSample> {
        let mut samples = self.pool.samples(OVERVIEW_SAMPLES);
        let out = self.leased_or_retrying_nodes().count();
        samples.extend(OpenNodeSample::of(self.leased_or_retrying_nodes().step_by(1 + out / OVERVIEW_SAMPLES), out));
        samples.extend(self.spilled.bundles().flat_map(|bundle| &bundle.summary.samples));
        samples
    }

    /// The share of the complete tree that is open, if every branching halves it.
    pub fn open_weight(&self) -> f64 {
        let spilled = self.spilled.bundles().map(|bundle| bundle.summary.weight);
        self.pool.weight() + spilled.chain(self.leased_or_retrying_nodes().map(Node::weight)).sum::<f64>()
    }

    /// The root package and the shared knowledge from which a restart begins.
    pub fn restart_input(&self) -> (Arc<RootPackage>, SharedKnowledge) {
        (self.package.clone(), self.knowledge.everything())
    }

    /// Removes the pooled nodes and the spilled bundles that the cutoff excludes.
    pub fn prune(&mut self, cutoff: Cutoff) {
        let limit = cutoff.within_gap;
        while let Some(bound) =
            self.pool.pop_above(limit).map(|node| node.bound).or_else(|| self.spilled.pop_above(limit))
        {
            if bound <= cutoff.improving {
                self.totals.dropped_bound = self.totals.dropped_bound.min(bound);
            }
        }
    }

    pub fn balance_node_spill(&mut self, memory_limit: u64, threads: usize) -> Vec<NodeSpillRequest> {
        self.spilled.balance(&mut self.pool, &self.package, memory_limit, threads)
    }

    pub fn on_spill_done(&mut self, result: NodeSpillResult) {
        self.spilled.on_spill_done(result, &mut self.pool);
    }

    /// Builds a subtree task for the offered thread. A needed task takes available nodes, and a speculative one
    /// duplicates an overdue lease.
    pub fn plan_subtree_task(
        &mut self,
        offer: &IdleThreadOffer,
        nodes_left: u64,
        global_bound: f64,
        cutoff: Cutoff,
    ) -> Option<PlannedTask> {
        let node_limit = self.task_node_limit(nodes_left, offer.threads);
        if node_limit == 0
            || self.spilled.must_wait_for_disk()
            || self.has_available_nodes() != (offer.urgency == TaskUrgency::Needed)
        {
            return None;
        }
        let consumption = self.last_tasks.get(&offer.thread).map(|last| last.consumption).unwrap_or_default();
        let size = SubtreeTaskSize::new(self.pool.len() + self.retries.len(), offer, self.totals.effort, consumption);
        let lease = if offer.urgency == TaskUrgency::Speculative {
            self.leases.duplicate_overdue(offer, node_limit, size.work)?
        } else {
            let (nodes, failures) =
                self.retries.pop().unwrap_or_else(|| (self.select_nodes(offer.thread, size.nodes, cutoff), 0));
            NodeLease::new(offer.thread, nodes, node_limit, size.work, failures)
        };
        let subtree = SubtreeTask {
            nodes: lease.nodes.clone(),
            work: size.work,
            node_limit,
            global_bound,
            tree_work: self.totals.effort.work,
            ramp_up: size.ramp_up,
            deep_plunges: size.deep_plunges,
            knowledge_terms: size.knowledge_terms as u64,
            knowledge: self.knowledge.take_updates_for(offer.thread, size.knowledge_terms),
        };
        let task = PlannedTask::new(Task::Subtree(subtree), Some(self.package.clone()), lease.failures);
        self.leases.insert(offer.lease, lease, size.ramp_up, offer.now);
        Some(task)
    }

    /// The node limit of a new task: one thread's share of `nodes_left`, but no more than the running tasks' limits
    /// leave over. So the job's node limit is met exactly.
    fn task_node_limit(&self, nodes_left: u64, threads: usize) -> u64 {
        nodes_left
            .saturating_sub(self.leases.promised())
            .min(nodes_left.div_ceil(threads as u64))
            .min(MAX_TASK_NODE_LIMIT)
    }

    /// Takes `count` nodes from the pool, best first. Up to half are nodes that the same thread returned, if their
    /// bounds are nearly as good as the best.
    fn select_nodes(&mut self, thread: WorkerThreadId, count: usize, cutoff: Cutoff) -> Vec<Node> {
        let (best, gap) = (self.pool.bound(), cutoff.improving - self.pool.bound());
        let good_enough = if gap.is_finite() { best + AFFINITY_GAP_SHARE * gap } else { best };
        let own = self.last_tasks.get_mut(&thread).map(|last| std::mem::take(&mut last.returned)).unwrap_or_default();
        let own = own.into_iter().filter(|key| key.bound() <= good_enough);
        let mut nodes: Vec<_> = own.filter_map(|key| self.pool.remove(key)).take(count / 2).collect();
        let others = count - nodes.len();
        nodes.extend(std::iter::from_fn(|| self.pool.pop()).take(others));
        self.pool.sort(&mut nodes);
        nodes
    }

    /// Replaces a lease's nodes by the open nodes of its report, and returns the duplicate lease that is now redundant.
    ///
    /// When that duplicate reports, its knowledge and its dropped bound still count. The reason is that its thread
    /// keeps the global bounds that it has deduced, and some of them rest on nodes that it dropped within the gap
    /// tolerance.
    pub fn replace_lease_with_report(
        &mut self,
        id: LeaseId,
        searched: SubtreeResult,
        effort: SolveEffort,
        now: Duration,
    ) -> Option<LeaseId> {
        let (lease, duplicate) = self.leases.end_with_report(id, now)?;
        self.knowledge.merge(searched.knowledge, Some(lease.thread));
        self.totals.dropped_bound = self.totals.dropped_bound.min(sanitise_bound(searched.dropped_bound));
        self.totals.effort += effort;
        if !lease.nodes.is_empty() {
            self.totals.failed_bound = self.totals.failed_bound.min(sanitise_bound(searched.failed_bound));
            let consumption = NodesPerWorkBudget::after(
                lease.nodes.len(),
                lease.work,
                searched.open.is_empty().then_some(effort.work),
            );
            let returned = searched.open.into_iter().map(|node| self.pool.insert(node)).collect();
            self.last_tasks.insert(lease.thread, LastSubtreeTask { returned, consumption });
        }
        duplicate
    }

    /// Takes back the nodes of a lease that will never report, and returns their number.
    pub fn reclaim(&mut self, lease: LeaseId, failures: u32) -> usize {
        let nodes = self.leases.reclaim(lease);
        let count = nodes.len();
        if failures > 0 && count > 0 {
            self.retries.push((nodes, failures));
        } else {
            nodes.into_iter().for_each(|node| _ = self.pool.insert(node));
        }
        count
    }

    /// Forgets what the worker's threads hold, because the worker is gone or has reset its solvers.
    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.last_tasks.retain(|thread, _| thread.worker != worker);
        self.knowledge.forget_worker(worker);
    }

    /// Chooses the leases to recall so that `idle` threads get work. There are none while other nodes are left.
    pub fn select_recalls(&mut self, idle: usize, now: Duration) -> Vec<LeaseId> {
        if self.has_available_nodes() || self.spilled.len() > 0 {
            Vec::new()
        } else {
            self.leases.select_recalls(idle, now)
        }
    }
}
