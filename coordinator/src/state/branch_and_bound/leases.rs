//! The nodes that threads hold, and the ways to get them back.
//!
//! A thread can be *recalled*, and then reports after its current node. If an awaited report is long overdue, an idle
//! thread of another worker gets the same nodes as a *twin*. The first of the two to report replaces them, and the
//! other is left with an empty lease. So neither a slow nor a frozen worker holds up the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use branchwork_core::task::Node;
use branchwork_proto::LeaseId;

use super::node_pool::NodeSortKey;
use crate::state::WorkerThreadId;
use crate::state::strategy::IdleThreadOffer;

/// A report is overdue after this many times the usual wait, and no sooner than the least.
const OVERDUE_WAIT_FACTOR: u32 = 4;
const MIN_OVERDUE_WAIT: Duration = Duration::from_millis(20);

/// A recall frees several nodes, so there is one for so many idle threads.
const IDLE_THREADS_PER_RECALL: usize = 2;

pub(crate) struct NodeLease {
    pub thread: WorkerThreadId,
    /// Kept in case the worker is lost. Empty once a twin has replaced them.
    pub nodes: Vec<Node>,
    pub node_limit: u64,
    pub work: u64,
    pub failures: u32,
    /// Since when its report has been expected at any moment.
    awaited_since: Option<Duration>,
    twin: Option<LeaseId>,
}

impl NodeLease {
    pub fn new(thread: WorkerThreadId, nodes: Vec<Node>, node_limit: u64, work: u64, failures: u32) -> Self {
        Self { thread, nodes, node_limit, work, failures, awaited_since: None, twin: None }
    }

    fn bound(&self) -> NodeSortKey {
        NodeSortKey(self.nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min))
    }
}

#[derive(Default)]
pub(crate) struct NodeLeaseTable {
    all: BTreeMap<LeaseId, NodeLease>,
    /// Those that hold nodes.
    by_bound: BTreeSet<(NodeSortKey, LeaseId)>,
    recallable: BTreeSet<(NodeSortKey, LeaseId)>,
    /// Those that are awaited and have never had a twin.
    by_wait: BTreeSet<(Duration, LeaseId)>,
    mean_wait: Duration,
    /// A pair of twins counts once.
    nodes: usize,
    promised: u128,
}

impl NodeLeaseTable {
    pub fn contains(&self, lease: LeaseId) -> bool {
        self.all.contains_key(&lease)
    }

    pub fn node_count(&self) -> usize {
        self.nodes
    }

    /// The nodes that running tasks may yet solve.
    pub fn promised(&self) -> u64 {
        self.promised.try_into().unwrap_or(u64::MAX)
    }

    pub fn bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |entry| entry.0.0)
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.all
            .iter()
            .filter(|&(id, lease)| lease.twin.is_none_or(|twin| *id < twin))
            .flat_map(|(_, lease)| &lease.nodes)
    }

    /// A short task is awaited from the start: a recall might leave it no time to branch.
    pub fn insert(&mut self, id: LeaseId, mut lease: NodeLease, short: bool, now: Duration) {
        self.promised += u128::from(lease.node_limit);
        self.by_bound.insert((lease.bound(), id));
        if lease.twin.is_none() {
            self.nodes += lease.nodes.len();
            lease.awaited_since = short.then_some(now);
            match short {
                true => self.by_wait.insert((now, id)),
                false => self.recallable.insert((lease.bound(), id)),
            };
        }
        self.all.insert(id, lease);
    }

    /// Ends a lease whose report replaces its nodes, and returns it with its twin.
    pub fn replace(&mut self, id: LeaseId, now: Duration) -> Option<(NodeLease, Option<LeaseId>)> {
        let lease = self.remove(id)?;
        self.nodes -= lease.nodes.len();
        if let Some(twin) = lease.twin {
            self.by_bound.remove(&(lease.bound(), twin));
            self.all.entry(twin).and_modify(|twin| twin.nodes.clear());
        }
        if let Some(since) = lease.awaited_since.filter(|_| !lease.nodes.is_empty()) {
            self.mean_wait = (7 * self.mean_wait + now.saturating_sub(since)) / 8;
        }
        let twin = lease.twin;
        Some((lease, twin))
    }

    /// Ends a lease with no report, and returns its nodes unless a twin holds them.
    pub fn reclaim(&mut self, id: LeaseId) -> Vec<Node> {
        let nodes = self.remove(id).filter(|lease| lease.twin.is_none()).map_or(Vec::new(), |lease| lease.nodes);
        self.nodes -= nodes.len();
        nodes
    }

    fn remove(&mut self, id: LeaseId) -> Option<NodeLease> {
        let lease = self.all.remove(&id)?;
        self.promised -= u128::from(lease.node_limit);
        self.by_bound.remove(&(lease.bound(), id));
        self.recallable.remove(&(lease.bound(), id));
        lease.awaited_since.into_iter().for_each(|since| _ = self.by_wait.remove(&(since, id)));
        lease.twin.into_iter().for_each(|twin| _ = self.all.entry(twin).and_modify(|twin| twin.twin = None));
        Some(lease)
    }

    /// The leases to recall for `idle` threads, the best bounds first.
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

    /// Makes the offered thread the twin of the most overdue lease, and returns the lease for it to be inserted.
    pub fn duplicate_overdue(&mut self, offer: &IdleThreadOffer, node_limit: u64, work: u64) -> Option<NodeLease> {
        let &(since, id) = self.by_wait.first()?;
        let patience = (OVERDUE_WAIT_FACTOR * self.mean_wait).max(MIN_OVERDUE_WAIT);
        let late = self.all.get_mut(&id).filter(|late| late.thread.worker != offer.thread.worker)?;
        if offer.now < since + patience || offer.relative_speed < 1.0 {
            return None;
        }
        self.by_wait.pop_first();
        late.twin = Some(offer.lease);
        Some(NodeLease {
            twin: Some(id),
            ..NodeLease::new(offer.thread, late.nodes.clone(), node_limit, work, late.failures)
        })
    }
}
