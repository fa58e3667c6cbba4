//! The work, iterations and nodes that a task has used, and the limits on them.

use crate::budget::Budget;
use crate::link::SolveEffort;

/// Counts the work, LP iterations and nodes of one task against its limits.
pub struct EffortMeter<'a> {
    budget: &'a mut Budget,
    spent_at_start: u64,
    /// The work of this thread's earlier tasks on the same search.
    earlier_work: u64,
    iterations: u64,
    iteration_limit: u64,
    nodes: u64,
}

impl<'a> EffortMeter<'a> {
    pub fn new(budget: &'a mut Budget, iteration_limit: u64) -> Self {
        Self { spent_at_start: budget.spent(), budget, earlier_work: 0, iterations: 0, iteration_limit, nodes: 0 }
    }

    /// Declares that the task continues a search on which this thread has already spent `earlier_work`.
    pub fn continue_after(&mut self, earlier_work: u64) {
        self.earlier_work = earlier_work;
    }

    #[inline]
    pub fn budget(&mut self) -> &mut Budget {
        self.budget
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.budget.spend(work);
    }

    pub fn count_iterations(&mut self, iterations: u64) {
        self.iterations += iterations;
    }

    pub fn count_nodes(&mut self, nodes: u64) {
        self.nodes += nodes;
    }

    /// The work since the task began.
    pub fn work(&self) -> u64 {
        self.budget.spent() - self.spent_at_start
    }

    /// The work of this thread's whole search, earlier tasks included. Techniques are limited to shares of it.
    pub fn total_work(&self) -> u64 {
        self.earlier_work + self.work()
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    pub fn effort(&self) -> SolveEffort {
        SolveEffort { work: self.work(), iterations: self.iterations, nodes: self.nodes }
    }

    pub fn iterations_left(&self) -> u64 {
        self.iteration_limit.saturating_sub(self.iterations)
    }

    /// Whether a limit or an interrupt ends the current work.
    pub fn must_stop(&mut self) -> bool {
        self.budget.exhausted() || self.iterations_left() == 0
    }

    /// Whether the clock or an interrupt has ended the task. Work limits are ignored.
    pub fn is_out_of_time(&mut self) -> bool {
        self.budget.is_out_of_time()
    }

    /// Runs `job` with at most `work` more units of work.
    pub fn with_work_limit<T>(&mut self, work: u64, job: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.budget.tighten_limit(work);
        let result = job(self);
        self.budget.restore_limit(limit);
        result
    }
}
