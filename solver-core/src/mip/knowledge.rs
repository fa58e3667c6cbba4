//! Shared knowledge: the pseudocosts, global bounds, cuts and conflicts that threads pass to each other. The bounds,
//! cuts and conflicts hold for every improving solution.

use std::hash::Hasher;

use rustc_hash::FxHasher;
use serde::{Deserialize, Serialize};

use crate::basis::CutId;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// What branching on a column in one direction has done so far. Every field is a sum, so records merge by addition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BranchDirectionStatistics {
    /// The sum of the objective gains per unit of distance, over `observations` solved children.
    pub gain: f64,
    pub observations: f64,
    /// The number of bounds deduced by propagation, over `branchings` children, of which `cutoffs` were pruned at once.
    pub inferences: f64,
    pub cutoffs: f64,
    pub branchings: f64,
    /// Appearances in conflicts, each weighted by the inverse of the conflict's length.
    pub conflicts: f64,
}

impl BranchDirectionStatistics {
    pub fn add(&mut self, other: &BranchDirectionStatistics) {
        self.gain += other.gain;
        self.observations += other.observations;
        self.inferences += other.inferences;
        self.cutoffs += other.cutoffs;
        self.branchings += other.branchings;
        self.conflicts += other.conflicts;
    }

    pub fn subtract(&mut self, other: &BranchDirectionStatistics) {
        self.gain -= other.gain;
        self.observations -= other.observations;
        self.inferences -= other.inferences;
        self.cutoffs -= other.cutoffs;
        self.branchings -= other.branchings;
        self.conflicts -= other.conflicts;
    }
}

/// A column's pseudocosts and branching history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BranchingHistory {
    pub down: BranchDirectionStatistics,
    pub up: BranchDirectionStatistics,
}

impl BranchingHistory {
    pub fn add(&mut self, other: &BranchingHistory) {
        self.down.add(&other.down);
        self.up.add(&other.up);
    }

    /// How many observations and branchings the history is based on.
    pub fn num_observations_and_branchings(&self) -> f64 {
        [self.down, self.up].iter().map(|record| record.observations + record.branchings).sum()
    }

    /// The statistics of the branch that moves this bound.
    pub fn statistics_for_side(&self, side: BoundSide) -> &BranchDirectionStatistics {
        if side == BoundSide::Lower { &self.up } else { &self.down }
    }

    pub fn statistics_for_side_mut(&mut self, side: BoundSide) -> &mut BranchDirectionStatistics {
        if side == BoundSide::Lower { &mut self.up } else { &mut self.down }
    }
}

/// A globally valid inequality `sum(coefficient * col) <= rhs`, with ascending columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    pub terms: Vec<(Col, f64)>,
    pub rhs: f64,
}

impl Cut {
    /// A hash of the cut, which is the same on every thread.
    pub fn id(&self) -> CutId {
        let mut hasher = FxHasher::default();
        for &(col, coefficient) in &self.terms {
            hasher.write_u32(col.0);
            // The high bits are folded into the low ones, because round numbers differ only in their high bits and the
            // hasher never mixes those downwards.
            hasher.write_u64(coefficient.to_bits() ^ coefficient.to_bits() >> 32);
        }
        hasher.write_u64(self.rhs.to_bits() ^ self.rhs.to_bits() >> 32);
        CutId(hasher.finish())
    }
}

/// A nogood: bounds that cannot all hold together in an improving solution.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conflict(pub Vec<BoundChange>);

/// The number of terms that a batch of cuts or conflicts may still take.
pub struct SharedKnowledgeTermQuota(pub usize);

impl SharedKnowledgeTermQuota {
    /// Each cut or conflict counts for this many terms more than it has.
    const TERMS_PER_ITEM: usize = 4;

    /// Returns whether an item with this many terms fits, and deducts it from the quota. Once one item does not fit,
    /// all later ones are rejected too.
    pub fn try_deduct_terms(&mut self, terms: usize) -> bool {
        let left = self.0.checked_sub(Self::TERMS_PER_ITEM + terms);
        self.0 = left.unwrap_or(0);
        left.is_some()
    }
}

/// Pseudocosts, global bounds, cuts and conflicts on their way from one thread to the others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SharedKnowledge {
    pub pseudocosts: Vec<(Col, BranchingHistory)>,
    pub bounds: Vec<BoundChange>,
    pub cuts: Vec<Cut>,
    pub conflicts: Vec<Conflict>,
}
