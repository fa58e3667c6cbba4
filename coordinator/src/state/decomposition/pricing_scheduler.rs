//! Divides the pricing subproblems of a round among the threads, by affinity and work stealing.
//!
//! A block stays with the thread that priced it last, which still has its solver and basis. A thread that has none of
//! its own blocks left takes blocks that have no owner. After that it steals from the thread with the most waiting
//! work, and is sent the bases of the stolen blocks.
//!
//! With spare threads, a round prices the blocks at several dual points. `point` is the index of one within its round.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::basis::PackedBasis;
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::decomposition::{PricingTask, SubproblemReply};

use crate::state::{WorkerId, WorkerThreadId};

/// A task gets this share of the waiting work per thread, so that tasks shrink towards the end of a round.
const BATCH_SHARE: f64 = 0.8;

/// A task gets at least this much work if there is that much, because less would not be worth its messages.
const MIN_BATCH_WORK: u64 = WORK_PER_SECOND / 500;

/// The thread that last priced a block at one of a round's points, with the resulting basis and the work that it took.
#[derive(Clone)]
struct PricingBlockAffinity {
    owner: Option<WorkerThreadId>,
    basis: Option<Arc<PackedBasis>>,
    work: u64,
}

/// What is assumed of a block that has not been priced yet.
const UNPRICED_BLOCK: PricingBlockAffinity = PricingBlockAffinity { owner: None, basis: None, work: MIN_BATCH_WORK };

/// The pricing requests that go to one thread as one task.
pub struct PricingBatch {
    pub pricing: PricingTask,
    point: usize,
    /// The expected work, which is what its blocks took the last time.
    pub work: u64,
    pub started: Duration,
}

/// The unassigned pricing requests of the current round, and the thread to which each block belongs.
#[derive(Default)]
pub struct PricingScheduler {
    /// For each point, the requests that no task has taken.
    waiting: Vec<PricingTask>,
    /// Keyed by point and block.
    affinities: BTreeMap<(usize, u32), PricingBlockAffinity>,
}

impl PricingScheduler {
    pub fn start_round(&mut self, round: Vec<PricingTask>) {
        self.waiting = round;
    }

    pub fn waiting(&self) -> usize {
        self.waiting.iter().map(|point| point.requests.len()).sum()
    }

    /// Whether the batch belongs to the current round.
    pub fn is_current(&self, batch: &PricingBatch) -> bool {
        self.waiting.get(batch.point).is_some_and(|point| point.point_id == batch.pricing.point_id)
    }

    fn affinity(&self, point: usize, block: u32) -> &PricingBlockAffinity {
        self.affinities.get(&(point, block)).unwrap_or(&UNPRICED_BLOCK)
    }

    /// Chooses the requests for the thread's next task.
    pub fn take_batch(&mut self, thread: WorkerThreadId, threads: usize, now: Duration) -> Option<PricingBatch> {
        let mut loads = BTreeMap::<_, u64>::new();
        for (point, pricing) in self.waiting.iter().enumerate() {
            for affinity in pricing.requests.iter().map(|request| self.affinity(point, request.block)) {
                *loads.entry((point, affinity.owner)).or_default() += affinity.work;
            }
        }
        let total: u64 = loads.values().sum();
        let ((point, owner), _) =
            loads.into_iter().max_by_key(|&((_, owner), work)| (owner == Some(thread), owner.is_none(), work))?;
        let mut room =
            if threads == 1 { total } else { MIN_BATCH_WORK.max((BATCH_SHARE * total as f64) as u64 / threads as u64) };
        let (mut taken, mut left) = (Vec::new(), std::mem::take(&mut self.waiting[point].requests));
        for request in left.extract_if(.., |request| {
            let affinity = self.affinity(point, request.block);
            let fits = affinity.owner == owner && room > 0;
            room = room.saturating_sub(if fits { affinity.work } else { 0 });
            fits
        }) {
            let basis = self.affinity(point, request.block).basis.clone().filter(|_| owner != Some(thread));
            taken.push(request.with_basis(basis));
        }
        self.waiting[point].requests = left;
        taken.iter().for_each(|request| {
            self.affinities.entry((point, request.block)).or_insert(UNPRICED_BLOCK).owner = Some(thread)
        });
        let work = taken.iter().map(|request| self.affinity(point, request.block).work).sum();
        Some(PricingBatch { pricing: self.waiting[point].with_requests(taken), point, work, started: now })
    }

    pub fn record_reply(&mut self, batch: &PricingBatch, reply: &SubproblemReply) {
        if let Some(affinity) = self.affinities.get_mut(&(batch.point, reply.block)) {
            (affinity.basis, affinity.work) =
                (reply.basis.clone().or(affinity.basis.take()), reply.work.clamp(1, u32::MAX.into()));
        }
    }

    /// Returns the batch's requests to the waiting list, unless their round is over.
    pub fn put_back(&mut self, batch: PricingBatch) {
        if self.is_current(&batch) {
            self.waiting[batch.point].requests.extend(batch.pricing.requests);
        }
    }

    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.affinities.values_mut().for_each(|affinity| _ = affinity.owner.take_if(|owner| owner.worker == worker));
    }

    /// Gives each request the last basis of its block.
    pub fn add_bases(&self, pricing: &mut PricingTask) {
        pricing.requests.iter_mut().for_each(|request| request.basis = self.affinity(0, request.block).basis.clone());
    }
}
