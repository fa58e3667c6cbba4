//! The nodes that worker threads hold, and the two ways to get them back early.
//!
//! A lease can be *recalled*: its thread then reports after the current node. If an awaited report is long overdue, an
//! idle thread of another worker gets the same nodes under a *duplicate* lease (speculative execution, like MapReduce's
//! backup tasks). The first of the two to report replaces the nodes, and the other is left with an empty lease. So
//! neither a slow nor a frozen worker holds up the search.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use branchwork_core::task::Node;
use branchwork_proto::LeaseId;

use super::node_pool::NodeSortKey;
use crate::state::WorkerThreadId;
use crate::state::strategy::IdleThreadOffer;

/// A report is overdue after this many times the mean wait.
const OVERDUE_WAIT_FACTOR: u32 = 4;

/// A report is never overdue before this time.
const MIN_OVERDUE_WAIT: Duration = Duration::from_millis(20);

/// One lease is recalled for this many idle threads, because a recall frees several nodes.
const IDLE_THREADS_PER_RECALL: usize = 2;

/// The open nodes that one subtree task holds, with the task's limits.
pub(crate) struct NodeLease {
    pub thread: WorkerThreadId,
    /// A copy of the task's nodes, in case its worker is lost. It is empty once a duplicate has replaced them.
    pub nodes: Vec<Node>,
    pub node_limit: u64,
    pub work: u64,
    /// How many times in a row tasks with these nodes have failed.
    pub failures: u32,
    /// When the wait for the report began: at the recall, or at the start of a short task.
    awaited_since: Option<Duration>,
    /// The other lease that holds the same nodes.
    duplicate: Option<LeaseId>,
}

impl NodeLease {
    pub fn new(thread: WorkerThreadId, nodes: Vec<Node>, node_limit: u64, work: u64, failures: u32) -> Self {
        Self { thread, nodes, node_limit, work, failures, awaited_since: None, duplicate: None }
    }

    fn bound(&self) -> NodeSortKey {
        NodeSortKey(self.nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min))
    }
}

/// The leases of all running subtree tasks, indexed by bound and by waiting time.
#[derive(Default)]
pub(crate) struct NodeLeaseTable {
    all: BTreeMap<LeaseId, NodeLease>,
    /// The leases that hold nodes.
    by_bound: BTreeSet<(NodeSortKey, LeaseId)>,
    /// The leases that are neither awaited nor duplicates.
    recallable: BTreeSet<(NodeSortKey, LeaseId)>,
    /// The leases that are awaited and have never been duplicated.
    by_wait: BTreeSet<(Duration, LeaseId)>,
    /// A moving average of the time for which reports were awaited.
    mean_wait: Duration,
    /// The number of leased nodes. Duplicated nodes count once.
    nodes: usize,
    /// The sum of the leases' node limits.
    promised: u128,
}

impl NodeLeaseTable {
    pub fn contains(&self, lease: LeaseId) -> bool {
        self.all.contains_key(&lease)
    }

    pub fn node_count(&self) -> usize {
        self.nodes
    }

    /// The number of nodes that the running tasks may still solve.
    pub fn promised(&self) -> u64 {
        self.promised.try_into().unwrap_or(u64::MAX)
    }

    pub fn bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |&(NodeSortKey(bound), _)| bound)
    }

    /// The leased nodes, without their duplicates.
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.all
            .iter()
            .filter(|&(id, lease)| lease.duplicate.is_none_or(|duplicate| *id < duplicate))
            .flat_map(|(_, lease)| &lease.nodes)
    }

    /// Adds a lease. A `short` task is awaited from the start and never recalled, because a recall might leave it no
    /// time to branch.
    pub fn insert(&mut self, id: LeaseId, mut lease: NodeLease, short: bool, now: Duration) {
        self.promised += u128::from(lease.node_limit);
        self.by_bound.insert((lease.bound(), id));
        if lease.duplicate.is_none() {
            self.nodes += lease.nodes.len();
            lease.awaited_since = short.then_some(now);
            match short {
                true => self.by_wait.insert((now, id)),
                false => self.recallable.insert((lease.bound(), id)),
            };
        }
        self.all.insert(id, lease);
    }

    /// Ends a lease whose report replaces its nodes. Returns the lease, and its duplicate if it has one.
    pub fn end_with_report(&mut self, id: LeaseId, now: Duration) -> Option<(NodeLease, Option<LeaseId>)> {
        let lease = self.remove(id)?;
        self.nodes -= lease.nodes.len();
        if let Some(duplicate) = lease.duplicate {
            self.by_bound.remove(&(lease.bound(), duplicate));
            self.all.entry(duplicate).and_modify(|duplicate| duplicate.nodes.clear());
        }
        if let Some(since) = lease.awaited_since.filter(|_| !lease.nodes.is_empty()) {
            self.mean_wait = (7 * self.mean_wait + now.saturating_sub(since)) / 8;
        }
        let duplicate = lease.duplicate;
        Some((lease, duplicate))
    }

    /// Ends a lease without a report, and returns its nodes unless a duplicate holds them.
    pub fn reclaim(&mut self, id: LeaseId) -> Vec<Node> {
        let nodes = self.remove(id).filter(|lease| lease.duplicate.is_none()).map_or(Vec::new(), |lease| lease.nodes);
        self.nodes -= nodes.len();
        nodes
    }

    fn remove(&mut self, id: LeaseId) -> Option<NodeLease> {
        let lease = self.all.remove(&id)?;
        self.promised -= u128::from(lease.node_limit);
        self.by_bound.remove(&(lease.bound(), id));
        self.recallable.remove(&(lease.bound(), id));
        lease.awaited_since.into_iter().for_each(|since| _ = self.by_wait.remove(&(since, id)));
        if let Some(duplicate) = lease.duplicate {
            self.all.entry(duplicate).and_modify(|other| other.duplicate = None);
        }
        Some(lease)
    }

    /// Chooses the leases to recall for `idle` threads, best bound first, and marks them as awaited.
    pub fn select_recalls(&mut self, idle: usize, now: Duration) -> Vec<LeaseId> {
        let wanted = idle.div_ceil(IDLE_THREADS_PER_RECALL).saturating_sub(self.by_wait.len());
        let recalled: Vec<_> =
            std::iter::from_fn(|| self.recallable.pop_first()).take(wanted).map(|(_, id)| id).collect();
        for &id in &recalled {
            self.by_wait.insert((now, id));
            self.all.entry(id).and_modify(|lease| lease.awaited_since = Some(now));
        }
        recalled
    }

    /// Returns a duplicate of the most overdue lease for the offered thread, which the caller has to insert.
    pub fn duplicate_overdue(&mut self, offer: &IdleThreadOffer, node_limit: u64, work: u64) -> Option<NodeLease> {
        let &(since, id) = self.by_wait.first()?;
        let allowed_wait = (OVERDUE_WAIT_FACTOR * self.mean_wait).max(MIN_OVERDUE_WAIT);
        let late = self.all.get_mut(&id).filter(|late| late.thread.worker != offer.thread.worker)?;
        if offer.now < since + allowed_wait || offer.relative_speed < 1.0 {
            return None;
        }
        self.by_wait.pop_first();
        late.duplicate = Some(offer.lease);
        Some(NodeLease {
            duplicate: Some(id),
            ..NodeLease::new(offer.thread, late.nodes.clone(), node_limit, work, late.failures)
        })
    }
}
