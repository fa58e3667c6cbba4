//! Block pricing: the entering arc is the best of the next block of the list, and of the runners-up from before.
//!
//! The list holds each arc that is outside the tree and not fixed, in the one direction in which it can move, so an
//! arc is attractive exactly if its entry has a negative reduced cost. A leaving arc takes the entering one's slot.
//! The list is shuffled, so that each block samples the whole network.
//!
//! A larger block finds better arcs and so saves pivots. Its size follows what a pivot has lately cost.

use fastrand::Rng;

use crate::network::graph::Dart;
use crate::options::Options;

/// An adaptive block has the square root of the list's length, and this share of a pivot's work more.
const PIVOT_SHARE: f64 = 0.5;

/// In square roots of the list's length. A degenerate network's costly pivots gain nothing from more.
const LARGEST_BLOCK: f64 = 4.0;

/// How many of the best arcs are priced again for the next pivot.
const SHORTLIST: usize = 16;

/// The running mean of a pivot's work looks back about this many pivots.
const MEMORY: f64 = 64.0;

/// A dart with its ends in the tree's current numbering.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub cost: f64,
}

impl Edge {
    #[inline]
    pub fn reduced_cost(&self, potential: &[f64]) -> f64 {
        self.cost - (potential[self.from as usize] - potential[self.to as usize])
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, cost: -self.cost }
    }
}

pub struct Pricing {
    edges: Vec<Edge>,
    darts: Vec<Dart>,
    cursor: usize,
    /// The size of a block, if the user has set it.
    fixed_block: Option<usize>,
    /// A running mean of the work of a pivot without its pricing.
    pivot_work: f64,
    /// Reduced costs with their slots, best first.
    shortlist: Vec<(f64, u32)>,
}

impl Pricing {
    /// There are at most `most` entries.
    pub fn new(most: usize, entries: impl Iterator<Item = (Edge, Dart)>, options: &Options) -> Self {
        let (mut edges, mut darts) = (Vec::with_capacity(most), Vec::with_capacity(most));
        entries.for_each(|(edge, dart)| {
            edges.push(edge);
            darts.push(dart);
        });
        let (mut rng, sample) = (Rng::with_seed(options.seed), options.network_sample);
        for slot in 1..edges.len() {
            let other = rng.u32(..=slot as u32) as usize;
            edges.swap(slot, other);
            darts.swap(slot, other);
        }
        let fixed_block = (sample > 0.0).then(|| ((sample * edges.len() as f64).ceil() as usize).max(1));
        Self { edges, darts, cursor: 0, fixed_block, pivot_work: 0.0, shortlist: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn get(&self, slot: usize) -> (Edge, Dart) {
        (self.edges[slot], self.darts[slot])
    }

    #[inline]
    pub fn set(&mut self, slot: usize, edge: Edge, dart: Dart) {
        (self.edges[slot], self.darts[slot]) = (edge, dart);
    }

    /// The last entry moves to this slot.
    pub fn remove(&mut self, slot: usize) {
        self.edges.swap_remove(slot);
        self.darts.swap_remove(slot);
    }

    pub fn renumber(&mut self, number: &[u32]) {
        for edge in &mut self.edges {
            (edge.from, edge.to) = (number[edge.from as usize], number[edge.to as usize]);
        }
    }

    pub fn erase_costs(&mut self) {
        self.edges.iter_mut().for_each(|edge| edge.cost = 0.0);
    }

    #[inline]
    pub fn observe_pivot(&mut self, work: usize) {
        self.pivot_work += (work as f64 - self.pivot_work) / MEMORY;
    }

    #[inline]
    fn block(&self) -> usize {
        let root = (self.len() as f64).sqrt();
        self.fixed_block.unwrap_or((root + PIVOT_SHARE * self.pivot_work).min(LARGEST_BLOCK * root) as usize)
    }

    /// The slot of an attractive arc, if there is any, and how many entries were priced.
    #[inline]
    pub fn choose(&mut self, potential: &[f64], tolerance: f64) -> (Option<usize>, usize) {
        let (block, mut priced) = (self.block(), 0);
        self.reprice_shortlist(potential, tolerance);
        while priced < self.len() && (priced < block || self.shortlist.is_empty()) {
            if self.cursor >= self.len() {
                self.cursor = 0;
            }
            let length = (block - priced % block).min(self.len() - priced).min(self.len() - self.cursor);
            self.scan(length, potential, tolerance);
            priced += length;
        }
        (self.shortlist.first().map(|best| best.1 as usize), priced + SHORTLIST)
    }

    /// A slot may hold another arc by now, or none.
    #[inline]
    fn reprice_shortlist(&mut self, potential: &[f64], tolerance: f64) {
        let mut kept = 0;
        for at in 0..self.shortlist.len() {
            let slot = self.shortlist[at].1;
            let reduced = self.edges.get(slot as usize).map_or(0.0, |edge| edge.reduced_cost(potential));
            if reduced < -tolerance {
                kept += 1;
                settle(&mut self.shortlist[..kept], (reduced, slot));
            }
        }
        self.shortlist.truncate(kept);
    }

    /// Prices the next `length` entries.
    #[inline]
    fn scan(&mut self, length: usize, potential: &[f64], tolerance: f64) {
        let mut rest = self.edges[self.cursor..self.cursor + length].iter();
        self.cursor += length;
        loop {
            let bar = self.shortlist.get(SHORTLIST - 1).map_or(-tolerance, |worst| worst.0);
            let Some(edge) = rest.find(|edge| edge.reduced_cost(potential) < bar) else { return };
            let entry = (edge.reduced_cost(potential), (self.cursor - rest.len() - 1) as u32);
            if self.shortlist.len() < SHORTLIST {
                self.shortlist.push(entry);
            }
            settle(&mut self.shortlist, entry);
        }
    }

    /// The attractive arc with the least number, for Bland's rule.
    pub fn choose_first(&self, potential: &[f64], tolerance: f64) -> (Option<usize>, usize) {
        let attractive = (0..self.len()).filter(|&slot| self.edges[slot].reduced_cost(potential) < -tolerance);
        (attractive.min_by_key(|&slot| self.darts[slot]), self.len())
    }
}

/// Sorts `entry` into a list in place of the last one.
#[inline]
fn settle(list: &mut [(f64, u32)], entry: (f64, u32)) {
    let mut at = list.len() - 1;
    while at > 0 && list[at - 1].0 > entry.0 {
        list[at] = list[at - 1];
        at -= 1;
    }
    list[at] = entry;
}
