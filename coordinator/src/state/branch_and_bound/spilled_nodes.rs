//! The node spill policy: when open nodes are moved to disk, and when they are read back. The I/O is in
//! `crate::node_spill`.
//!
//! When the node pool outgrows its share of the memory limit, its nodes with the worst bounds are spilled in bundles.
//! The best bundle is read back when the pool runs low, or when the bundle has a better bound than the pool. In the
//! second case, if memory is tight, the search must also have taken enough nodes since the last read. That keeps the
//! disk traffic in proportion to the search.
//!
//! *Fullness* is the pool's size as a share of the memory limit. The thresholds are well below one, to leave room for
//! nodes in transit and for the allocator's overhead.

use std::collections::BTreeMap;
use std::sync::Arc;

use branchwork_core::mip::RootPackage;

use super::node_pool::{NodeSortKey, OpenNodePool};
use crate::node_spill::{MAX_BUNDLE_NODES, NodeBundle, NodeSpillRequest, NodeSpillResult};

/// Below this fullness, a bundle with a better bound than the pool is read back at once.
const IMMEDIATE_READ_FULLNESS: f64 = 0.3;

/// Above this fullness, nodes are spilled.
const SPILL_FULLNESS: f64 = 0.42;

/// Above this fullness, no task starts until the pending writes are done.
const STALL_FULLNESS: f64 = 0.52;

/// With fewer pooled nodes per thread than this, a bundle is read back. Nothing is spilled unless the pool has more
/// than twice as many, however large they are.
const MIN_POOLED_PER_THREAD: usize = 8;

/// The limit on the bundles that are being written at once.
const MAX_PENDING_WRITES: usize = 4;

/// When memory is tight, the search has to take this many nodes from the pool for each node that is read back.
const POPS_PER_READ_NODE: f64 = 0.5;

/// The bundles of open nodes that a search tree has spilled to disk, with their pending reads and writes.
#[derive(Default)]
pub struct SpilledNodes {
    /// Keyed by bound, and then by a serial number. A bundle stays here until its nodes are back in the pool.
    bundles: BTreeMap<(NodeSortKey, u64), Arc<NodeBundle>>,
    serial: u64,
    count: u64,
    pending_writes: Vec<Arc<NodeBundle>>,
    pending_read: Option<(NodeSortKey, u64)>,
    /// The pool's count of taken nodes when the last read was requested.
    popped_at_last_read: u64,
    overfull: bool,
}

impl SpilledNodes {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn bound(&self) -> f64 {
        self.bundles.first_key_value().map_or(f64::INFINITY, |(_, best)| best.summary.bound)
    }

    pub fn bundles(&self) -> impl Iterator<Item = &Arc<NodeBundle>> {
        self.bundles.values()
    }

    /// Whether no task may start until the pending writes are done.
    pub fn must_wait_for_disk(&self) -> bool {
        self.overfull && !self.pending_writes.is_empty()
    }

    pub fn insert(&mut self, bundle: Arc<NodeBundle>) {
        self.serial += 1;
        self.count += bundle.summary.count;
        self.bundles.insert((NodeSortKey(bundle.summary.bound), self.serial), bundle);
    }

    /// Drops the worst bundle if all its nodes have bounds above `limit`, and returns their least bound.
    pub fn pop_above(&mut self, limit: f64) -> Option<f64> {
        let worst = self.bundles.last_entry().filter(|worst| worst.get().summary.bound > limit)?;
        self.pending_read.take_if(|key| key == worst.key());
        let bundle = worst.remove();
        self.count -= bundle.summary.count;
        Some(bundle.summary.bound)
    }

    /// Takes the nodes to be spilled out of the pool, and returns the writes and the read that are due.
    pub fn balance(
        &mut self,
        pool: &mut OpenNodePool,
        root: &Arc<RootPackage>,
        memory_limit: u64,
        threads: usize,
    ) -> Vec<NodeSpillRequest> {
        let (mut requests, low) = (Vec::new(), MIN_POOLED_PER_THREAD * threads.max(1));
        let fullness = |pool: &mut OpenNodePool| pool.bytes() / memory_limit as f64;
        while self.pending_writes.len() < MAX_PENDING_WRITES && pool.len() > 2 * low && fullness(pool) > SPILL_FULLNESS
        {
            let count = (pool.len() / 4).min(MAX_BUNDLE_NODES);
            let bundle = NodeBundle::new(std::iter::from_fn(|| pool.pop_worst()).take(count).collect(), root.clone());
            self.insert(bundle.clone());
            self.pending_writes.push(bundle.clone());
            requests.push(NodeSpillRequest::Write(bundle));
        }
        self.overfull = fullness(pool) > STALL_FULLNESS;
        if let Some((&key, best)) = self.bundles.first_key_value().filter(|_| self.pending_read.is_none()) {
            let enough_popped =
                (pool.popped() - self.popped_at_last_read) as f64 >= POPS_PER_READ_NODE * best.summary.count as f64;
            if pool.len() < low
                || best.summary.bound < pool.bound() && (enough_popped || fullness(pool) < IMMEDIATE_READ_FULLNESS)
            {
                (self.pending_read, self.popped_at_last_read) = (Some(key), pool.popped());
                requests.push(NodeSpillRequest::Read(best.clone()));
            }
        }
        requests
    }

    /// Takes in the result of a write or a read. It is ignored if the bundle has been pruned in the meantime, or
    /// belongs to an earlier tree.
    pub fn on_spill_done(&mut self, result: NodeSpillResult, pool: &mut OpenNodePool) {
        match result {
            NodeSpillResult::Written(bundle, _) => self.pending_writes.retain(|other| !Arc::ptr_eq(other, &bundle)),
            NodeSpillResult::Read(bundle, Ok(nodes)) => {
                if let Some(key) = self.pending_read.take_if(|key| Arc::ptr_eq(&self.bundles[key], &bundle)) {
                    self.bundles.remove(&key);
                    self.count -= bundle.summary.count;
                    nodes.into_iter().for_each(|node| _ = pool.insert(node));
                }
            }
            NodeSpillResult::Read(_, Err(_)) => {}
        }
    }
}
