//! Finds the best pricing candidate without scanning all rows or columns, as in hypersparse CHUZR and CHUZC (Hall and
//! McKinnon).
//!
//! Every candidate whose score exceeds a threshold is listed, so the best listed one is the best of all for as long as
//! it reaches the threshold. When none does, a full scan rebuilds the list.

use crate::index::{Idx, IndexVec};

/// A row or column is postponed by multiplying its pricing weight by this.
pub const POSTPONEMENT_WEIGHT_FACTOR: f64 = 1e6;

/// How attractive a row or column is to simplex pricing. It is a quotient, kept as its two parts to avoid the division.
#[derive(Clone, Copy, Debug)]
pub struct PricingScore {
    /// Zero for a row or column that is no candidate.
    pub squared_infeasibility: f64,
    pub weight: f64,
}

impl PricingScore {
    #[inline]
    pub fn value(self) -> f64 {
        self.squared_infeasibility / self.weight
    }

    #[inline]
    pub fn exceeds(self, value: f64) -> bool {
        self.squared_infeasibility > value * self.weight
    }
}

/// The basis positions, or the variables, with the highest pricing scores.
#[derive(Clone, Debug, Default)]
pub struct PricingShortlist<I> {
    items: Vec<I>,
    is_listed: IndexVec<I, bool>,
    /// Every item with a higher score is listed. It is infinite while the list has to be rebuilt.
    threshold: f64,
    /// Scratch space for `shorten`: the items with their scores.
    ranked: Vec<(f64, I)>,
    /// The length to which a long list is shortened.
    target_len: usize,
}

impl<I: Idx> PricingShortlist<I> {
    /// Forgets all scores. The items are now `0..count`.
    pub fn reset(&mut self, count: usize) {
        self.items.drain(..).for_each(|item| self.is_listed[item] = false);
        if self.is_listed.len() != count {
            self.is_listed.resize(count, false);
            self.items.reserve(count);
            self.ranked.reserve(count);
            self.target_len = 24 + count.isqrt();
        }
        self.threshold = f64::INFINITY;
    }

    /// Has to be called for every item whose score may have grown.
    #[inline]
    pub fn offer(&mut self, item: I, score: PricingScore) {
        if score.exceeds(self.threshold) & !self.is_listed[item] {
            self.is_listed[item] = true;
            self.items.push(item);
        }
    }

    /// The item with the highest positive score.
    #[inline]
    pub fn best(&mut self, score_of: impl Fn(I) -> PricingScore, work: &mut usize) -> Option<I> {
        if self.items.len() > 4 * self.target_len {
            self.shorten(&score_of, work);
        }
        self.best_listed(&score_of, work).or_else(|| {
            if self.threshold == 0.0 {
                return None;
            }
            self.threshold = 0.0;
            self.items.resize(self.is_listed.len(), I::new(0));
            let mut count = 0;
            for item in (0..self.is_listed.len()).map(I::new) {
                self.items[count] = item;
                count += usize::from(score_of(item).squared_infeasibility > 0.0);
            }
            self.items.truncate(count);
            self.items.iter().for_each(|&item| self.is_listed[item] = true);
            *work += self.is_listed.len();
            if count > 2 * self.target_len {
                self.shorten(&score_of, work);
            }
            self.best_listed(&score_of, work)
        })
    }

    /// The best listed item. It also drops the items that have fallen below the threshold.
    #[inline]
    fn best_listed(&mut self, score_of: &impl Fn(I) -> PricingScore, work: &mut usize) -> Option<I> {
        let (mut best, mut best_score, mut kept) = (None, 0.0, 0);
        let min_score = self.threshold * (1.0 - 1e-9);
        for at in 0..self.items.len() {
            let item = self.items[at];
            let score = score_of(item);
            let stays = score.exceeds(min_score);
            self.items[kept] = item;
            self.is_listed[item] = stays;
            kept += usize::from(stays);
            if stays & score.exceeds(best_score) {
                (best, best_score) = (Some(item), score.value());
            }
        }
        *work += 2 * self.items.len();
        self.items.truncate(kept);
        best
    }

    /// Keeps only the best items, and raises the threshold to the score of the worst of them.
    fn shorten(&mut self, score_of: &impl Fn(I) -> PricingScore, work: &mut usize) {
        *work += 5 * self.items.len();
        self.ranked.clear();
        self.ranked.extend(self.items.drain(..).map(|item| (score_of(item).value(), item)));
        let (kept, &mut (last_score, last), dropped) =
            self.ranked.select_nth_unstable_by(self.target_len, |(a, _), (b, _)| b.total_cmp(a));
        self.threshold = self.threshold.max(last_score.min(f64::MAX));
        self.items.extend(kept.iter().map(|&(_, item)| item).chain([last]));
        dropped.iter().for_each(|&(_, item)| self.is_listed[item] = false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simplex::indices::{SimplexVar, SimplexVarVec};

    #[test]
    fn the_shortlist_agrees_with_a_full_scan() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut squares: SimplexVarVec<f64> = (0..900).map(|_| f64::from(rng.u8(..40))).collect();
        let score = |squared_infeasibility| PricingScore { squared_infeasibility, weight: 2.0 };
        let mut list = PricingShortlist::default();
        list.reset(squares.len());
        while let Some(best) = list.best(|var| score(squares[var]), &mut 0) {
            assert_eq!(squares[best], squares.iter().copied().fold(0.0, f64::max));
            let top = std::mem::take(&mut squares[best]);
            for var in (0..rng.usize(..9)).map(|_| SimplexVar::new(rng.usize(..900))).collect::<Vec<_>>() {
                squares[var] = (rng.f64() * top * 1.1 - 1.0).floor().max(0.0);
                list.offer(var, score(squares[var]));
            }
        }
        assert!(squares.iter().all(|&square| square == 0.0));
    }
}
