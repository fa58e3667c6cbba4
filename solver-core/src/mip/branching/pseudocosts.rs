//! Pseudocosts (Bénichou and others): for each column, the mean objective gain of its past branchings, per unit of
//! distance.
//!
//! The score is that of hybrid branching (Achterberg and Berthold): the product of the two expected gains, with
//! conflicts, cutoffs and inferences to break near ties.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::knowledge::{BranchDirectionStatistics, BranchingHistory};
use crate::solution::BoundSide;

/// The weight of a column's conflicts in its score, where its pseudocosts have a weight of one.
const CONFLICT_WEIGHT: f64 = 1e-2;
/// The weight in a column's score of how often its children are cut off.
const CUTOFF_WEIGHT: f64 = 1e-4;
/// The weight in a column's score of how many bounds propagation deduces in its children.
const INFERENCE_WEIGHT: f64 = 1e-4;

/// A gain counts as at least this, so that a zero on one side does not hide the other.
const MIN_SCORED_GAIN: f64 = 1e-6;

/// The pseudocosts and branching history of every column, as one thread knows them.
#[derive(Clone, Debug, Default)]
pub struct Pseudocosts {
    known: ColVec<BranchingHistory>,
    /// The part of `known` that has not been sent to the other threads.
    unshared: ColVec<BranchingHistory>,
    unshared_cols: Vec<Col>,
    /// The sum over all columns and both directions, which stands in for a column without observations.
    total: BranchDirectionStatistics,
}

fn mean(sum: f64, count: f64, otherwise: f64) -> f64 {
    if count > 0.0 { sum / count } else { otherwise }
}

/// Maps a size to `0..1`, with a half for the typical one.
fn scale_to_unit_interval(size: f64, typical: f64) -> f64 {
    size / (size + typical).max(f64::MIN_POSITIVE)
}

impl Pseudocosts {
    pub fn new(cols: usize) -> Self {
        let empty = ColVec::filled(cols, BranchingHistory::default());
        Self { known: empty.clone(), unshared: empty, ..Self::default() }
    }

    fn add_statistics(&mut self, col: Col, side: BoundSide, record: BranchDirectionStatistics) {
        if self.unshared[col] == BranchingHistory::default() {
            self.unshared_cols.push(col);
        }
        self.known[col].statistics_for_side_mut(side).add(&record);
        self.unshared[col].statistics_for_side_mut(side).add(&record);
        self.total.add(&record);
    }

    /// Records that moving a column's bound by `distance` has raised the objective by `gain`.
    pub fn record_gain(&mut self, col: Col, side: BoundSide, gain: f64, distance: f64) {
        if gain.is_finite() && distance > 1e-6 {
            self.add_statistics(
                col,
                side,
                BranchDirectionStatistics {
                    gain: gain.max(0.0) / distance,
                    observations: 1.0,
                    ..BranchDirectionStatistics::default()
                },
            );
        }
    }

    /// Records how many bounds propagation has deduced in a child, and whether the child was pruned at once.
    pub fn record_branching(&mut self, col: Col, side: BoundSide, inferences: usize, cut_off: bool) {
        let cutoffs = f64::from(u8::from(cut_off));
        self.add_statistics(
            col,
            side,
            BranchDirectionStatistics {
                inferences: inferences as f64,
                cutoffs,
                branchings: 1.0,
                ..BranchDirectionStatistics::default()
            },
        );
    }

    /// Records that a bound is part of a conflict of this length.
    pub fn record_conflict(&mut self, change: BoundChange, length: usize) {
        self.add_statistics(
            change.col,
            change.side,
            BranchDirectionStatistics { conflicts: (length as f64).recip(), ..BranchDirectionStatistics::default() },
        );
    }

    /// Replaces a column's history by the one merged from all threads, plus this thread's unshared observations.
    pub fn replace(&mut self, col: Col, mut history: BranchingHistory) {
        history.add(&self.unshared[col]);
        let old = std::mem::replace(&mut self.known[col], history);
        for side in [BoundSide::Lower, BoundSide::Upper] {
            self.total.add(history.statistics_for_side(side));
            self.total.subtract(old.statistics_for_side(side));
        }
    }

    /// Takes a column's unshared observations if they make up at least `share` of all its observations.
    pub fn take_unshared(&mut self, share: f64) -> Vec<(Col, BranchingHistory)> {
        let is_worth_sharing = |col: &mut Col| {
            self.unshared[*col].num_observations_and_branchings()
                >= share * self.known[*col].num_observations_and_branchings()
        };
        let cols: Vec<Col> = self.unshared_cols.extract_if(.., is_worth_sharing).collect();
        cols.into_iter().map(|col| (col, std::mem::take(&mut self.unshared[col]))).collect()
    }

    /// The columns that have a history.
    pub fn histories(&self) -> impl Iterator<Item = (Col, BranchingHistory)> {
        self.known
            .indexed()
            .map(|(col, &history)| (col, history))
            .filter(|entry| entry.1 != BranchingHistory::default())
    }

    /// The expected gain per unit of distance.
    #[inline]
    pub fn unit_gain(&self, col: Col, side: BoundSide) -> f64 {
        let record = self.known[col].statistics_for_side(side);
        mean(record.gain, record.observations, mean(self.total.gain, self.total.observations, 1.0))
    }

    /// The expected gains of rounding down and up.
    #[inline]
    pub fn gains(&self, col: Col, distances: [f64; 2]) -> [f64; 2] {
        [distances[0] * self.unit_gain(col, BoundSide::Upper), distances[1] * self.unit_gain(col, BoundSide::Lower)]
    }

    /// The number of observations in the direction that has fewer. A child that is cut off counts as a quarter of one.
    pub fn observations(&self, col: Col) -> f64 {
        let count = |record: &BranchDirectionStatistics| record.observations + 0.25 * record.cutoffs;
        count(&self.known[col].down).min(count(&self.known[col].up))
    }

    pub fn inferences(&self, col: Col, side: BoundSide) -> f64 {
        let record = self.known[col].statistics_for_side(side);
        mean(record.inferences, record.branchings, 0.0)
    }

    /// The branching score of a column with these gains. Higher is better.
    pub fn score(&self, col: Col, gains: [f64; 2]) -> f64 {
        let (BranchingHistory { down, up }, total) = (&self.known[col], &self.total);
        let typical = mean(total.gain, total.observations, 1.0).max(MIN_SCORED_GAIN);
        let product = gains[0].max(MIN_SCORED_GAIN) * gains[1].max(MIN_SCORED_GAIN);
        let per_branch = |field: fn(&BranchDirectionStatistics) -> f64| {
            let rate = |record: &BranchDirectionStatistics| mean(field(record), record.branchings, 0.0);
            scale_to_unit_interval(
                (rate(down) + 0.1 * rate(total)) * (rate(up) + 0.1 * rate(total)),
                rate(total) * rate(total),
            )
        };
        let conflicts =
            scale_to_unit_interval(down.conflicts + up.conflicts, total.conflicts / self.known.len() as f64);
        scale_to_unit_interval(product, typical * typical)
            + CONFLICT_WEIGHT * conflicts
            + CUTOFF_WEIGHT * per_branch(|record| record.cutoffs)
            + INFERENCE_WEIGHT * per_branch(|record| record.inferences)
    }
}
