//! How much goes into one subtree task.
//!
//! Tasks are short while threads wait for nodes, and grow as the pool fills, so that the coordinator's load stays
//! flat. A task gets about as many nodes as it will start plunges from, so that the order of the whole search stays
//! close to the one that a single queue would give.

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Effort;

use super::plan::Offer;

/// The budget of a task that others are waiting for: about a millisecond.
pub(super) const SHORT_WORK: u64 = WORK_PER_SECOND / 1000;

/// Other budgets are counted in steps, each a short budget or an average node, whichever is more.
const STEPS_PER_POOLED_NODE: u64 = 4;
const MOST_STEPS: u64 = 100;

/// A lone thread has nobody to share with, and reports only to keep the bound and the order of the search fresh.
const LONE_STEPS: u64 = 200;

/// A task ends after about half a second, so that the bound in the log stays fresh, unless that is less than a plunge.
const LONG_WORK: u64 = WORK_PER_SECOND / 2;
const SLOW_NODES: u64 = 20;

/// A low guess at the nodes in a plunge: a spare node costs little, and a missing one distorts the order.
const PLUNGE_NODES: u64 = 4;

const MOST_NODES: usize = 4096;

pub(super) struct Portion {
    pub nodes: usize,
    pub work: u64,
}

impl Portion {
    /// `past` is the effort of earlier subtree tasks.
    pub fn new(pooled: usize, offer: &Offer, past: Effort) -> Self {
        if pooled < offer.idle {
            return Self { nodes: 1, work: SHORT_WORK };
        }
        let share = pooled.div_ceil(offer.threads);
        let steps = if offer.threads == 1 { LONE_STEPS } else { MOST_STEPS.min(STEPS_PER_POOLED_NODE * share as u64) };
        let node_work = past.work.checked_div(past.nodes).unwrap_or(SHORT_WORK).max(1);
        let work =
            steps.saturating_mul(node_work.max(SHORT_WORK)).min(node_work.saturating_mul(SLOW_NODES).max(LONG_WORK));
        let plunges = (work / node_work / PLUNGE_NODES) as usize;
        Self { nodes: plunges.min(share).clamp(1, MOST_NODES), work }
    }

    pub fn is_short(&self) -> bool {
        self.work <= SHORT_WORK
    }
}
