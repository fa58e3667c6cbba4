//! The open nodes that have left memory, and the rule for moving them out and in.
//!
//! Beyond its allowance, the pool sends its worst nodes out in bundles. A bundle comes back when the pool runs low or
//! holds nothing as good. With little room, that needs some nodes to have been taken since the last one, so that the
//! disk's traffic stays in proportion to the search.

use std::collections::BTreeMap;
use std::sync::Arc;

use branchwork_core::mip::RootPackage;

use super::{Pool, Score};
use crate::cellar::{Bundle, MOST_BUNDLED_NODES, Move, Moved};

/// Shares of the allowance. Below the first, bundles come in freely; above the second, they go out; above the third,
/// no task starts until they have. The rest is for nodes on their way, and for the allocator.
const ROOMY: f64 = 0.3;
const CROWDED: f64 = 0.42;
const OVERFULL: f64 = 0.52;

/// The pool runs low below this many nodes for each thread. It keeps twice as many whatever they weigh.
const LOW_PER_THREAD: usize = 8;

const MOST_OUTGOING: usize = 4;

/// A crowded pool takes a bundle in for each this share of a bundle that the search has taken.
const TURNOVER: f64 = 0.5;

#[derive(Default)]
pub struct Cold {
    /// By bound, and then by a serial number. A bundle stays here until its nodes are back in the pool.
    bundles: BTreeMap<(Score, u64), Arc<Bundle>>,
    serial: u64,
    count: u64,
    outgoing: Vec<Arc<Bundle>>,
    incoming: Option<(Score, u64)>,
    /// What the pool had popped when the last bundle was sent for.
    popped: u64,
    overfull: bool,
}

impl Cold {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    pub fn bound(&self) -> f64 {
        self.bundles.first_key_value().map_or(f64::INFINITY, |(key, _)| key.0.0)
    }

    pub fn bundles(&self) -> impl Iterator<Item = &Arc<Bundle>> {
        self.bundles.values()
    }

    /// Whether the search has to wait for the disk.
    pub fn is_behind(&self) -> bool {
        self.overfull && !self.outgoing.is_empty()
    }

    pub fn insert(&mut self, bundle: Arc<Bundle>) {
        self.serial += 1;
        self.count += bundle.summary.count;
        self.bundles.insert((Score(bundle.summary.bound), self.serial), bundle);
    }

    /// Drops the worst bundle if all its nodes are above `limit`, and returns their least bound.
    pub fn pop_above(&mut self, limit: f64) -> Option<f64> {
        let worst = self.bundles.last_entry().filter(|worst| worst.key().0.0 > limit)?;
        self.incoming.take_if(|incoming| incoming == worst.key());
        let bundle = worst.remove();
        self.count -= bundle.summary.count;
        Some(bundle.summary.bound)
    }

    pub fn balance(&mut self, pool: &mut Pool, root: &Arc<RootPackage>, allowance: u64, threads: usize) -> Vec<Move> {
        let (mut moves, low) = (Vec::new(), LOW_PER_THREAD * threads.max(1));
        let fullness = |pool: &mut Pool| pool.bytes() / allowance as f64;
        while self.outgoing.len() < MOST_OUTGOING && pool.len() > 2 * low && fullness(pool) > CROWDED {
            let count = (pool.len() / 4).min(MOST_BUNDLED_NODES);
            let bundle = Bundle::new(std::iter::from_fn(|| pool.pop_worst()).take(count).collect(), root.clone());
            self.insert(bundle.clone());
            self.outgoing.push(bundle.clone());
            moves.push(Move::Out(bundle));
        }
        self.overfull = fullness(pool) > OVERFULL;
        if let Some((&key, best)) = self.bundles.first_key_value().filter(|_| self.incoming.is_none()) {
            let earned = (pool.popped() - self.popped) as f64 >= TURNOVER * best.summary.count as f64;
            if pool.len() < low || best.summary.bound < pool.bound() && (earned || fullness(pool) < ROOMY) {
                (self.incoming, self.popped) = (Some(key), pool.popped());
                moves.push(Move::In(best.clone()));
            }
        }
        moves
    }

    /// A bundle that has been pruned meanwhile, or that belongs to an earlier tree, changes nothing.
    pub fn moved(&mut self, moved: Moved, pool: &mut Pool) {
        match moved {
            Moved::Out(bundle, _) => self.outgoing.retain(|other| !Arc::ptr_eq(other, &bundle)),
            Moved::In(bundle, Ok(nodes)) => {
                if let Some(key) = self.incoming.take_if(|key| Arc::ptr_eq(&self.bundles[key], &bundle)) {
                    self.bundles.remove(&key);
                    self.count -= bundle.summary.count;
                    nodes.into_iter().for_each(|node| _ = pool.insert(node));
                }
            }
            Moved::In(_, Err(_)) => {}
        }
    }
}
