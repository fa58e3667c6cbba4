//! What lasts for one MIP task, or for one sub-MIP within it. Everything here is in the user's own columns.

pub(crate) mod level;
pub(crate) mod meter;
pub(crate) mod reporter;
pub(crate) mod solutions;

use self::level::SolveLevel;
use self::meter::EffortMeter;
use self::reporter::TaskReporter;
use self::solutions::SolutionStore;
use super::hooks::MipHooks;
use super::hooks::focus_node::FocusNodeAttributes;
use crate::budget::Budget;
use crate::index::ColVec;
use crate::link::CoordinatorLink;
use crate::options::Options;
use crate::problem::Problem;

/// The problem, effort meter, log, solutions and user hooks of one running MIP task.
pub struct TaskContext<'a> {
    pub problem: &'a Problem,
    /// The problem's options, possibly with another seed.
    pub options: &'a Options,
    pub level: SolveLevel,
    pub meter: EffortMeter<'a>,
    pub reporter: TaskReporter<'a>,
    pub solutions: SolutionStore<'a>,
    /// The user's hooks. Empty in a sub-MIP.
    pub hooks: MipHooks,
    pub focus: FocusNodeAttributes,
}

impl<'a> TaskContext<'a> {
    pub fn new(
        problem: &'a Problem,
        link: &'a mut dyn CoordinatorLink,
        budget: &'a mut Budget,
        level: SolveLevel,
    ) -> Self {
        let options = &problem.options;
        Self {
            problem,
            options,
            level,
            solutions: SolutionStore::new(problem, link.incumbent()),
            meter: EffortMeter::new(budget, options.iteration_limit),
            reporter: TaskReporter::new(link, level, options.log),
            hooks: MipHooks::default(),
            focus: FocusNodeAttributes::default(),
        }
    }

    /// Runs `job` with at most `work` more units of work.
    pub fn with_work_limit<T>(&mut self, work: u64, job: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.meter.budget().tighten_limit(work);
        let result = job(self);
        self.meter.budget().restore_limit(limit);
        result
    }

    /// Offers a point in the user's columns to the solution store. Returns its objective if it could be made feasible.
    pub fn offer(&mut self, values: ColVec<f64>, source: &str) -> Option<f64> {
        self.solutions.offer(values, source, &mut self.hooks.lazy_constraints, &mut self.meter, &mut self.reporter)
    }
}
