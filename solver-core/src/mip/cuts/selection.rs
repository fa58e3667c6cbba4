//! Picks the cuts that enter the LP: the deepest first, and none that is nearly parallel to one already picked.

use super::Pool;
use crate::index::{ColVec, Idx};
use crate::mip::domain::Bounds;
use crate::mip::knowledge::Cut;

/// The largest cosine between two picked cuts.
const MOST_PARALLEL: f64 = 0.8;

/// A cut's score is divided by this power of its length.
const LENGTH_PENALTY: f64 = 0.15;

/// A cut has to score this share of the best.
const LEAST_SHARE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub entry: usize,
    score: f64,
}

impl Offer {
    /// The score is the distance cut off within the columns that could mend the violation, less for a long cut.
    pub fn new(entry: usize, cut: &Cut, violation: f64, x: &ColVec<f64>, bounds: &Bounds) -> Self {
        let (mut active, mut squares, mut all) = (0.0, 0.0, 0.0);
        for &(col, value) in &cut.terms {
            all += value * value;
            if (x[col] - bounds.least(col, value)).abs() > 1e-6 {
                active += 1.0;
                squares += value * value;
            }
        }
        let length = 0.5 * (active + cut.terms.len() as f64);
        Self { entry, score: violation / (0.9 * squares + 0.1 * all).sqrt() / length.powf(LENGTH_PENALTY) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Selector {
    /// For each column, the picked cuts that have it, with their normalised coefficients.
    by_col: Vec<Vec<(u32, f64)>>,
    cosines: Vec<f64>,
}

impl Selector {
    /// At most `count` cuts, with about `terms` terms in all. Returns them and the work.
    pub fn select(
        &mut self,
        offers: &mut [Offer],
        pool: &Pool,
        cols: usize,
        count: usize,
        terms: usize,
    ) -> (Vec<usize>, usize) {
        self.by_col.resize(cols, Vec::new());
        offers.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.entry.cmp(&b.entry)));
        let (mut picked, mut work, mut total) = (Vec::new(), 0, 0);
        for offer in offers.iter().take_while(|offer| offer.score >= LEAST_SHARE * offers[0].score) {
            if picked.len() >= count || total >= terms {
                break;
            }
            let cut = pool.cut(offer.entry);
            let inverse = cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt().recip();
            self.cosines.clear();
            self.cosines.resize(picked.len(), 0.0);
            for &(col, value) in &cut.terms {
                self.by_col[col.index()].iter().for_each(|&(other, own)| self.cosines[other as usize] += value * own);
                work += 3 + self.by_col[col.index()].len();
            }
            work += picked.len() / 2;

            if self.cosines.iter().all(|cosine| cosine * inverse <= MOST_PARALLEL) {
                cut.terms
                    .iter()
                    .for_each(|&(col, value)| self.by_col[col.index()].push((picked.len() as u32, value * inverse)));
                picked.push(offer.entry);
                total += cut.terms.len();
            }
        }
        picked.iter().flat_map(|&entry| &pool.cut(entry).terms).for_each(|term| self.by_col[term.0.index()].clear());
        (picked, work)
    }
}
