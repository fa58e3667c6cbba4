//! Block search pricing (Grigoriadis) with a candidate list: the entering arc is the best of the next block of arcs and
//! of a shortlist of the best ones from earlier pivots.
//!
//! The list holds each nonbasic arc that is not fixed, in the one direction in which it can move, so an arc is
//! attractive exactly if its entry has a negative reduced cost. A leaving arc takes the entering one's slot. The list
//! is shuffled, so that each block samples the whole network.
//!
//! A larger block finds better arcs and so saves pivots. Its size follows the recent cost of a pivot.

use fastrand::Rng;

use crate::network::graph::OrientedArc;
use crate::options::Options;

/// An adaptive block's size is the square root of the list's length, plus this share of a pivot's work.
const BLOCK_SIZE_PER_PIVOT_WORK: f64 = 0.5;

/// A block's size is at most this many times the square root of the list's length. The expensive pivots of a degenerate
/// network gain nothing from larger blocks.
const MAX_BLOCK_SIZE_FACTOR: f64 = 4.0;

/// How many of the best arcs are priced again for the next pivot.
const SHORTLIST_LENGTH: usize = 16;

/// The running mean of a pivot's work covers about this many pivots.
const PIVOT_WORK_AVERAGING_WINDOW: f64 = 64.0;

/// A nonbasic arc in the direction in which it can move, with its ends in the tree's current numbering.
#[derive(Clone, Copy, Debug)]
pub struct EnteringArcCandidate {
    pub from: u32,
    pub to: u32,
    pub cost: f64,
}

impl EnteringArcCandidate {
    #[inline]
    pub fn reduced_cost(&self, potential: &[f64]) -> f64 {
        self.cost - (potential[self.from as usize] - potential[self.to as usize])
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, cost: -self.cost }
    }
}

/// The primal network simplex method's pricing rule, with its list of the arcs that may enter.
pub struct BlockSearchPricing {
    candidates: Vec<EnteringArcCandidate>,
    /// The arc behind each candidate. It is stored apart, since a scan does not read it.
    oriented_arcs: Vec<OrientedArc>,
    /// The slot at which the next block begins.
    cursor: usize,
    /// The size of a block, if the user has set it.
    fixed_block_size: Option<usize>,
    /// A running mean of the work of a pivot without its pricing.
    pivot_work: f64,
    /// Reduced costs with their slots, best first.
    shortlist: Vec<(f64, u32)>,
}

impl BlockSearchPricing {
    /// `capacity` is an upper bound on the number of entries.
    pub fn new(
        capacity: usize,
        entries: impl Iterator<Item = (EnteringArcCandidate, OrientedArc)>,
        options: &Options,
    ) -> Self {
        let (mut candidates, mut oriented_arcs) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        entries.for_each(|(candidate, oriented)| {
            candidates.push(candidate);
            oriented_arcs.push(oriented);
        });
        let (mut rng, sample) = (Rng::with_seed(options.seed), options.network_sample);
        for slot in 1..candidates.len() {
            let other = rng.u32(..=slot as u32) as usize;
            candidates.swap(slot, other);
            oriented_arcs.swap(slot, other);
        }
        let fixed_block_size = (sample > 0.0).then(|| ((sample * candidates.len() as f64).ceil() as usize).max(1));
        Self { candidates, oriented_arcs, cursor: 0, fixed_block_size, pivot_work: 0.0, shortlist: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    #[inline]
    pub fn get(&self, slot: usize) -> (EnteringArcCandidate, OrientedArc) {
        (self.candidates[slot], self.oriented_arcs[slot])
    }

    #[inline]
    pub fn set(&mut self, slot: usize, candidate: EnteringArcCandidate, oriented: OrientedArc) {
        (self.candidates[slot], self.oriented_arcs[slot]) = (candidate, oriented);
    }

    /// Removes a candidate. The last one moves to its slot.
    pub fn remove(&mut self, slot: usize) {
        self.candidates.swap_remove(slot);
        self.oriented_arcs.swap_remove(slot);
    }

    /// Gives the candidates' ends their new numbers.
    pub fn renumber(&mut self, number: &[u32]) {
        for candidate in &mut self.candidates {
            (candidate.from, candidate.to) = (number[candidate.from as usize], number[candidate.to as usize]);
        }
    }

    pub fn zero_costs(&mut self) {
        self.candidates.iter_mut().for_each(|candidate| candidate.cost = 0.0);
    }

    #[inline]
    pub fn record_pivot_work(&mut self, work: usize) {
        self.pivot_work += (work as f64 - self.pivot_work) / PIVOT_WORK_AVERAGING_WINDOW;
    }

    #[inline]
    fn block_size(&self) -> usize {
        let sqrt_len = (self.len() as f64).sqrt();
        let adaptive = (sqrt_len + BLOCK_SIZE_PER_PIVOT_WORK * self.pivot_work).min(MAX_BLOCK_SIZE_FACTOR * sqrt_len);
        self.fixed_block_size.unwrap_or(adaptive as usize)
    }

    /// The slot of an attractive arc, if there is any, and how many entries were priced.
    #[inline]
    pub fn choose(&mut self, potential: &[f64], tolerance: f64) -> (Option<usize>, usize) {
        let (block_size, mut priced) = (self.block_size(), 0);
        self.reprice_shortlist(potential, tolerance);
        while priced < self.len() && (priced < block_size || self.shortlist.is_empty()) {
            if self.cursor >= self.len() {
                self.cursor = 0;
            }
            let length = (block_size - priced % block_size).min(self.len() - priced).min(self.len() - self.cursor);
            self.scan(length, potential, tolerance);
            priced += length;
        }
        (self.shortlist.first().map(|&(_, slot)| slot as usize), priced + SHORTLIST_LENGTH)
    }

    /// Recomputes the shortlist's reduced costs, and drops the entries that are no longer attractive. A slot may hold
    /// another arc by now, or none.
    #[inline]
    fn reprice_shortlist(&mut self, potential: &[f64], tolerance: f64) {
        let mut kept = 0;
        for at in 0..self.shortlist.len() {
            let (_, slot) = self.shortlist[at];
            let reduced = self.candidates.get(slot as usize).map_or(0.0, |candidate| candidate.reduced_cost(potential));
            if reduced < -tolerance {
                kept += 1;
                insert_sorted(&mut self.shortlist[..kept], (reduced, slot));
            }
        }
        self.shortlist.truncate(kept);
    }

    /// Prices the next `length` entries.
    #[inline]
    fn scan(&mut self, length: usize, potential: &[f64], tolerance: f64) {
        let mut rest = self.candidates[self.cursor..self.cursor + length].iter();
        self.cursor += length;
        loop {
            let threshold = self.shortlist.get(SHORTLIST_LENGTH - 1).map_or(-tolerance, |&(worst, _)| worst);
            let Some(candidate) = rest.find(|candidate| candidate.reduced_cost(potential) < threshold) else { return };
            let entry = (candidate.reduced_cost(potential), (self.cursor - rest.len() - 1) as u32);
            if self.shortlist.len() < SHORTLIST_LENGTH {
                self.shortlist.push(entry);
            }
            insert_sorted(&mut self.shortlist, entry);
        }
    }

    /// The attractive arc with the least number, for Bland's rule, and how many entries were priced.
    pub fn choose_by_bland(&self, potential: &[f64], tolerance: f64) -> (Option<usize>, usize) {
        let attractive = (0..self.len()).filter(|&slot| self.candidates[slot].reduced_cost(potential) < -tolerance);
        (attractive.min_by_key(|&slot| self.oriented_arcs[slot]), self.len())
    }
}

/// Overwrites the last entry of a sorted list with `entry`, and moves that to its sorted position.
#[inline]
fn insert_sorted(list: &mut [(f64, u32)], entry: (f64, u32)) {
    let mut at = list.len() - 1;
    while at > 0 && list[at - 1].0 > entry.0 {
        list[at] = list[at - 1];
        at -= 1;
    }
    list[at] = entry;
}
