//! The function from a task to a report that every worker thread runs.

use std::sync::Arc;

use crate::budget::Budget;
use crate::decomposition::{self, PricerPool};
use crate::hooks::{Factory, Hooks, options_for};
use crate::link::{CoordinatorLink, Effort};
pub use crate::lp::uses_threads;
use crate::mip::{Errand, RootPackage, Worker};
use crate::network::NotNetwork;
use crate::options::Method;
use crate::problem::Problem;
use crate::qp::{Convexity, check_convexity_within};
use crate::solution::ContinuousAnswer;
use crate::task::{Task, TaskOutcome, TaskReport};
use crate::{lp, network};

/// Why no engine handles a problem.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unsupported(pub String);

/// Refuses, by name, what no engine handles. No task may run on a problem whose convexity is still unknown.
pub fn supported(problem: &Problem, budget: &mut Budget) -> Result<Convexity, Unsupported> {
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
        Method::Decomposition if problem.model.is_mip() => return refuse("decomposition of a discrete model"),
        Method::Decomposition if problem.start_basis.is_some() => return refuse("starting decomposition from a basis"),
        Method::Auto | Method::Dual | Method::Primal | Method::Barrier | Method::ActiveSet | Method::Decomposition => {}
    }
    check_convexity_within(&problem.model, budget).map_err(|cause| Unsupported(cause.to_string()))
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
    factory: Option<Factory>,
    /// It holds the hooks for every kind of task.
    worker: Worker,
    has_hooks: bool,
    shop: Option<PricerPool>,
}

impl Engine {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self::with_hooks(problem, None)
    }

    pub fn with_hooks(problem: Arc<Problem>, factory: Option<Factory>) -> Self {
        Self { problem, factory, worker: Worker::default(), has_hooks: false, shop: None }
    }

    /// # Panics
    /// If a subtree task comes without the current root package.
    pub fn run(
        &mut self,
        task: Task,
        package: Option<&Arc<RootPackage>>,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> TaskReport {
        let errand = match task {
            Task::Root { restart, racer, crowd } => {
                Errand::Root { restart: package.map(Arc::as_ref).zip(restart), racer, crowd }
            }
            Task::Subtree(subtree) => Errand::Subtree(package.expect("a subtree task has a root package"), subtree),
            Task::Heuristic { round } => Errand::Heuristic(round),
            Task::Continuous { method } => {
                return self.continuous(budget, |this, budget| answered(this.solve(method, link, budget)));
            }
            Task::Pricing(pricing) => {
                return self.continuous(budget, |this, budget| {
                    let (priced, iterations) = this.shop().price(&pricing, budget);
                    (TaskOutcome::Priced(priced), iterations)
                });
            }
            Task::Finish(handover) => {
                let (problem, method) = (self.problem.clone(), Method::Decomposition);
                return self.continuous(budget, |this, budget| {
                    answered(decomposition::finish(&problem, this.shop(), &handover, method, link, budget))
                });
            }
        };
        self.equip(self.worker.starts_over(&errand), budget);
        self.worker.run(&self.problem, errand, link, budget)
    }

    /// Makes the hooks for the first task, or `afresh`.
    fn equip(&mut self, afresh: bool, budget: &mut Budget) {
        if let Some(factory) = self.factory.as_ref().filter(|_| afresh || !self.has_hooks) {
            (self.worker.hooks, self.has_hooks) = (factory(&self.problem), true);
            if options_for(&self.worker.hooks, &self.problem).as_ref() != Ok(&self.problem.options) {
                self.worker.hooks = Hooks::default();
                budget.fail("a worker's hooks are of other kinds than those of the same name in the client".into());
            }
        }
        budget.set_watcher(self.worker.hooks.watcher.clone(), self.problem.model.sense.sign());
    }

    /// `job` gives the outcome and the number of iterations.
    fn continuous(
        &mut self,
        budget: &mut Budget,
        job: impl FnOnce(&mut Self, &mut Budget) -> (TaskOutcome, u64),
    ) -> TaskReport {
        self.equip(false, budget);
        let start = budget.spent();
        let (outcome, iterations) = job(self, budget);
        TaskReport {
            effort: Effort { work: budget.spent() - start, iterations, nodes: 0 },
            solutions: Vec::new(),
            outcome,
        }
    }

    fn shop(&mut self) -> &mut PricerPool {
        self.shop.get_or_insert_with(|| PricerPool::new(self.problem.clone(), self.worker.hooks.pricers.take()))
    }

    fn solve(
        &mut self,
        method: Method,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> (ContinuousAnswer, u64) {
        let problem = self.problem.clone();
        let is_crash =
            method == Method::ActiveSet && problem.options.decomposition_crash && problem.start_basis.is_none();
        if is_crash || method == Method::Decomposition {
            return decomposition::solve(&problem, self.shop(), method, link, budget);
        }
        let is_network = matches!(method, Method::Network | Method::NetworkDual);
        let solved = is_network.then(|| lp::network::solve(&problem, method, link, budget).ok()).flatten();
        solved.unwrap_or_else(|| lp::solve_ordered(&problem, method, self.worker.hooks.orderer.clone(), link, budget))
    }
}

fn answered((answer, iterations): (ContinuousAnswer, u64)) -> (TaskOutcome, u64) {
    (TaskOutcome::Continuous(Box::new(answer)), iterations)
}
