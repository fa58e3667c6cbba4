//! The function from a task to a report that every worker thread runs.

use std::sync::Arc;

use crate::budget::Budget;
pub use crate::lp::uses_threads;
use crate::mip::{Errand, RootPackage, Worker};
use crate::network::NotNetwork;
use crate::options::Method;
use crate::task::{Effort, Link, Outcome, Problem, Report, Task};
use crate::{lp, network};

/// Why no engine handles a problem.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unsupported(pub String);

/// Refuses, by name, what no engine handles.
pub fn supported(problem: &Problem) -> Result<(), Unsupported> {
    let (options, quadratic) = (&problem.options, !problem.model.quadratic.is_empty());
    let refuse = |feature: &str| Err(Unsupported(format!("{feature} is not supported")));
    match options.method {
        method @ (Method::Network | Method::NetworkDual) => {
            if let Err(NotNetwork(flaw)) = network::recognise(&problem.model) {
                return refuse(&format!("the method '{method}' outside a network ({flaw})"));
            }
        }
        _ if options.ranging && quadratic => return refuse("ranging with a quadratic objective"),
        Method::ActiveSet if options.ranging => return refuse("ranging by the active-set method"),
        Method::Barrier if problem.start_basis.is_some() => return refuse("starting the barrier from a basis"),
        Method::Auto | Method::Dual | Method::Primal | Method::Barrier | Method::ActiveSet => {}
        method => return refuse(&format!("the method '{method}'")),
    }
    crate::qp::check_convexity(&problem.model).map_err(|cause| Unsupported(cause.to_string()))
}

/// The methods that are worth racing on a continuous model, best first. On a network no other could keep up.
pub fn racing_methods(problem: &Problem) -> Vec<Method> {
    match problem.options.method {
        Method::Auto if network::recognise(&problem.model).is_ok() => vec![Method::Network],
        _ => lp::racing_methods(problem),
    }
}

/// One thread's solver for one problem. It keeps its factorisation and what it has learnt from task to task.
pub struct Engine {
    problem: Arc<Problem>,
    worker: Worker,
}

impl Engine {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self { problem, worker: Worker::default() }
    }

    /// # Panics
    /// If a subtree task comes without the current root package.
    pub fn run(
        &mut self,
        task: Task,
        package: Option<&Arc<RootPackage>>,
        link: &mut dyn Link,
        budget: &mut Budget,
    ) -> Report {
        let errand = match task {
            Task::Continuous { method } => {
                let start = budget.spent();
                let is_network = matches!(method, Method::Network | Method::NetworkDual);
                let solved = is_network.then(|| network::solve(&self.problem, method, link, budget).ok()).flatten();
                let (answer, iterations) = solved.unwrap_or_else(|| lp::solve(&self.problem, method, link, budget));
                let effort = Effort { work: budget.spent() - start, iterations, nodes: 0 };
                return Report { effort, solutions: Vec::new(), outcome: Outcome::Continuous(Box::new(answer)) };
            }
            Task::Root { restart, racer, crowd } => {
                Errand::Root { restart: package.map(Arc::as_ref).zip(restart), racer, crowd }
            }
            Task::Subtree(subtree) => Errand::Subtree(package.expect("a subtree task has a root package"), subtree),
            Task::Heuristic { round } => Errand::Heuristic(round),
        };
        self.worker.run(&self.problem, errand, link, budget)
    }
}
