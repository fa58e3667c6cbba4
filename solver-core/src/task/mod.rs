//! What a coordinator asks of a worker, and what the worker says back.
//!
//! Objective values, bounds and estimates here are those of a minimisation: the original objective, offset
//! included, times `Sense::sign`. Solutions are in the original model's columns. Nodes, cuts and pseudocosts are in
//! the columns of the root package's presolved model, and mean nothing under another root package.

mod cutoff;
mod lessons;
mod node;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::cutoff::{Cutoff, Lattice};
pub use self::lessons::{Conflict, Cut, History, Lessons, Ration, Record};
pub use self::node::{BoundChange, Branching, Changes, Node, Path, Segment};
use crate::barrier::Ordering;
use crate::basis::Basis;
use crate::decomposition::{Handover, Priced, Pricing};
use crate::index::{Col, ColVec, Idx, RowVec};
use crate::model::{Blocks, InvalidModel, Model};
use crate::options::{LogDetail, Method, Options};
use crate::solution::{ContinuousAnswer, Side};

/// Everything that a user hands in. It travels to each worker once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Problem {
    pub model: Model,
    pub options: Options,
    /// A warm start for a continuous model.
    pub start_basis: Option<Basis>,
    /// The order of elimination for the barrier.
    pub ordering: Option<Ordering>,
    /// Values for all the columns of a discrete model, or for some, which the search completes.
    pub start: Vec<(Col, f64)>,
    pub hints: Vec<Hint>,
    /// An optimal solution. The log names the first cut, bound or prune that loses it.
    pub known_optimum: Option<ColVec<f64>>,
    /// For decomposition, which otherwise detects some.
    #[serde(default)]
    pub blocks: Option<Blocks>,
    /// The name of the hooks that a worker needs for it.
    #[serde(default)]
    pub plugin: Option<String>,
}

/// The user's advice on branching on a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hint {
    pub col: Col,
    /// Columns of the highest priority are branched on first.
    pub priority: i32,
    /// The bound that the first child moves: `Lower` to go up first.
    pub direction: Option<Side>,
    /// How much the objective is expected to worsen per unit, down and up.
    pub pseudocosts: Option<[f64; 2]>,
}

impl Problem {
    /// Checks a problem from a program or from the network. Its parts have to be those of one model.
    pub fn validate(&self) -> Result<(), InvalidModel> {
        self.model.validate()?;
        self.blocks.iter().try_for_each(|blocks| blocks.check(&self.model)).map_err(InvalidModel)?;
        let fits = self.start_basis.as_ref().is_none_or(|basis| basis.fits(&self.model));
        let known = |col: Col| col.index() < self.model.num_cols();
        let is_cost = |cost: &f64| (0.0..f64::INFINITY).contains(cost);
        let checks = [
            (fits, "its start basis has other rows or columns"),
            (
                self.ordering.as_ref().is_none_or(|ordering| ordering.fits(&self.model)),
                "its ordering is another model's",
            ),
            (self.start.iter().all(|&(col, value)| known(col) && value.is_finite()), "its start solution is malformed"),
            (
                self.hints.iter().all(|hint| known(hint.col) && hint.pseudocosts.iter().flatten().all(is_cost)),
                "a branching hint is malformed",
            ),
            (
                self.known_optimum.as_ref().is_none_or(|x| x.len() == self.model.num_cols()),
                "its known optimum has other columns",
            ),
        ];
        checks.into_iter().find(|check| !check.0).map_or(Ok(()), |(_, flaw)| Err(InvalidModel(flaw.into())))
    }

    /// The user's cutoff as that of a minimisation; infinite if there is none.
    pub fn cutoff(&self) -> f64 {
        if self.options.cutoff.is_finite() { self.model.sense.sign() * self.options.cutoff } else { f64::INFINITY }
    }

    /// Whether the user's cutoff admits this objective of a minimisation.
    pub fn meets_cutoff(&self, objective: f64) -> bool {
        objective <= self.cutoff() + 1e-9 * objective.abs().max(1.0)
    }

    /// Whether a solution with this objective, as that of a minimisation, is all that the user asks for.
    pub fn meets_target(&self, objective: f64) -> bool {
        self.options.target.is_finite() && objective <= self.model.sense.sign() * self.options.target
    }
}

/// A point that has passed `verify::check` against the original model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub objective: f64,
    pub values: ColVec<f64>,
    /// The technique that found it, for the log.
    pub source: String,
}

#[derive(Clone, Debug)]
pub enum Task {
    /// Solve a continuous model.
    Continuous { method: Method },
    /// Presolve a discrete model and process its root. To restart, the worker is given the current root package and
    /// all the lessons learnt under it. Each `racer` takes another path, and `crowd` threads wait for the tree.
    Root { restart: Option<Lessons>, racer: u32, crowd: u32 },
    /// Search below some nodes.
    Subtree(Subtree),
    /// Look for solutions of the original model while another worker is at the root. Each round searches differently.
    Heuristic { round: u32 },
    /// Solve some blocks of a decomposition.
    Pricing(Pricing),
    /// Turn the end of a decomposition's rounds into an answer.
    Finish(Arc<Handover>),
}

#[derive(Clone, Debug, Default)]
pub struct Subtree {
    /// Best first.
    pub nodes: Vec<Node>,
    /// The search hands back what is open after about this much work, though it solves at least one node.
    pub work: u64,
    /// The most nodes that it may solve.
    pub node_limit: u64,
    /// The bound of the whole search.
    pub global_bound: f64,
    /// The work of all subtree tasks that have ended under this root package.
    pub tree_work: u64,
    /// Other threads are waiting for open nodes, so the task does nothing but make some.
    pub hurried: bool,
    /// Passing nodes around costs much beside solving them, so a plunge goes on to every sibling and leaves few open.
    pub deep: bool,
    /// The `Ration` of cuts, and of conflicts, that its report may pass on.
    pub lesson_terms: u64,
    /// What other threads have learnt since this one's last task, with the merged pseudocosts of changed columns.
    pub lessons: Lessons,
}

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

#[derive(Clone, Debug)]
pub struct Report {
    pub effort: Effort,
    /// Every solution that the task found and that improved on the best it knew, those sent early included.
    pub solutions: Vec<Arc<Solution>>,
    pub outcome: Outcome,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Continuous(Box<ContinuousAnswer>),
    /// The root is done, and the search starts from `RootPackage::root_node`.
    Rooted(Arc<crate::mip::RootPackage>),
    /// The root task settled the model: no solution is better than the best known or `bound`, whichever is less.
    Closed {
        bound: f64,
    },
    /// The budget ended the root task, which had proven `bound`.
    Stopped {
        bound: f64,
    },
    Searched(Searched),
    /// The model has a feasible point and an improving ray.
    Unbounded,
    Priced(Priced),
    /// A heuristic task is over.
    Done,
}

/// What is left of a subtree task's nodes.
#[derive(Clone, Debug)]
pub struct Searched {
    pub open: Vec<Node>,
    /// The least bound of the nodes dropped for being within the gap; infinite if there were none.
    pub dropped_bound: f64,
    /// The least bound of the nodes that could be neither solved nor split; infinite if there were none. If it is
    /// not within the gap at the end, the status is `numerical_failure`.
    pub failed_bound: f64,
    /// What this task learnt. Its pseudocosts are new observations, to be added to the merged ones.
    pub lessons: Lessons,
    /// So many columns are fixed by now that presolving again should pay.
    pub wants_restart: bool,
}

/// How far a running task has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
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
pub trait Link {
    /// The best solution known anywhere. It is asked for at every node.
    fn incumbent(&mut self) -> Option<Arc<Solution>>;
    /// Passes on a new solution without waiting for the report.
    fn solution(&mut self, solution: &Arc<Solution>);
    /// Called every few milliseconds of work at the most; the link thins out those that bring no better bound.
    fn progress(&mut self, progress: Progress);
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
pub struct Unlinked;

impl Link for Unlinked {
    fn incumbent(&mut self) -> Option<Arc<Solution>> {
        None
    }

    fn solution(&mut self, _: &Arc<Solution>) {}

    fn progress(&mut self, _: Progress) {}

    fn note(&mut self, _: LogDetail, _: &str) {}
}
