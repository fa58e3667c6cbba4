//! The main loop of domain propagation, which runs the propagators until none of them tightens a bound any more.

use super::Domain;

/// One propagation ends after the work of this many passes over the rows, since bounds can keep shrinking for ever.
const MAX_PROPAGATION_PASSES: usize = 30;

/// What domain propagation has found to be violated at an infeasible node.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Row(u32),
    Nogood(u32),
    /// The entry at this trail position has crossed the column's opposite bound.
    Crossed(u32),
}

impl Domain {
    /// Tightens the local bounds. Returns false if no improving solution lies within them.
    pub fn propagate(&mut self) -> bool {
        let limit = self.work + MAX_PROPAGATION_PASSES * (self.linear.size() + 1000);
        while self.failure.is_none() && self.work < limit {
            if self.head < self.trail.len() {
                self.head += 1;
                self.propagate_nogoods(self.head - 1);
                self.propagate_sets(self.head - 1);
            } else if let Some(row) = self.linear.next_queued() {
                self.propagate_row(row);
            } else if !self.propagate_new_nogood() {
                break;
            }
        }
        self.linear.clear_queue();
        self.exhausted |= self.at_root && self.failure.is_some();
        self.failure.is_none() && !self.exhausted
    }

    /// Makes the next propagation check the objective, and the rows and nogoods that were learnt since the last call.
    pub fn review(&mut self) {
        self.linear.queue_recent();
        self.nogoods.queue_recent();
    }
}
