//! The open nodes that have left memory, and the rule for moving them out and in.
//!
//! Beyond its allowance, the pool sends its worst nodes out in bundles. A bundle comes back when the pool runs low or
//! holds nothing as good. With little room, that needs some nodes to have been taken since the last one, so that the
//! disk's traffic stays in proportion to the search.

use std::collections::BTreeMap;
use std::sync::Arc;

use branchwork_core::mip::RootPackage;

use super::node_pool::{NodeSortKey, OpenNodePool};
use crate::node_spill::{MAX_BUNDLE_NODES, NodeBundle, NodeSpillRequest, NodeSpillResult};

/// Shares of the allowance. Below the first, bundles come in freely; above the second, they go out; above the third,
/// no task starts until they have. The rest is for nodes on their way, and for the allocator.
const FREE_READ_FULLNESS: f64 = 0.3;
const SPILL_FULLNESS: f64 = 0.42;
const STALL_FULLNESS: f64 = 0.52;

/// The pool runs low below this many nodes for each thread. It keeps twice as many whatever they weigh.
const MIN_POOLED_PER_THREAD: usize = 8;

const MAX_PENDING_WRITES: usize = 4;

/// A crowded pool takes a bundle in for each this share of a bundle that the search has taken.
const POPS_PER_READ_NODE: f64 = 0.5;

#[derive(Default)]
pub struct SpilledNodes {
    /// By bound, and then by a serial number. A bundle stays here until its nodes are back in the pool.
    bundles: BTreeMap<(NodeSortKey, u64), Arc<NodeBundle>>,
    serial: u64,
    count: u64,
    pending_writes: Vec<Arc<NodeBundle>>,
    pending_read: Option<(NodeSortKey, u64)>,
    /// What the pool had popped when the last bundle was sent for.
    popped_at_last_read: u64,
    overfull: bool,
}

impl SpilledNodes {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn bound(&self) -> f64 {
        self.bundles.first_key_value().map_or(f64::INFINITY, |(key, _)| key.0.0)
    }

    pub fn bundles(&self) -> impl Iterator<Item = &Arc<NodeBundle>> {
        self.bundles.values()
    }

    /// Whether the search has to wait for the disk.
    pub fn must_wait_for_disk(&self) -> bool {
        self.overfull && !self.pending_writes.is_empty()
    }

    pub fn insert(&mut self, bundle: Arc<NodeBundle>) {
        self.serial += 1;
        self.count += bundle.summary.count;
        self.bundles.insert((NodeSortKey(bundle.summary.bound), self.serial), bundle);
    }

    /// Drops the worst bundle if all its nodes are above `limit`, and returns their least bound.
    pub fn pop_above(&mut self, limit: f64) -> Option<f64> {
        let worst = self.bundles.last_entry().filter(|worst| worst.key().0.0 > limit)?;
        self.pending_read.take_if(|incoming| incoming == worst.key());
        let bundle = worst.remove();
        self.count -= bundle.summary.count;
        Some(bundle.summary.bound)
    }

    pub fn balance(
        &mut self,
        pool: &mut OpenNodePool,
        root: &Arc<RootPackage>,
        allowance: u64,
        threads: usize,
    ) -> Vec<NodeSpillRequest> {
        let (mut moves, low) = (Vec::new(), MIN_POOLED_PER_THREAD * threads.max(1));
        let fullness = |pool: &mut OpenNodePool| pool.bytes() / allowance as f64;
        while self.pending_writes.len() < MAX_PENDING_WRITES && pool.len() > 2 * low && fullness(pool) > SPILL_FULLNESS
        {
            let count = (pool.len() / 4).min(MAX_BUNDLE_NODES);
            let bundle = NodeBundle::new(std::iter::from_fn(|| pool.pop_worst()).take(count).collect(), root.clone());
            self.insert(bundle.clone());
            self.pending_writes.push(bundle.clone());
            moves.push(NodeSpillRequest::Write(bundle));
        }
        self.overfull = fullness(pool) > STALL_FULLNESS;
        if let Some((&key, best)) = self.bundles.first_key_value().filter(|_| self.pending_read.is_none()) {
            let earned =
                (pool.popped() - self.popped_at_last_read) as f64 >= POPS_PER_READ_NODE * best.summary.count as f64;
            if pool.len() < low || best.summary.bound < pool.bound() && (earned || fullness(pool) < FREE_READ_FULLNESS)
            {
                (self.pending_read, self.popped_at_last_read) = (Some(key), pool.popped());
                moves.push(NodeSpillRequest::Read(best.clone()));
            }
        }
        moves
    }

    /// A bundle that has been pruned meanwhile, or that belongs to an earlier tree, changes nothing.
    pub fn on_spill_done(&mut self, moved: NodeSpillResult, pool: &mut OpenNodePool) {
        match moved {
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
