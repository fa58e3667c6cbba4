//! The interface between a running solver and its coordinator: solutions, progress and log lines.
//!
//! Objectives and bounds are those of a minimisation: the original objective, offset included, times `Sense::sign`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::RowVec;
use crate::options::LogDetail;
use crate::solution::FeasibleSolution;

/// The counted work, the iterations and the nodes that a task or a solve has used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SolveEffort {
    pub work: u64,
    pub iterations: u64,
    pub nodes: u64,
}

impl std::ops::AddAssign for SolveEffort {
    fn add_assign(&mut self, other: SolveEffort) {
        self.work = self.work.saturating_add(other.work);
        self.iterations = self.iterations.saturating_add(other.iterations);
        self.nodes = self.nodes.saturating_add(other.nodes);
    }
}

/// The progress of a running task.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TaskProgress {
    /// Since the task began.
    pub effort: SolveEffort,
    /// From a root task, a bound proven for the whole model.
    pub bound: Option<f64>,
    /// From a continuous task, the current objective and sum of primal infeasibilities.
    pub iterate: Option<(f64, f64)>,
}

/// The row duals of an LP method's current iterate, which need not be feasible.
#[derive(Clone, Copy)]
pub struct CurrentDuals<'a> {
    /// The work that the method's budget has spent.
    pub spent: u64,
    /// Computes the duals, as those of a minimisation.
    pub read: &'a dyn Fn() -> RowVec<f64>,
}

/// A running task's connection to its coordinator. No call may block for long.
pub trait CoordinatorLink {
    /// The best solution known anywhere. The search calls this at every node.
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>>;
    /// Sends a new solution at once, without waiting for the task's report.
    fn solution(&mut self, solution: &Arc<FeasibleSolution>);
    /// Reports progress, at most every few milliseconds of work. The link limits the rate of reports that bring no
    /// better bound.
    fn progress(&mut self, progress: TaskProgress);
    /// The simplex and barrier methods call this after each `progress`.
    fn duals(&mut self, _: CurrentDuals) {}
    /// Logs a line, which is shown at this level of detail and above.
    fn log(&mut self, detail: LogDetail, text: &str);
    /// How many threads the task's kernels may use, its own included.
    fn threads(&self) -> usize {
        1
    }
}

/// The link of a task that runs alone. It discards everything.
pub struct NoCoordinator;

impl CoordinatorLink for NoCoordinator {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        None
    }

    fn solution(&mut self, _: &Arc<FeasibleSolution>) {}

    fn progress(&mut self, _: TaskProgress) {}

    fn log(&mut self, _: LogDetail, _: &str) {}
}
