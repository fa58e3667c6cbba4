//! Cut selection: chooses the cuts that enter the LP greedily by efficacy, and filters out those that are nearly
//! parallel to one already chosen.

use super::CutPool;
use crate::index::{ColVec, Idx};
use crate::mip::domain::DomainBounds;
use crate::mip::knowledge::Cut;

/// The largest cosine of the angle between two selected cuts.
const MAX_CUT_PARALLELISM: f64 = 0.8;

/// A cut's score is divided by this power of its length.
const CUT_LENGTH_EXPONENT: f64 = 0.15;

/// A selected cut has at least this share of the best score.
const MIN_RELATIVE_CUT_SCORE: f64 = 0.02;

/// A violated cut of the pool with its score, as a candidate for the LP.
#[derive(Clone, Copy, Debug)]
pub struct ScoredCut {
    pub entry: usize,
    score: f64,
}

impl ScoredCut {
    /// The score is the efficacy, reduced for a long cut. Its norm mainly counts the columns that could move so as to
    /// reduce the violation.
    pub fn new(entry: usize, cut: &Cut, violation: f64, x: &ColVec<f64>, bounds: &DomainBounds) -> Self {
        let (mut off_bound, mut squares, mut all_squares) = (0.0, 0.0, 0.0);
        for &(col, value) in &cut.terms {
            all_squares += value * value;
            if (x[col] - bounds.minimising_bound(col, value)).abs() > 1e-6 {
                off_bound += 1.0;
                squares += value * value;
            }
        }
        let length = 0.5 * (off_bound + cut.terms.len() as f64);
        Self { entry, score: violation / (0.9 * squares + 0.1 * all_squares).sqrt() / length.powf(CUT_LENGTH_EXPONENT) }
    }
}

/// Selects the cuts that enter the LP, with scratch space that is reused.
#[derive(Clone, Debug, Default)]
pub struct CutSelector {
    /// For each column, the selected cuts that contain it, with their normalised coefficients.
    by_col: Vec<Vec<(u32, f64)>>,
    cosines: Vec<f64>,
}

impl CutSelector {
    /// Selects at most `max_cuts` cuts, with about `max_terms` terms in all. Returns their entries and the work.
    pub fn select(
        &mut self,
        candidates: &mut [ScoredCut],
        pool: &CutPool,
        cols: usize,
        max_cuts: usize,
        max_terms: usize,
    ) -> (Vec<usize>, usize) {
        self.by_col.resize(cols, Vec::new());
        candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.entry.cmp(&b.entry)));
        let (mut selected, mut work, mut selected_terms) = (Vec::new(), 0, 0);
        for candidate in
            candidates.iter().take_while(|candidate| candidate.score >= MIN_RELATIVE_CUT_SCORE * candidates[0].score)
        {
            if selected.len() >= max_cuts || selected_terms >= max_terms {
                break;
            }
            let cut = pool.cut(candidate.entry);
            let inverse_norm = cut.terms.iter().map(|(_, value)| value * value).sum::<f64>().sqrt().recip();
            self.cosines.clear();
            self.cosines.resize(selected.len(), 0.0);
            for &(col, value) in &cut.terms {
                self.by_col[col.index()].iter().for_each(|&(other, own)| self.cosines[other as usize] += value * own);
                work += 3 + self.by_col[col.index()].len();
            }
            work += selected.len() / 2;

            if self.cosines.iter().all(|cosine| cosine * inverse_norm <= MAX_CUT_PARALLELISM) {
                cut.terms.iter().for_each(|&(col, value)| {
                    self.by_col[col.index()].push((selected.len() as u32, value * inverse_norm))
                });
                selected.push(candidate.entry);
                selected_terms += cut.terms.len();
            }
        }
        selected.iter().flat_map(|&entry| &pool.cut(entry).terms).for_each(|(col, _)| self.by_col[col.index()].clear());
        (selected, work)
    }
}
