//! What a coordinator asks of a worker, and what the worker says back.
//!
//! Objective values, bounds and estimates here are those of a minimisation: the original objective, offset
//! included, times `Sense::sign`. Solutions are in the original model's columns. Nodes, cuts and pseudocosts are in
//! the columns of the root package's presolved model, and mean nothing under another root package.

use std::sync::Arc;

pub use crate::bound_change::BoundChange;
use crate::decomposition::{DecompositionFinishTask, PricingTask, PricingTaskResult};
pub use crate::link::{CoordinatorLink, CurrentDuals, NoCoordinator, SolveEffort, TaskProgress};
pub use crate::mip::cutoff::{Cutoff, ObjectiveGranularity};
pub use crate::mip::knowledge::{
    BranchDirectionStatistics, BranchingHistory, Conflict, Cut, SharedKnowledge, SharedKnowledgeTermQuota,
};
pub use crate::mip::tree::node::{BoundChanges, BranchingDecision, Node, NodePath, NodePathSegment};
pub use crate::mip::tree::subtree::{SubtreeResult, SubtreeTask};
use crate::options::SolveMethod;
pub use crate::problem::{BranchingHint, Problem};
use crate::solution::ContinuousAnswer;
pub use crate::solution::FeasibleSolution;

/// A unit of work that a coordinator gives to one thread of a worker.
#[derive(Clone, Debug)]
pub enum Task {
    /// Solve a continuous model.
    Continuous { method: SolveMethod },
    /// Presolve a MIP and process its root node.
    Root {
        /// For a restart, all that was learnt under the current root package. The worker is given that package too.
        restart: Option<SharedKnowledge>,
        /// Threads that race on the root have different numbers here, which change their seeds.
        racer: u32,
        /// How many other threads are waiting for the tree.
        idle_threads: u32,
    },
    /// Search below some nodes.
    Subtree(SubtreeTask),
    /// Look for solutions of the original model while another worker is at the root. Each round searches differently.
    Heuristic { round: u32 },
    /// Solve some blocks of a decomposition.
    Pricing(PricingTask),
    /// Turn the final point of a decomposition's master into an exact answer.
    Finish(Arc<DecompositionFinishTask>),
}

/// What a thread sends back at the end of a task: its effort, its solutions and its outcome.
#[derive(Clone, Debug)]
pub struct TaskReport {
    pub effort: SolveEffort,
    /// The task's improving solutions, including those already sent through the link. With a solution pool of more than
    /// one, the other solutions that it found are here too.
    pub solutions: Vec<Arc<FeasibleSolution>>,
    pub outcome: TaskOutcome,
}

/// How a task has ended, with the results of its kind.
#[derive(Clone, Debug)]
pub enum TaskOutcome {
    Continuous(Box<ContinuousAnswer>),
    /// The root is done, and the search starts from `RootPackage::root_node`.
    RootSolved(Arc<crate::mip::RootPackage>),
    /// The root task has finished the solve: no solution is better than the best known or `bound`, whichever is less.
    Closed {
        bound: f64,
    },
    /// The budget ended the root task, which had proven `bound`.
    Stopped {
        bound: f64,
    },
    Searched(SubtreeResult),
    /// The model has a feasible point and an improving ray.
    Unbounded,
    Priced(PricingTaskResult),
    /// A heuristic task is over.
    Done,
}
