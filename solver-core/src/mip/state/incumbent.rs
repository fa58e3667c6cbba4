//! The best known solution as the search sees it, and the cutoff that follows from it.

use crate::index::ColVec;
use crate::mip::context::solutions::SolutionStore;
use crate::mip::cutoff::{Cutoff, ObjectiveGranularity};
use crate::mip::instance::PresolvedMip;
use crate::problem::Problem;

/// The incumbent's image in the presolved columns, with the objective cutoff.
pub struct PresolvedIncumbent {
    values: Option<ColVec<f64>>,
    /// The objective for which `cutoff` was computed. NaN until the first update.
    objective: f64,
    cutoff: Cutoff,
    granularity: ObjectiveGranularity,
}

impl PresolvedIncumbent {
    pub fn new(granularity: ObjectiveGranularity) -> Self {
        let cutoff = Cutoff { improving: f64::INFINITY, within_gap: f64::INFINITY };
        Self { values: None, objective: f64::NAN, cutoff, granularity }
    }

    /// Catches up with the store's best solution. Returns whether anything has changed.
    pub fn update(&mut self, solutions: &SolutionStore, instance: &PresolvedMip, problem: &Problem) -> bool {
        if solutions.best_objective() == self.objective {
            return false;
        }
        self.objective = solutions.best_objective();
        self.values = solutions.best().map(|best| instance.to_presolved(&best.values));
        self.cutoff = Cutoff::new(self.objective, self.granularity, problem);
        true
    }

    /// The incumbent's values. They need not be feasible in the presolved model, since presolve may have cut them off.
    pub fn values(&self) -> Option<&ColVec<f64>> {
        self.values.as_ref()
    }

    pub fn cutoff(&self) -> Cutoff {
        self.cutoff
    }

    /// Whether a node with this bound can be pruned.
    pub fn prunes(&self, bound: f64) -> bool {
        bound > self.cutoff.within_gap
    }

    /// What a node that is pruned at `bound` contributes to the final bound. That is `bound` if the node might hold an
    /// improving solution within the gap, and otherwise infinity.
    pub fn bound_after_pruning(&self, bound: f64) -> f64 {
        if self.granularity.round_up(bound) <= self.cutoff.improving { bound } else { f64::INFINITY }
    }
}
