//! What one thread's search can teach the others. All of it holds for every improving solution.

use std::hash::Hasher;

use rustc_hash::FxHasher;
use serde::{Deserialize, Serialize};

use crate::basis::CutId;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::solution::BoundSide;

/// What branching a column in one direction has done so far. Every field is a sum, so records merge by addition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BranchStatistics {
    /// Objective gains per unit of distance, over `observations` solved children.
    pub gain: f64,
    pub observations: f64,
    /// Bounds deduced by propagation, over `branchings` children, of which `cutoffs` were pruned at once.
    pub inferences: f64,
    pub cutoffs: f64,
    pub branchings: f64,
    /// Appearances in conflicts.
    pub conflicts: f64,
}

impl BranchStatistics {
    pub fn add(&mut self, other: &BranchStatistics) {
        self.gain += other.gain;
        self.observations += other.observations;
        self.inferences += other.inferences;
        self.cutoffs += other.cutoffs;
        self.branchings += other.branchings;
        self.conflicts += other.conflicts;
    }

    pub fn subtract(&mut self, other: &BranchStatistics) {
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
    pub down: BranchStatistics,
    pub up: BranchStatistics,
}

impl BranchingHistory {
    pub fn add(&mut self, other: &BranchingHistory) {
        self.down.add(&other.down);
        self.up.add(&other.up);
    }

    /// How many events it rests on.
    pub fn evidence(&self) -> f64 {
        [self.down, self.up].iter().map(|record| record.observations + record.branchings).sum()
    }

    /// The record of the branch that moves this bound.
    pub fn record(&self, side: BoundSide) -> &BranchStatistics {
        if side == BoundSide::Lower { &self.up } else { &self.down }
    }

    pub fn record_mut(&mut self, side: BoundSide) -> &mut BranchStatistics {
        if side == BoundSide::Lower { &mut self.up } else { &mut self.down }
    }
}

/// `sum(coefficient * col) <= rhs`, with ascending columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    pub terms: Vec<(Col, f64)>,
    pub rhs: f64,
}

impl Cut {
    pub fn id(&self) -> CutId {
        let mut hasher = FxHasher::default();
        for &(col, coefficient) in &self.terms {
            hasher.write_u32(col.0);
            // The hasher mixes upwards only, and round numbers differ in their high bits alone.
            hasher.write_u64(coefficient.to_bits() ^ coefficient.to_bits() >> 32);
        }
        hasher.write_u64(self.rhs.to_bits() ^ self.rhs.to_bits() >> 32);
        CutId(hasher.finish())
    }
}

/// Bounds that cannot all hold together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conflict(pub Vec<BoundChange>);

/// Admits cuts or conflicts until they have so many terms. Each counts for a few more than it has.
pub struct TermQuota(pub usize);

impl TermQuota {
    const TERMS_PER_ITEM: usize = 4;

    pub fn admits(&mut self, terms: usize) -> bool {
        let left = self.0.checked_sub(Self::TERMS_PER_ITEM + terms);
        self.0 = left.unwrap_or(0);
        left.is_some()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SharedKnowledge {
    pub pseudocosts: Vec<(Col, BranchingHistory)>,
    pub bounds: Vec<BoundChange>,
    pub cuts: Vec<Cut>,
    pub conflicts: Vec<Conflict>,
}
