//! How much goes into one subtree task.
//!
//! Tasks are short while threads wait for nodes, and grow as the pool fills and with the cluster, so that the
//! coordinator's load stays flat. With few threads, a task gets about as many nodes as it will start plunges from, so
//! that the order of the whole search stays close to the one that a single queue would give. With many, it gets no
//! more than it needs to stay busy, since every node sent costs the coordinator time.

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Effort;

use crate::state::strategy::IdleThreadOffer;

/// The budget of a task that others are waiting for: about a millisecond.
pub(crate) const SHORT_TASK_WORK: u64 = WORK_PER_SECOND / 1000;

/// Other budgets are counted in steps, each a short budget or an average node, whichever is more.
const STEPS_PER_POOLED_NODE: u64 = 4;
const MAX_TASK_STEPS: u64 = 100;

/// A lone thread has nobody to share with, and reports only to keep the bound and the order of the search fresh.
const SINGLE_THREAD_TASK_STEPS: u64 = 200;

/// A task ends after about half a second, so that the bound in the log stays fresh, unless that is less than a plunge.
const LONG_TASK_WORK: u64 = WORK_PER_SECOND / 2;
const LONG_TASK_NODES: u64 = 20;

/// A task lasts at least this many round trips, and this much work for each thread of the cluster.
const MIN_ROUND_TRIPS_PER_TASK: f64 = 20.0;
const MIN_TASK_WORK_PER_THREAD: u64 = WORK_PER_SECOND / 2000;

/// A low guess at the nodes in a plunge: a spare node costs little, and a missing one distorts the order.
const NODES_PER_PLUNGE: u64 = 4;

/// For each thread of the cluster, the work that pays for sending one node, and for one term of a lesson.
const WORK_PER_SENT_NODE: u64 = WORK_PER_SECOND / 10_000;
const WORK_PER_SENT_TERM: u64 = 2500;

/// With this many threads, plunges go deep if this many nodes do not pay for sending one.
const DEEP_PLUNGE_MIN_THREADS: u64 = 8;
const DEEP_PLUNGE_NODES_PER_SEND: u64 = 16;

const MAX_TASK_NODES: usize = 4096;

/// How many nodes would have kept a thread busy through its last task, for each unit of its budget.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeConsumptionRate(f64);

impl NodeConsumptionRate {
    /// `ran_dry` is the work after which no node was left, if that came about.
    pub fn after(nodes: usize, budget: u64, ran_dry: Option<u64>) -> Self {
        let factor = ran_dry.map_or(0.7, |work| (budget as f64 / work as f64).clamp(1.0, 8.0));
        Self(factor * nodes as f64 / budget as f64)
    }
}

pub(crate) struct SubtreeTaskSize {
    pub nodes: usize,
    pub work: u64,
    /// Other threads are waiting for the nodes that the task will leave.
    pub hurried: bool,
    pub deep: bool,
    pub knowledge_terms: usize,
}

impl SubtreeTaskSize {
    /// `past` is the effort of earlier subtree tasks.
    pub fn new(pooled: usize, offer: &IdleThreadOffer, past: Effort, appetite: NodeConsumptionRate) -> Self {
        let node_work = past.work.checked_div(past.nodes).unwrap_or(SHORT_TASK_WORK).max(1);
        let (share, threads, hurried) = (pooled.div_ceil(offer.threads), offer.threads as u64, pooled < offer.idle);
        let work = if hurried { SHORT_TASK_WORK } else { work_budget(share as u64, node_work, offer) };
        let plunges = work / node_work / NODES_PER_PLUNGE;
        let paid_for = (work / threads / WORK_PER_SENT_NODE).min(plunges);
        let wanted = paid_for.max((appetite.0 * work as f64).ceil() as u64).min(MAX_TASK_NODES as u64) as usize;
        let lesson_terms = (work.max(node_work) / threads / WORK_PER_SENT_TERM) as usize;
        let deep = threads >= DEEP_PLUNGE_MIN_THREADS
            && node_work.saturating_mul(DEEP_PLUNGE_NODES_PER_SEND) < threads * WORK_PER_SENT_NODE;
        Self {
            deep,
            nodes: if hurried { 1 } else { wanted.min(share).max(1) },
            work,
            hurried,
            knowledge_terms: lesson_terms,
        }
    }
}

/// A slow worker gets less, so that its task takes as long as the others'. A lone thread's budget owes nothing to the
/// clock, so that its path is the same on every run.
fn work_budget(share: u64, node_work: u64, offer: &IdleThreadOffer) -> u64 {
    let steps =
        if offer.threads == 1 { SINGLE_THREAD_TASK_STEPS } else { MAX_TASK_STEPS.min(STEPS_PER_POOLED_NODE * share) };
    let work = steps
        .saturating_mul(node_work.max(SHORT_TASK_WORK))
        .min(node_work.saturating_mul(LONG_TASK_NODES).max(LONG_TASK_WORK));
    if offer.threads == 1 {
        return work;
    }
    let of_latency = MIN_ROUND_TRIPS_PER_TASK * offer.latency.as_secs_f64() * WORK_PER_SECOND as f64;
    let least = (of_latency as u64).max(MIN_TASK_WORK_PER_THREAD * offer.threads as u64).min(4 * LONG_TASK_WORK);
    ((offer.relative_speed * work.max(least) as f64) as u64).max(1)
}
