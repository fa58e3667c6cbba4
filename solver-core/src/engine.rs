//! The function from a task to a report that every worker thread runs.

use std::sync::Arc;

use crate::budget::Budget;
use crate::lp;
pub use crate::lp::racing_methods;
use crate::mip::RootPackage;
use crate::options::Method;
use crate::solution::{ContinuousAnswer, Status};
use crate::task::{Effort, Link, Outcome, Problem, Report, Task};

/// A feature of a problem that no engine handles.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} is not supported")]
pub struct Unsupported(pub String);

/// Refuses, by name, what no engine handles.
pub fn supported(problem: &Problem) -> Result<(), Unsupported> {
    if !problem.model.quadratic.is_empty() {
        return Err(Unsupported("a quadratic objective".into()));
    }
    match problem.options.method {
        Method::Auto | Method::Dual | Method::Primal => Ok(()),
        method => Err(Unsupported(format!("the method '{method}'"))),
    }
}

/// One thread's solver for one problem. It keeps its factorisation and what it has learnt from task to task.
pub struct Engine {
    problem: Arc<Problem>,
}

impl Engine {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self { problem }
    }

    /// A subtree task and a restart need the current root package.
    pub fn run(
        &mut self,
        task: Task,
        _: Option<&Arc<RootPackage>>,
        link: &mut dyn Link,
        budget: &mut Budget,
    ) -> Report {
        let start = budget.spent();
        let (answer, iterations) = match task {
            Task::Continuous { method } => lp::solve(&self.problem, method, link, budget),
            _ => (ContinuousAnswer::bare(Status::NumericalFailure, self.problem.options.method), 0),
        };
        let effort = Effort { work: budget.spent() - start, iterations, nodes: 0 };
        Report { effort, solutions: Vec::new(), outcome: Outcome::Continuous(Box::new(answer)) }
    }
}
