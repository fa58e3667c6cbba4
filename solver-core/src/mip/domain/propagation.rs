//! The main loop of domain propagation, which runs the propagators until none of them tightens a bound any more.

use super::PropagationDomain;

/// One propagation ends after the work of this many passes over the rows, since bounds can keep shrinking for ever.
const MAX_PROPAGATION_PASSES: usize = 30;

/// What domain propagation has found to be violated at an infeasible node.
#[derive(Clone, Copy, Debug)]
pub enum PropagationFailure {
    Row(u32),
    Nogood(u32),
    /// The entry at this trail position has crossed the column's opposite bound.
    CrossedBounds(u32),
}

impl PropagationDomain {
    /// Tightens the local bounds. Returns false if no improving solution lies within them.
    pub fn propagate(&mut self) -> bool {
        let limit = self.work + MAX_PROPAGATION_PASSES * (self.row_propagator.size() + 1000);
        while self.failure.is_none() && self.work < limit {
            if self.propagation_head < self.trail.len() {
                self.propagation_head += 1;
                self.propagate_nogoods(self.propagation_head - 1);
                self.propagate_sets(self.propagation_head - 1);
            } else if let Some(row) = self.row_propagator.next_queued() {
                self.propagate_row(row);
            } else if !self.propagate_new_nogood() {
                break;
            }
        }
        self.row_propagator.clear_queue();
        self.globally_infeasible |= self.at_root && self.failure.is_some();
        self.failure.is_none() && !self.globally_infeasible
    }

    /// Makes the next propagation check the objective, and the rows and nogoods that were learnt since the last call.
    pub fn queue_objective_and_learnt(&mut self) {
        self.row_propagator.queue_recent();
        self.conflict_pool.queue_recent();
    }
}
