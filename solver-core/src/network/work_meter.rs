//! Counts a network solve's work and pivots, stops it at a limit, and reports its progress.

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::link::{SolveEffort, TaskProgress};
use crate::solution::Status;

/// A report costs a few passes over the arcs, so the work of at least this many passes lies between two reports.
const PASSES_PER_REPORT: u64 = 200;

/// The work budget, pivot count and progress reports of one network solve.
pub struct NetworkWorkMeter<'a> {
    budget: &'a mut Budget,
    observer: &'a mut dyn FnMut(TaskProgress),
    iterations: u64,
    iteration_limit: u64,
    report_interval: u64,
    last_report: u64,
}

impl<'a> NetworkWorkMeter<'a> {
    pub fn new(
        budget: &'a mut Budget,
        observer: &'a mut dyn FnMut(TaskProgress),
        iteration_limit: u64,
        arcs: usize,
    ) -> Self {
        let report_interval = (PASSES_PER_REPORT * arcs as u64).max(WORK_PER_SECOND / 20);
        Self { last_report: budget.spent(), budget, observer, iterations: 0, iteration_limit, report_interval }
    }

    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Counts work, and fails with the status of a limit that has been reached.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Status> {
        self.budget.spend(work);
        self.budget.stop().map_or(Ok(()), |stop| Err(stop.into()))
    }

    /// Counts a pivot that is about to be made, unless a limit forbids it.
    #[inline]
    pub fn count_pivot(&mut self, work: usize) -> Result<(), Status> {
        self.spend(work)?;
        if self.iterations >= self.iteration_limit {
            return Err(Status::IterationLimit);
        }
        self.iterations += 1;
        if self.budget.has_iteration_hook() {
            self.budget.report_iteration("network", self.iterations, None);
        }
        Ok(())
    }

    /// If a report is due, calls `iterate` for the objective and the sum of infeasibilities, and reports them.
    #[inline]
    pub fn report(&mut self, iterate: impl FnOnce() -> (f64, f64)) {
        if self.budget.spent() - self.last_report >= self.report_interval {
            self.last_report = self.budget.spent();
            let effort = SolveEffort { iterations: self.iterations, ..SolveEffort::default() };
            (self.observer)(TaskProgress { effort, iterate: Some(iterate()), ..TaskProgress::default() });
        }
    }
}
