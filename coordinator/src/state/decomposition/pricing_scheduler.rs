//! Which thread prices which blocks.
//!
//! A block stays with the thread that priced it last, which has its solver and basis. A thread with none of its own
//! left takes those that have no home, and then some from the thread with the most waiting, with their bases.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::basis::PackedBasis;
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::decomposition::{Pricing, Reply};

use crate::state::{WorkerId, WorkerThreadId};

/// A task gets this share of what is waiting for each thread, so that tasks shrink towards the end of a round.
const BATCH_SHARE: f64 = 0.8;

/// It gets at least this much work if there is so much, since less would not pay for its messages.
const MIN_BATCH_WORK: u64 = WORK_PER_SECOND / 500;

/// What is known of one block at one of a round's probes.
#[derive(Clone)]
struct PricingBlockAffinity {
    home: Option<WorkerThreadId>,
    basis: Option<Arc<PackedBasis>>,
    work: u64,
}

const UNPRICED_BLOCK: PricingBlockAffinity = PricingBlockAffinity { home: None, basis: None, work: MIN_BATCH_WORK };

/// The requests of one task.
pub struct PricingBatch {
    pub pricing: Pricing,
    lane: usize,
    /// What its blocks took the last time.
    pub work: u64,
    pub started: Duration,
}

/// The probes of a round are its *lanes*.
#[derive(Default)]
pub struct PricingScheduler {
    /// By lane, with the requests that no task has.
    waiting: Vec<Pricing>,
    /// By lane and block.
    seats: BTreeMap<(usize, u32), PricingBlockAffinity>,
}

impl PricingScheduler {
    pub fn start_round(&mut self, round: Vec<Pricing>) {
        self.waiting = round;
    }

    pub fn waiting(&self) -> usize {
        self.waiting.iter().map(|lane| lane.requests.len()).sum()
    }

    /// Whether it belongs to this round.
    pub fn is_current(&self, batch: &PricingBatch) -> bool {
        self.waiting.get(batch.lane).is_some_and(|lane| lane.probe == batch.pricing.probe)
    }

    fn seat(&self, lane: usize, block: u32) -> &PricingBlockAffinity {
        self.seats.get(&(lane, block)).unwrap_or(&UNPRICED_BLOCK)
    }

    pub fn take_batch(&mut self, thread: WorkerThreadId, threads: usize, now: Duration) -> Option<PricingBatch> {
        let mut loads = BTreeMap::<_, u64>::new();
        for (lane, pricing) in self.waiting.iter().enumerate() {
            for seat in pricing.requests.iter().map(|request| self.seat(lane, request.block)) {
                *loads.entry((lane, seat.home)).or_default() += seat.work;
            }
        }
        let total: u64 = loads.values().sum();
        let ((lane, home), _) =
            loads.into_iter().max_by_key(|&((_, home), work)| (home == Some(thread), home.is_none(), work))?;
        let mut room =
            if threads == 1 { total } else { MIN_BATCH_WORK.max((BATCH_SHARE * total as f64) as u64 / threads as u64) };
        let (mut taken, mut left) = (Vec::new(), std::mem::take(&mut self.waiting[lane].requests));
        for request in left.extract_if(.., |request| {
            let seat = self.seat(lane, request.block);
            let fits = seat.home == home && room > 0;
            room = room.saturating_sub(if fits { seat.work } else { 0 });
            fits
        }) {
            let basis = self.seat(lane, request.block).basis.clone().filter(|_| home != Some(thread));
            taken.push(request.with_basis(basis));
        }
        self.waiting[lane].requests = left;
        taken
            .iter()
            .for_each(|request| self.seats.entry((lane, request.block)).or_insert(UNPRICED_BLOCK).home = Some(thread));
        let work = taken.iter().map(|request| self.seat(lane, request.block).work).sum();
        Some(PricingBatch { pricing: self.waiting[lane].with(taken), lane, work, started: now })
    }

    pub fn record_reply(&mut self, batch: &PricingBatch, reply: &Reply) {
        if let Some(seat) = self.seats.get_mut(&(batch.lane, reply.block)) {
            (seat.basis, seat.work) = (reply.basis.clone().or(seat.basis.take()), reply.work.clamp(1, u32::MAX.into()));
        }
    }

    /// Its requests wait again, unless their round is over.
    pub fn put_back(&mut self, batch: PricingBatch) {
        if self.is_current(&batch) {
            self.waiting[batch.lane].requests.extend(batch.pricing.requests);
        }
    }

    pub fn forget_worker(&mut self, worker: WorkerId) {
        self.seats.values_mut().for_each(|seat| _ = seat.home.take_if(|home| home.worker == worker));
    }

    /// Gives each request the last basis of its block.
    pub fn add_bases(&self, pricing: &mut Pricing) {
        pricing.requests.iter_mut().for_each(|request| request.basis = self.seat(0, request.block).basis.clone());
    }
}
