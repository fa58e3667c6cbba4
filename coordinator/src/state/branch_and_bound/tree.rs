//! One epoch's open nodes. Each is in the pool, on disk, awaiting a retry or under a lease, and a report replaces a
//! lease's nodes by their open descendants in one step.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::NodeSelection;
use branchwork_core::task::{Cutoff, Effort, Node, SharedKnowledge, SubtreeResult, SubtreeTask, Task};
use branchwork_proto::LeaseId;

use super::knowledge_store::SharedKnowledgeStore;
use super::leases::{NodeLease, NodeLeaseTable};
use super::node_pool::{OpenNodePool, PooledNodeKey, sanitise_bound};
use super::node_slab::NodeSlabPage;
use super::spilled_nodes::SpilledNodes;
use super::task_size::{NodeConsumptionRate, SubtreeTaskSize};
use crate::node_spill::{NodeBundle, NodeSpillRequest, NodeSpillResult};
use crate::state::checkpoint::SearchTreeTotals;
use crate::state::strategy::{IdleThreadOffer, PlannedTask, TaskUrgency};
use crate::state::{JobCheckpoint, OpenNodeSample, WorkerId, WorkerThreadId};

/// A node is about as good as the best if its bound lies within this share of the gap.
const AFFINITY_GAP_SHARE: f64 = 0.25;

/// More nodes than a task ever solves. Without a cap, a lone thread would be promised all of "no limit".
const MAX_TASK_NODE_LIMIT: u64 = 1 << 40;

/// The picture of the pool rests on about this many nodes.
const OVERVIEW_SAMPLES: usize = 2000;

/// A search asks for one thread for so many open nodes, and for no more than one for so much work done.
const DEMAND: (u64, u64) = (10, 2 * WORK_PER_SECOND);

/// What is remembered of a thread's last task.
#[derive(Default)]
struct LastSubtreeTask {
    /// The nodes that it returned, which lie near its current factorisation.
    returned: Vec<PooledNodeKey>,
    consumption: NodeConsumptionRate,
}

pub(crate) struct DistributedTree {
    package: Arc<RootPackage>,
    pool: OpenNodePool,
    spilled: SpilledNodes,
    leases: NodeLeaseTable,
    /// The nodes of tasks that may have killed their workers, kept together with their strikes.
    retries: Vec<(Vec<Node>, u32)>,
    knowledge: SharedKnowledgeStore,
    last_tasks: BTreeMap<WorkerThreadId, LastSubtreeTask>,
    totals: SearchTreeTotals,
}

impl DistributedTree {
    pub fn new(package: Arc<RootPackage>, selection: NodeSelection) -> Self {
        let facts =
            SearchTreeTotals { effort: Effort::default(), dropped_bound: f64::INFINITY, failed_bound: f64::INFINITY };
        let mut tree = Self::empty(SharedKnowledgeStore::new(&package.pseudocosts), package, selection, facts);
        tree.pool.insert(tree.package.root_node());
        tree
    }

    /// A checkpoint's tree, which `refill` gives its nodes.
    pub fn restored(
        package: Arc<RootPackage>,
        selection: NodeSelection,
        facts: SearchTreeTotals,
        lessons: SharedKnowledge,
    ) -> Self {
        Self::empty(SharedKnowledgeStore::restored(lessons), package, selection, facts)
    }

    fn empty(
        library: SharedKnowledgeStore,
        package: Arc<RootPackage>,
        selection: NodeSelection,
        facts: SearchTreeTotals,
    ) -> Self {
        let (cold, leases, retries, habits) = Default::default();
        Self {
            package,
            pool: OpenNodePool::new(selection),
            spilled: cold,
            leases,
            retries,
            knowledge: library,
            last_tasks: habits,
            totals: facts,
        }
    }

    pub fn refill(&mut self, pages: Vec<NodeSlabPage>, bundles: Vec<Arc<NodeBundle>>) {
        pages.iter().flat_map(|page| page.iter().flatten()).for_each(|node| _ = self.pool.insert(node.clone()));
        bundles.into_iter().for_each(|bundle| self.spilled.insert(bundle));
    }

    pub fn save(&self, checkpoint: &mut JobCheckpoint) {
        checkpoint.pages = self.pool.pages();
        checkpoint.pages.push(Arc::new(self.handed_out().cloned().map(Some).collect()));
        checkpoint.bundles = self.spilled.bundles().cloned().collect();
        checkpoint.root = Some(self.package.clone());
        (checkpoint.facts.tree, checkpoint.facts.knowledge) = (Some(self.totals), self.knowledge.everything());
    }

    fn awaiting_retry(&self) -> impl Iterator<Item = &Node> {
        self.retries.iter().flat_map(|(nodes, _)| nodes)
    }

    fn handed_out(&self) -> impl Iterator<Item = &Node> {
        self.leases.nodes().chain(self.awaiting_retry())
    }

    /// The least bound of the nodes that are open or were given up.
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

    /// The least bound of the nodes dropped for being within the gap.
    pub fn dropped_bound(&self) -> f64 {
        self.totals.dropped_bound
    }

    /// The least bound of the nodes that could be neither solved nor split.
    pub fn failed_bound(&self) -> f64 {
        self.totals.failed_bound
    }

    pub fn open_nodes(&self) -> usize {
        self.pool.len() + self.spilled.len() + self.leases.node_count() + self.awaiting_retry().count()
    }

    pub fn has_available_nodes(&self) -> bool {
        self.pool.len() > 0 || !self.retries.is_empty()
    }

    pub fn has_lease(&self, lease: LeaseId) -> bool {
        self.leases.contains(lease)
    }

    pub fn has_leases(&self) -> bool {
        self.leases.node_count() > 0
    }

    /// A search that has taken little work so far will probably end before another machine is up.
    pub fn demand(&self) -> u64 {
        1 + (self.open_nodes() as u64 / DEMAND.0).min(self.totals.effort.work / DEMAND.1)
    }

    pub fn samples(&self) -> Vec<OpenNodeSample> {
        let mut samples = self.pool.samples(OVERVIEW_SAMPLES);
        let out = self.handed_out().count();
        samples.extend(OpenNodeSample::of(self.handed_out().step_by(1 + out / OVERVIEW_SAMPLES), out));
        samples.extend(self.spilled.bundles().flat_map(|bundle| &bundle.summary.samples));
        samples
    }

    /// The share of the whole tree that is open, if every branch halves it.
    pub fn open_weight(&self) -> f64 {
        let cold = self.spilled.bundles().map(|bundle| bundle.summary.weight);
        self.pool.weight() + cold.chain(self.handed_out().map(Node::weight)).sum::<f64>()
    }

    /// What a restart begins with.
    pub fn restart_input(&self) -> (Arc<RootPackage>, SharedKnowledge) {
        (self.package.clone(), self.knowledge.everything())
    }

    pub fn prune(&mut self, cutoff: Cutoff) {
        let limit = cutoff.close_enough;
        while let Some(bound) =
            self.pool.pop_above(limit).map(|node| node.bound).or_else(|| self.spilled.pop_above(limit))
        {
            if bound <= cutoff.improving {
                self.totals.dropped_bound = self.totals.dropped_bound.min(bound);
            }
        }
    }

    pub fn balance_node_spill(&mut self, allowance: u64, threads: usize) -> Vec<NodeSpillRequest> {
        self.spilled.balance(&mut self.pool, &self.package, allowance, threads)
    }

    pub fn on_spill_done(&mut self, moved: NodeSpillResult) {
        self.spilled.on_spill_done(moved, &mut self.pool);
    }

    pub fn lease(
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
        let appetite = self.last_tasks.get(&offer.thread).map(|habit| habit.consumption).unwrap_or_default();
        let portion = SubtreeTaskSize::new(self.pool.len() + self.retries.len(), offer, self.totals.effort, appetite);
        let lease = if offer.urgency == TaskUrgency::Speculative {
            self.leases.duplicate_overdue(offer, node_limit, portion.work)?
        } else {
            let (nodes, failures) =
                self.retries.pop().unwrap_or_else(|| (self.select_nodes(offer.thread, portion.nodes, cutoff), 0));
            NodeLease::new(offer.thread, nodes, node_limit, portion.work, failures)
        };
        let subtree = SubtreeTask {
            nodes: lease.nodes.clone(),
            work: portion.work,
            node_limit,
            global_bound,
            tree_work: self.totals.effort.work,
            hurried: portion.hurried,
            deep: portion.deep,
            knowledge_terms: portion.knowledge_terms as u64,
            knowledge: self.knowledge.take_updates_for(offer.thread, portion.knowledge_terms),
        };
        let work = PlannedTask::new(Task::Subtree(subtree), Some(self.package.clone()), lease.failures);
        self.leases.insert(offer.lease, lease, portion.hurried, offer.now);
        Some(work)
    }

    /// One thread's share of the nodes that no running task may solve, so that a node limit is kept exactly.
    fn task_node_limit(&self, nodes_left: u64, threads: usize) -> u64 {
        nodes_left
            .saturating_sub(self.leases.promised())
            .min(nodes_left.div_ceil(threads as u64))
            .min(MAX_TASK_NODE_LIMIT)
    }

    /// Up to half of the nodes are the thread's own, if they are about as good as the best.
    fn select_nodes(&mut self, thread: WorkerThreadId, count: usize, cutoff: Cutoff) -> Vec<Node> {
        let (best, gap) = (self.pool.bound(), cutoff.improving - self.pool.bound());
        let good_enough = if gap.is_finite() { best + AFFINITY_GAP_SHARE * gap } else { best };
        let own = self.last_tasks.get_mut(&thread).map(|habit| std::mem::take(&mut habit.returned)).unwrap_or_default();
        let own = own.into_iter().filter(|ticket| ticket.bound() <= good_enough);
        let mut nodes: Vec<_> = own.filter_map(|ticket| self.pool.remove(ticket)).take(count / 2).collect();
        let others = count - nodes.len();
        nodes.extend(std::iter::from_fn(|| self.pool.pop()).take(others));
        self.pool.sort(&mut nodes);
        nodes
    }

    /// Takes in a report, and returns the twin that it has beaten.
    ///
    /// Of a beaten twin's own report, the lessons and the dropped bound still count: its thread goes on with the
    /// global bounds that it has deduced, some of them by dropping what lay within the gap.
    pub fn replace(&mut self, id: LeaseId, searched: SubtreeResult, effort: Effort, now: Duration) -> Option<LeaseId> {
        let (lease, twin) = self.leases.replace(id, now)?;
        self.knowledge.merge(searched.knowledge, Some(lease.thread));
        self.totals.dropped_bound = self.totals.dropped_bound.min(sanitise_bound(searched.dropped_bound));
        self.totals.effort += effort;
        if !lease.nodes.is_empty() {
            self.totals.failed_bound = self.totals.failed_bound.min(sanitise_bound(searched.failed_bound));
            let appetite = NodeConsumptionRate::after(
                lease.nodes.len(),
                lease.work,
                searched.open.is_empty().then_some(effort.work),
            );
            let returned = searched.open.into_iter().map(|node| self.pool.insert(node)).collect();
            self.last_tasks.insert(lease.thread, LastSubtreeTask { returned, consumption: appetite });
        }
        twin
    }

    /// Takes back a lease's nodes, and counts them.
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

    /// The worker's threads no longer know what they were told.
    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.last_tasks.retain(|thread, _| thread.worker != worker);
        self.knowledge.forget_worker(worker);
    }

    /// The leases to recall, so that `idle` threads get work.
    pub fn select_recalls(&mut self, idle: usize, now: Duration) -> Vec<LeaseId> {
        if self.has_available_nodes() || self.spilled.len() > 0 {
            Vec::new()
        } else {
            self.leases.select_recalls(idle, now)
        }
    }
}
