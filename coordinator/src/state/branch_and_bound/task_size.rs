//! The size of a subtree task: how many nodes it is given, and its work budget.
//!
//! Tasks are short while threads wait for nodes. They grow with the node pool and with the cluster, so that the
//! coordinator's load stays constant. With few threads, a task gets about as many nodes as it will start plunges from,
//! so that the search keeps close to the node order of a single queue. With many threads, it gets only as many as it
//! needs to stay busy, because every node sent costs the coordinator time.

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::SolveEffort;

use crate::state::strategy::IdleThreadOffer;

/// The budget of a task that other threads are waiting for: about a millisecond.
pub(crate) const SHORT_TASK_WORK: u64 = WORK_PER_SECOND / 1000;

/// A task's budget in steps, for each pooled node per thread. A *step* is `SHORT_TASK_WORK` or the work of an average
/// node, whichever is more.
const STEPS_PER_POOLED_NODE: u64 = 4;

/// The largest budget, in the steps of `STEPS_PER_POOLED_NODE`, when there are several threads.
const MAX_TASK_STEPS: u64 = 100;

/// The budget in steps when there is only one thread. That thread reports only to keep the bound and the node order up
/// to date.
const SINGLE_THREAD_TASK_STEPS: u64 = 200;

/// A task ends after about half a second, so that the bound in the log stays current.
const LONG_TASK_WORK: u64 = WORK_PER_SECOND / 2;

/// A task may exceed `LONG_TASK_WORK` to solve this many average nodes, which is about one plunge.
const LONG_TASK_NODES: u64 = 20;

/// A task lasts at least this many of its worker's round trips.
const MIN_ROUND_TRIPS_PER_TASK: f64 = 20.0;

/// A task gets at least this much work for each thread of the cluster.
const MIN_TASK_WORK_PER_THREAD: u64 = WORK_PER_SECOND / 2000;

/// The cap on the minimum budgets that `MIN_ROUND_TRIPS_PER_TASK` and `MIN_TASK_WORK_PER_THREAD` give.
const MINIMUM_BUDGET_CAP: u64 = 4 * LONG_TASK_WORK;

/// A low estimate of the nodes in a plunge. A spare node costs little, but a missing one distorts the node order.
const NODES_PER_PLUNGE: u64 = 4;

/// The work that justifies sending one node, for each thread of the cluster.
const WORK_PER_SENT_NODE: u64 = WORK_PER_SECOND / 10_000;

/// The work that justifies sending one term of a cut or conflict, for each thread of the cluster.
const WORK_PER_SENT_TERM: u64 = 2500;

/// Deep plunges, which go on to every sibling, are used only with at least this many threads.
const DEEP_PLUNGE_MIN_THREADS: u64 = 8;

/// Plunges are deep if solving this many nodes is too little work to justify sending one.
const DEEP_PLUNGE_NODES_PER_SEND: u64 = 16;

/// The largest number of nodes that one task is given.
const MAX_TASK_NODES: usize = 4096;

/// After a task that left open nodes, its thread's consumption rate is multiplied by this.
const CONSUMPTION_DECAY: f64 = 0.7;

/// After a task that ran out of nodes, its thread's consumption rate grows by at most this factor.
const MAX_CONSUMPTION_GROWTH: f64 = 8.0;

/// How many nodes a thread has to be given per unit of work budget to stay busy, estimated from its last task.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodesPerWorkBudget(f64);

impl NodesPerWorkBudget {
    /// The rate after a task that was given `nodes` and `budget`. If it ran out of nodes, `exhausted_after` is the work
    /// that it had done by then.
    pub fn after(nodes: usize, budget: u64, exhausted_after: Option<u64>) -> Self {
        let factor = exhausted_after
            .map_or(CONSUMPTION_DECAY, |work| (budget as f64 / work as f64).clamp(1.0, MAX_CONSUMPTION_GROWTH));
        Self(factor * nodes as f64 / budget as f64)
    }
}

/// The number of nodes, the work budget and the search mode of one subtree task.
pub(crate) struct SubtreeTaskSize {
    pub nodes: usize,
    pub work: u64,
    /// Other threads are waiting for the nodes that this task will leave open.
    pub ramp_up: bool,
    /// The task's plunges go on to every sibling.
    pub deep_plunges: bool,
    /// The limit on the terms of the cuts, and of the conflicts, that are sent with the task.
    pub knowledge_terms: usize,
}

impl SubtreeTaskSize {
    /// `pooled` is the number of available nodes, and `past` the effort of the earlier subtree tasks.
    pub fn new(pooled: usize, offer: &IdleThreadOffer, past: SolveEffort, consumption: NodesPerWorkBudget) -> Self {
        let node_work = past.work.checked_div(past.nodes).unwrap_or(SHORT_TASK_WORK).max(1);
        let (share, threads, ramp_up) = (pooled.div_ceil(offer.threads), offer.threads as u64, pooled < offer.idle);
        let work = if ramp_up { SHORT_TASK_WORK } else { work_budget(share as u64, node_work, offer) };
        let plunges = work / node_work / NODES_PER_PLUNGE;
        let affordable = (work / threads / WORK_PER_SENT_NODE).min(plunges);
        let wanted = affordable.max((consumption.0 * work as f64).ceil() as u64).min(MAX_TASK_NODES as u64) as usize;
        let knowledge_terms = (work.max(node_work) / threads / WORK_PER_SENT_TERM) as usize;
        let deep_plunges = threads >= DEEP_PLUNGE_MIN_THREADS
            && node_work.saturating_mul(DEEP_PLUNGE_NODES_PER_SEND) < threads * WORK_PER_SENT_NODE;
        Self { deep_plunges, nodes: if ramp_up { 1 } else { wanted.min(share).max(1) }, work, ramp_up, knowledge_terms }
    }
}

/// The budget of a task when there are `share` pooled nodes per thread. A slow worker gets less, so that its task takes
/// as long as the others. A single thread's budget does not depend on measured times, so that its search is
/// reproducible.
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
    let least = (of_latency as u64).max(MIN_TASK_WORK_PER_THREAD * offer.threads as u64).min(MINIMUM_BUDGET_CAP);
    ((offer.relative_speed * work.max(least) as f64) as u64).max(1)
}
