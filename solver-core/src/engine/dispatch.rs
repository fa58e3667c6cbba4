//! Hands each task to the solver for its kind.

use std::sync::Arc;

use super::mip_runner::{MipTask, MipTaskRunner};
use crate::budget::Budget;
use crate::decomposition::PricerPool;
use crate::hooks::{HookFactory, Hooks, options_for};
use crate::link::{CoordinatorLink, SolveEffort};
use crate::mip::root::package::RootPackage;
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::solution::ContinuousAnswer;
use crate::task::{Task, TaskOutcome, TaskReport};
use crate::{decomposition, lp};

/// One thread's solver for one problem, which turns tasks into reports. It keeps its factorisation and what it has
/// learnt from task to task.
pub struct Engine {
    problem: Arc<Problem>,
    hook_factory: Option<HookFactory>,
    hooks: Hooks,
    /// Whether `hooks` has been filled in by the factory, and is still good for the next task.
    has_hooks: bool,
    mip: MipTaskRunner,
    pricer_pool: Option<PricerPool>,
}

impl Engine {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self::with_hooks(problem, None)
    }

    pub fn with_hooks(problem: Arc<Problem>, hook_factory: Option<HookFactory>) -> Self {
        Self {
            problem,
            hook_factory,
            hooks: Hooks::default(),
            has_hooks: false,
            mip: MipTaskRunner::default(),
            pricer_pool: None,
        }
    }

    /// Runs one task to its end, or until the budget stops it.
    ///
    /// # Panics
    /// If a subtree task comes without the current root package.
    pub fn run(
        &mut self,
        task: Task,
        package: Option<&Arc<RootPackage>>,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> TaskReport {
        let mip_task = match task {
            Task::Root { restart, racer, idle_threads } => {
                MipTask::Root { restart: package.map(Arc::as_ref).zip(restart), racer, idle_threads }
            }
            Task::Subtree(subtree) => MipTask::Subtree(package.expect("a subtree task has a root package"), subtree),
            Task::Heuristic { round } => MipTask::Heuristic { round },
            Task::Continuous { method } => {
                return self.run_continuous(budget, |this, budget| {
                    continuous_outcome(this.solve_continuous(method, link, budget))
                });
            }
            Task::Pricing(pricing) => {
                return self.run_continuous(budget, |this, budget| {
                    let (priced, iterations) = this.pricer_pool().price(&pricing, budget);
                    (TaskOutcome::Priced(priced), iterations)
                });
            }
            Task::Finish(finish_task) => {
                let (problem, method) = (self.problem.clone(), SolveMethod::Decomposition);
                return self.run_continuous(budget, |this, budget| {
                    let pricers = this.pricer_pool();
                    continuous_outcome(decomposition::finish(&problem, pricers, &finish_task, method, link, budget))
                });
            }
        };
        if self.mip.needs_new_search(&mip_task) {
            self.has_hooks = false;
        }
        self.install_hooks(budget);
        self.mip.run(&self.problem, mip_task, &mut self.hooks.mip, link, budget)
    }

    /// Makes the hooks if they are needed, and attaches the iteration hook to the budget.
    fn install_hooks(&mut self, budget: &mut Budget) {
        if let Some(hook_factory) = self.hook_factory.as_ref().filter(|_| !self.has_hooks) {
            (self.hooks, self.has_hooks) = (hook_factory(&self.problem), true);
            if options_for(&self.hooks, &self.problem).as_ref() != Ok(&self.problem.options) {
                self.hooks = Hooks::default();
                budget.stop_for_hook_fault(
                    "a worker's hooks are of other kinds than those of the same name in the client".into(),
                );
            }
        }
        budget.set_iteration_hook(self.hooks.iteration.clone(), self.problem.model.sense.sign());
    }

    /// Runs a task that has no nodes and no MIP solutions. `job` returns the outcome and the number of iterations.
    fn run_continuous(
        &mut self,
        budget: &mut Budget,
        job: impl FnOnce(&mut Self, &mut Budget) -> (TaskOutcome, u64),
    ) -> TaskReport {
        self.install_hooks(budget);
        let start = budget.spent();
        let (outcome, iterations) = job(self, budget);
        TaskReport {
            effort: SolveEffort { work: budget.spent() - start, iterations, nodes: 0 },
            solutions: Vec::new(),
            outcome,
        }
    }

    fn pricer_pool(&mut self) -> &mut PricerPool {
        self.pricer_pool.get_or_insert_with(|| PricerPool::new(self.problem.clone(), self.hooks.pricers.take()))
    }

    fn solve_continuous(
        &mut self,
        method: SolveMethod,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> (ContinuousAnswer, u64) {
        let problem = self.problem.clone();
        // An active-set solve that starts from a decomposition's point (a crash start) also goes through
        // `decomposition`.
        let is_crash =
            method == SolveMethod::ActiveSet && problem.options.decomposition_crash && problem.start_basis.is_none();
        if is_crash || method == SolveMethod::Decomposition {
            return decomposition::solve(&problem, self.pricer_pool(), method, link, budget);
        }
        let is_network = matches!(method, SolveMethod::Network | SolveMethod::NetworkDual);
        let solved = is_network.then(|| lp::network::solve(&problem, method, link, budget).ok()).flatten();
        solved.unwrap_or_else(|| lp::solve_with_orderer(&problem, method, self.hooks.mip.orderer.clone(), link, budget))
    }
}

fn continuous_outcome((answer, iterations): (ContinuousAnswer, u64)) -> (TaskOutcome, u64) {
    (TaskOutcome::Continuous(Box::new(answer)), iterations)
}
