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

use super::checkpoint::TreeFacts;
use super::leases::{Lease, Leases};
use super::library::Library;
use super::plan::{Offer, Urgency, Work};
use super::pool::{Cold, Page, Pool, Ticket, meant_as_bound};
use super::portion::{Appetite, Portion};
use super::{Checkpoint, Sample, Thread, WorkerId};
use crate::cellar::{Bundle, Move, Moved};

/// A node is about as good as the best if its bound lies within this share of the gap.
const ABOUT_AS_GOOD: f64 = 0.25;

/// More nodes than a task ever solves. Without a cap, a lone thread would be promised all of "no limit".
const MOST_PROMISED: u64 = 1 << 40;

/// The picture of the pool rests on about this many nodes.
const SAMPLES: usize = 2000;

/// A search asks for one thread for so many open nodes, and for no more than one for so much work done.
const DEMAND: (u64, u64) = (10, 2 * WORK_PER_SECOND);

/// What is remembered of a thread's last task.
#[derive(Default)]
struct Habit {
    /// The nodes that it returned, which lie near its current factorisation.
    returned: Vec<Ticket>,
    appetite: Appetite,
}

pub(super) struct Tree {
    package: Arc<RootPackage>,
    pool: Pool,
    cold: Cold,
    leases: Leases,
    /// The nodes of tasks that may have killed their workers, kept together with their strikes.
    retries: Vec<(Vec<Node>, u32)>,
    library: Library,
    habits: BTreeMap<Thread, Habit>,
    facts: TreeFacts,
}

impl Tree {
    pub fn new(package: Arc<RootPackage>, selection: NodeSelection) -> Self {
        let facts = TreeFacts { effort: Effort::default(), dropped: f64::INFINITY, failed: f64::INFINITY };
        let mut tree = Self::empty(Library::new(&package.pseudocosts), package, selection, facts);
        tree.pool.insert(tree.package.root_node());
        tree
    }

    /// A checkpoint's tree, which `refill` gives its nodes.
    pub fn restored(
        package: Arc<RootPackage>,
        selection: NodeSelection,
        facts: TreeFacts,
        lessons: SharedKnowledge,
    ) -> Self {
        Self::empty(Library::restored(lessons), package, selection, facts)
    }

    fn empty(library: Library, package: Arc<RootPackage>, selection: NodeSelection, facts: TreeFacts) -> Self {
        let (cold, leases, retries, habits) = Default::default();
        Self { package, pool: Pool::new(selection), cold, leases, retries, library, habits, facts }
    }

    pub fn refill(&mut self, pages: Vec<Page>, bundles: Vec<Arc<Bundle>>) {
        pages.iter().flat_map(|page| page.iter().flatten()).for_each(|node| _ = self.pool.insert(node.clone()));
        bundles.into_iter().for_each(|bundle| self.cold.insert(bundle));
    }

    pub fn save(&self, checkpoint: &mut Checkpoint) {
        checkpoint.pages = self.pool.pages();
        checkpoint.pages.push(Arc::new(self.handed_out().cloned().map(Some).collect()));
        checkpoint.bundles = self.cold.bundles().cloned().collect();
        checkpoint.root = Some(self.package.clone());
        (checkpoint.facts.tree, checkpoint.facts.lessons) = (Some(self.facts), self.library.everything());
    }

    fn awaiting_retry(&self) -> impl Iterator<Item = &Node> {
        self.retries.iter().flat_map(|(nodes, _)| nodes)
    }

    fn handed_out(&self) -> impl Iterator<Item = &Node> {
        self.leases.nodes().chain(self.awaiting_retry())
    }

    /// The least bound of the nodes that are open or were given up.
    pub fn bound(&self) -> f64 {
        let bounds = [self.pool.bound(), self.cold.bound(), self.leases.bound(), self.facts.dropped, self.facts.failed];
        self.awaiting_retry().map(|node| node.bound).chain(bounds).fold(f64::INFINITY, f64::min)
    }

    pub fn root_bound(&self) -> f64 {
        self.package.bound
    }

    /// The least bound of the nodes dropped for being within the gap.
    pub fn dropped(&self) -> f64 {
        self.facts.dropped
    }

    /// The least bound of the nodes that could be neither solved nor split.
    pub fn failed(&self) -> f64 {
        self.facts.failed
    }

    pub fn open_nodes(&self) -> usize {
        self.pool.len() + self.cold.len() + self.leases.node_count() + self.awaiting_retry().count()
    }

    pub fn has_nodes_at_hand(&self) -> bool {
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
        1 + (self.open_nodes() as u64 / DEMAND.0).min(self.facts.effort.work / DEMAND.1)
    }

    pub fn samples(&self) -> Vec<Sample> {
        let mut samples = self.pool.samples(SAMPLES);
        let out = self.handed_out().count();
        samples.extend(Sample::of(self.handed_out().step_by(1 + out / SAMPLES), out));
        samples.extend(self.cold.bundles().flat_map(|bundle| &bundle.summary.samples));
        samples
    }

    /// The share of the whole tree that is open, if every branch halves it.
    pub fn open_weight(&self) -> f64 {
        let cold = self.cold.bundles().map(|bundle| bundle.summary.weight);
        self.pool.weight() + cold.chain(self.handed_out().map(Node::weight)).sum::<f64>()
    }

    /// What a restart begins with.
    pub fn legacy(&self) -> (Arc<RootPackage>, SharedKnowledge) {
        (self.package.clone(), self.library.everything())
    }

    pub fn prune(&mut self, cutoff: Cutoff) {
        let limit = cutoff.close_enough;
        while let Some(bound) = self.pool.pop_above(limit).map(|node| node.bound).or_else(|| self.cold.pop_above(limit))
        {
            if bound <= cutoff.improving {
                self.facts.dropped = self.facts.dropped.min(bound);
            }
        }
    }

    pub fn balance(&mut self, allowance: u64, threads: usize) -> Vec<Move> {
        self.cold.balance(&mut self.pool, &self.package, allowance, threads)
    }

    pub fn moved(&mut self, moved: Moved) {
        self.cold.moved(moved, &mut self.pool);
    }

    pub fn lease(&mut self, offer: &Offer, nodes_left: u64, global_bound: f64, cutoff: Cutoff) -> Option<Work> {
        let node_limit = self.share_of(nodes_left, offer.threads);
        if node_limit == 0 || self.cold.is_behind() || self.has_nodes_at_hand() != (offer.urgency == Urgency::Needed) {
            return None;
        }
        let appetite = self.habits.get(&offer.thread).map(|habit| habit.appetite).unwrap_or_default();
        let portion = Portion::new(self.pool.len() + self.retries.len(), offer, self.facts.effort, appetite);
        let lease = if offer.urgency == Urgency::Speculative {
            self.leases.twin_for(offer, node_limit, portion.work)?
        } else {
            let (nodes, strikes) =
                self.retries.pop().unwrap_or_else(|| (self.pick(offer.thread, portion.nodes, cutoff), 0));
            Lease::new(offer.thread, nodes, node_limit, portion.work, strikes)
        };
        let subtree = SubtreeTask {
            nodes: lease.nodes.clone(),
            work: portion.work,
            node_limit,
            global_bound,
            tree_work: self.facts.effort.work,
            hurried: portion.hurried,
            deep: portion.deep,
            knowledge_terms: portion.lesson_terms as u64,
            knowledge: self.library.news_for(offer.thread, portion.lesson_terms),
        };
        let work = Work::new(Task::Subtree(subtree), Some(self.package.clone()), lease.strikes);
        self.leases.insert(offer.lease, lease, portion.hurried, offer.now);
        Some(work)
    }

    /// One thread's share of the nodes that no running task may solve, so that a node limit is kept exactly.
    fn share_of(&self, nodes_left: u64, threads: usize) -> u64 {
        nodes_left.saturating_sub(self.leases.promised()).min(nodes_left.div_ceil(threads as u64)).min(MOST_PROMISED)
    }

    /// Up to half of the nodes are the thread's own, if they are about as good as the best.
    fn pick(&mut self, thread: Thread, count: usize, cutoff: Cutoff) -> Vec<Node> {
        let (best, gap) = (self.pool.bound(), cutoff.improving - self.pool.bound());
        let good_enough = if gap.is_finite() { best + ABOUT_AS_GOOD * gap } else { best };
        let own = self.habits.get_mut(&thread).map(|habit| std::mem::take(&mut habit.returned)).unwrap_or_default();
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
        self.library.learn(searched.knowledge, Some(lease.thread));
        self.facts.dropped = self.facts.dropped.min(meant_as_bound(searched.dropped_bound));
        self.facts.effort += effort;
        if !lease.nodes.is_empty() {
            self.facts.failed = self.facts.failed.min(meant_as_bound(searched.failed_bound));
            let appetite =
                Appetite::after(lease.nodes.len(), lease.work, searched.open.is_empty().then_some(effort.work));
            let returned = searched.open.into_iter().map(|node| self.pool.insert(node)).collect();
            self.habits.insert(lease.thread, Habit { returned, appetite });
        }
        twin
    }

    /// Takes back a lease's nodes, and counts them.
    pub fn reclaim(&mut self, lease: LeaseId, strikes: u32) -> usize {
        let nodes = self.leases.reclaim(lease);
        let count = nodes.len();
        if strikes > 0 && count > 0 {
            self.retries.push((nodes, strikes));
        } else {
            nodes.into_iter().for_each(|node| _ = self.pool.insert(node));
        }
        count
    }

    /// The worker's threads no longer know what they were told.
    pub fn forget(&mut self, worker: WorkerId) {
        self.habits.retain(|thread, _| thread.worker != worker);
        self.library.forget(worker);
    }

    /// The leases to recall, so that `idle` threads get work.
    pub fn recalls(&mut self, idle: usize, now: Duration) -> Vec<LeaseId> {
        if self.has_nodes_at_hand() || self.cold.len() > 0 { Vec::new() } else { self.leases.recalls(idle, now) }
    }
}
