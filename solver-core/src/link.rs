//! What a running solver tells its coordinator and hears from it: solutions, progress and log lines.
//!
//! Objectives and bounds are those of a minimisation: the original objective, offset included, times `Sense::sign`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::RowVec;
use crate::options::LogDetail;
use crate::solution::FeasibleSolution;

/// The effort behind a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Effort {
    pub work: u64,
    pub iterations: u64,
    pub nodes: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Effort) {
        self.work = self.work.saturating_add(other.work);
        self.iterations = self.iterations.saturating_add(other.iterations);
        self.nodes = self.nodes.saturating_add(other.nodes);
    }
}

/// How far a running task has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TaskProgress {
    /// Since the task began.
    pub effort: Effort,
    /// From a root task, a bound proven for the whole model.
    pub bound: Option<f64>,
    /// From a continuous task, the current objective and sum of primal infeasibilities.
    pub iterate: Option<(f64, f64)>,
}

/// The row duals of an LP method's current iterate, which need not be feasible.
#[derive(Clone, Copy)]
pub struct CurrentDuals<'a> {
    /// What the method's budget has spent.
    pub spent: u64,
    /// Gives them, as those of a minimisation.
    pub read: &'a dyn Fn() -> RowVec<f64>,
}

/// A running task's line to its coordinator. No call may block for long.
pub trait CoordinatorLink {
    /// The best solution known anywhere. It is asked for at every node.
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>>;
    /// Passes on a new solution without waiting for the report.
    fn solution(&mut self, solution: &Arc<FeasibleSolution>);
    /// Called every few milliseconds of work at the most; the link thins out those that bring no better bound.
    fn progress(&mut self, progress: TaskProgress);
    /// Follows each progress of the simplex and barrier methods.
    fn duals(&mut self, _: CurrentDuals) {}
    /// A line for the log, to be shown at this detail and above.
    fn note(&mut self, detail: LogDetail, text: &str);
    /// How many threads the task's kernels may use, its own included.
    fn threads(&self) -> usize {
        1
    }
}

/// The link of a task that runs alone.
pub struct NoCoordinator;

impl CoordinatorLink for NoCoordinator {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        None
    }

    fn solution(&mut self, _: &Arc<FeasibleSolution>) {}

    fn progress(&mut self, _: TaskProgress) {}

    fn note(&mut self, _: LogDetail, _: &str) {}
}
