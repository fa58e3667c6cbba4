//! One epoch's open nodes. Each is in the pool or under exactly one lease, and a report replaces a lease's nodes by
//! their open descendants in one step.

use std::collections::BTreeMap;
use std::sync::Arc;

use branchwork_core::mip::RootPackage;
use branchwork_core::options::NodeSelection;
use branchwork_core::task::{Cutoff, Effort, Lessons, Node, Searched, Subtree, Task};
use branchwork_proto::LeaseId;

use super::library::Library;
use super::plan::{Offer, Work};
use super::pool::{Pool, Ticket, meant_as_bound};
use super::portion::Portion;
use super::{Thread, WorkerId};

/// A node is about as good as the best if its bound lies within this share of the gap.
const ABOUT_AS_GOOD: f64 = 0.25;

/// More nodes than a task ever solves. Without a cap, a lone thread would be promised all of "no limit".
const MOST_PROMISED: u64 = 1 << 40;

#[derive(Clone, Copy, PartialEq)]
enum Recall {
    /// The task ends soon anyway, and a recall might leave it no time to branch.
    Needless,
    Possible,
    Sent,
}

struct Lease {
    thread: Thread,
    /// Kept in case the worker is lost.
    nodes: Vec<Node>,
    bound: f64,
    node_limit: u64,
    recall: Recall,
}

pub(super) struct Tree {
    package: Arc<RootPackage>,
    pool: Pool,
    leases: BTreeMap<LeaseId, Lease>,
    library: Library,
    /// The nodes of each thread's last report, which lie near its current factorisation.
    returned: BTreeMap<Thread, Vec<Ticket>>,
    /// Of the subtree tasks that have ended.
    effort: Effort,
    dropped: f64,
    failed: f64,
}

impl Tree {
    pub fn new(package: Arc<RootPackage>, selection: NodeSelection) -> Self {
        let mut pool = Pool::new(selection);
        pool.insert(package.root_node());
        Self {
            pool,
            leases: BTreeMap::new(),
            library: Library::new(&package.pseudocosts),
            returned: BTreeMap::new(),
            effort: Effort::default(),
            dropped: f64::INFINITY,
            failed: f64::INFINITY,
            package,
        }
    }

    /// The least bound of the nodes that are open or were given up.
    pub fn bound(&self) -> f64 {
        let unleased = self.pool.bound().min(self.dropped).min(self.failed);
        self.leases.values().map(|lease| lease.bound).fold(unleased, f64::min)
    }

    /// The least bound of the nodes dropped for being within the gap.
    pub fn dropped(&self) -> f64 {
        self.dropped
    }

    /// The least bound of the nodes that could be neither solved nor split.
    pub fn failed(&self) -> f64 {
        self.failed
    }

    pub fn open_nodes(&self) -> usize {
        self.pool.len() + self.leases.values().map(|lease| lease.nodes.len()).sum::<usize>()
    }

    pub fn has_lease(&self, lease: LeaseId) -> bool {
        self.leases.contains_key(&lease)
    }

    pub fn has_leases(&self) -> bool {
        !self.leases.is_empty()
    }

    /// What a restart begins with.
    pub fn legacy(&self) -> (Arc<RootPackage>, Lessons) {
        (self.package.clone(), self.library.everything())
    }

    pub fn prune(&mut self, cutoff: Cutoff) {
        while let Some(node) = self.pool.pop_above(cutoff.close_enough) {
            if node.bound <= cutoff.improving {
                self.dropped = self.dropped.min(node.bound);
            }
        }
    }

    pub fn lease(&mut self, offer: &Offer, nodes_left: u64, global_bound: f64, cutoff: Cutoff) -> Option<Work> {
        let node_limit = self.share_of(nodes_left, offer.threads);
        if self.pool.len() == 0 || node_limit == 0 {
            return None;
        }
        let portion = Portion::new(self.pool.len(), offer, self.effort);
        let nodes = self.pick(offer.thread, portion.nodes, cutoff);
        let lease = Lease {
            thread: offer.thread,
            bound: nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min),
            nodes: nodes.clone(),
            node_limit,
            recall: if portion.is_short() { Recall::Needless } else { Recall::Possible },
        };
        self.leases.insert(offer.lease, lease);
        let lessons = self.library.news_for(offer.thread);
        let subtree = Subtree { nodes, work: portion.work, node_limit, global_bound, lessons };
        Some((Task::Subtree(subtree), Some(self.package.clone())))
    }

    /// One thread's share of the nodes that no running task may solve, so that a node limit is kept exactly.
    fn share_of(&self, nodes_left: u64, threads: usize) -> u64 {
        let unpromised = self.leases.values().fold(nodes_left, |left, lease| left.saturating_sub(lease.node_limit));
        unpromised.min(nodes_left.div_ceil(threads as u64)).min(MOST_PROMISED)
    }

    /// Up to half of the nodes are the thread's own, if they are about as good as the best.
    fn pick(&mut self, thread: Thread, count: usize, cutoff: Cutoff) -> Vec<Node> {
        let (best, gap) = (self.pool.bound(), cutoff.improving - self.pool.bound());
        let good_enough = if gap.is_finite() { best + ABOUT_AS_GOOD * gap } else { best };
        let own = self.returned.remove(&thread).unwrap_or_default().into_iter();
        let own = own.filter(|ticket| ticket.bound() <= good_enough).filter_map(|ticket| self.pool.remove(ticket));
        let mut nodes: Vec<_> = own.take(count / 2).collect();
        let others = count - nodes.len();
        nodes.extend(std::iter::from_fn(|| self.pool.pop()).take(others));
        self.pool.sort(&mut nodes);
        nodes
    }

    pub fn replace(&mut self, lease: LeaseId, searched: Searched, effort: Effort) {
        let Some(Lease { thread, .. }) = self.leases.remove(&lease) else { return };
        let tickets = searched.open.into_iter().map(|node| self.pool.insert(node)).collect();
        self.returned.insert(thread, tickets);
        self.library.learn(searched.lessons, thread);
        self.dropped = self.dropped.min(meant_as_bound(searched.dropped_bound));
        self.failed = self.failed.min(meant_as_bound(searched.failed_bound));
        self.effort += effort;
    }

    /// Puts a lost worker's nodes back in the pool, and counts them.
    pub fn reclaim(&mut self, worker: WorkerId, leases: &[LeaseId]) -> usize {
        self.returned.retain(|thread, _| thread.worker != worker);
        self.library.forget(worker);
        let before = self.pool.len();
        for node in leases.iter().filter_map(|lease| self.leases.remove(lease)).flat_map(|lease| lease.nodes) {
            self.pool.insert(node);
        }
        self.pool.len() - before
    }

    /// With the pool empty, one lease is recalled for each idle thread, the best bounds first.
    pub fn recalls(&mut self, idle: usize) -> Vec<LeaseId> {
        if self.pool.len() > 0 {
            return Vec::new();
        }
        let under_way = self.leases.values().filter(|lease| lease.recall == Recall::Sent).count();
        let mut candidates: Vec<_> = self.leases.iter_mut().filter(|(_, l)| l.recall == Recall::Possible).collect();
        candidates.sort_by(|(_, a), (_, b)| a.bound.total_cmp(&b.bound));
        candidates.truncate(idle.saturating_sub(under_way));
        candidates.iter_mut().for_each(|(_, lease)| lease.recall = Recall::Sent);
        candidates.into_iter().map(|(&id, _)| id).collect()
    }
}
