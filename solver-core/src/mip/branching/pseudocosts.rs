//! What branching on each column has done so far, and the score that follows from it.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::knowledge::{BranchStatistics, BranchingHistory};
use crate::solution::BoundSide;

/// The weights of a column's conflicts, cutoffs and inferences beside its pseudocosts.
const CONFLICT_WEIGHT: f64 = 1e-2;
const CUTOFF_WEIGHT: f64 = 1e-4;
const INFERENCE_WEIGHT: f64 = 1e-4;

/// A gain counts as at least this, so that a zero on one side does not hide the other.
const LEAST_GAIN: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Pseudocosts {
    known: ColVec<BranchingHistory>,
    /// The part of `known` that no other thread has heard of.
    fresh: ColVec<BranchingHistory>,
    fresh_cols: Vec<Col>,
    total: BranchStatistics,
}

fn mean(sum: f64, count: f64, otherwise: f64) -> f64 {
    if count > 0.0 { sum / count } else { otherwise }
}

/// Maps a size to `0..1`, with a half for the typical one.
fn relative(size: f64, typical: f64) -> f64 {
    size / (size + typical).max(f64::MIN_POSITIVE)
}

impl Pseudocosts {
    pub fn new(cols: usize) -> Self {
        let empty = ColVec::filled(cols, BranchingHistory::default());
        Self { known: empty.clone(), fresh: empty, ..Self::default() }
    }

    fn note(&mut self, col: Col, side: BoundSide, record: BranchStatistics) {
        if self.fresh[col] == BranchingHistory::default() {
            self.fresh_cols.push(col);
        }
        self.known[col].record_mut(side).add(&record);
        self.fresh[col].record_mut(side).add(&record);
        self.total.add(&record);
    }

    pub fn note_gain(&mut self, col: Col, side: BoundSide, gain: f64, distance: f64) {
        if gain.is_finite() && distance > 1e-6 {
            self.note(
                col,
                side,
                BranchStatistics { gain: gain.max(0.0) / distance, observations: 1.0, ..BranchStatistics::default() },
            );
        }
    }

    pub fn note_branch(&mut self, col: Col, side: BoundSide, inferences: usize, cut_off: bool) {
        let cutoffs = f64::from(u8::from(cut_off));
        self.note(
            col,
            side,
            BranchStatistics { inferences: inferences as f64, cutoffs, branchings: 1.0, ..BranchStatistics::default() },
        );
    }

    pub fn note_conflict(&mut self, change: BoundChange, length: usize) {
        self.note(
            change.col,
            change.side,
            BranchStatistics { conflicts: (length as f64).recip(), ..BranchStatistics::default() },
        );
    }

    /// Replaces a column's history by the one merged from all threads.
    pub fn replace(&mut self, col: Col, mut history: BranchingHistory) {
        history.add(&self.fresh[col]);
        let old = std::mem::replace(&mut self.known[col], history);
        for side in [BoundSide::Lower, BoundSide::Upper] {
            self.total.add(history.record(side));
            self.total.subtract(old.record(side));
        }
    }

    /// What no other thread has heard of, for the columns where that is at least this share of the evidence.
    pub fn take_fresh(&mut self, share: f64) -> Vec<(Col, BranchingHistory)> {
        let is_news = |col: &mut Col| self.fresh[*col].evidence() >= share * self.known[*col].evidence();
        let cols: Vec<Col> = self.fresh_cols.extract_if(.., is_news).collect();
        cols.into_iter().map(|col| (col, std::mem::take(&mut self.fresh[col]))).collect()
    }

    pub fn histories(&self) -> impl Iterator<Item = (Col, BranchingHistory)> {
        self.known
            .indexed()
            .map(|(col, &history)| (col, history))
            .filter(|entry| entry.1 != BranchingHistory::default())
    }

    /// The expected gain per unit of distance.
    #[inline]
    pub fn unit_gain(&self, col: Col, side: BoundSide) -> f64 {
        let record = self.known[col].record(side);
        mean(record.gain, record.observations, mean(self.total.gain, self.total.observations, 1.0))
    }

    /// The expected gains of rounding down and up.
    #[inline]
    pub fn gains(&self, col: Col, distances: [f64; 2]) -> [f64; 2] {
        [distances[0] * self.unit_gain(col, BoundSide::Upper), distances[1] * self.unit_gain(col, BoundSide::Lower)]
    }

    /// The fewer of the two directions' observations. A child that is cut off counts for a little.
    pub fn observations(&self, col: Col) -> f64 {
        let count = |record: &BranchStatistics| record.observations + 0.25 * record.cutoffs;
        count(&self.known[col].down).min(count(&self.known[col].up))
    }

    pub fn inferences(&self, col: Col, side: BoundSide) -> f64 {
        let record = self.known[col].record(side);
        mean(record.inferences, record.branchings, 0.0)
    }

    /// The product of the two gains decides, and the rest of the history breaks near ties.
    pub fn score(&self, col: Col, gains: [f64; 2]) -> f64 {
        let (BranchingHistory { down, up }, total) = (&self.known[col], &self.total);
        let typical = mean(total.gain, total.observations, 1.0).max(LEAST_GAIN);
        let product = gains[0].max(LEAST_GAIN) * gains[1].max(LEAST_GAIN);
        let per_branch = |field: fn(&BranchStatistics) -> f64| {
            let rate = |record: &BranchStatistics| mean(field(record), record.branchings, 0.0);
            relative((rate(down) + 0.1 * rate(total)) * (rate(up) + 0.1 * rate(total)), rate(total) * rate(total))
        };
        let conflicts = relative(down.conflicts + up.conflicts, total.conflicts / self.known.len() as f64);
        relative(product, typical * typical)
            + CONFLICT_WEIGHT * conflicts
            + CUTOFF_WEIGHT * per_branch(|record| record.cutoffs)
            + INFERENCE_WEIGHT * per_branch(|record| record.inferences)
    }
}
