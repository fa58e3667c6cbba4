//! Runs the tasks of a MIP on one thread, and keeps the search from one task to the next.

use std::sync::Arc;

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::link::CoordinatorLink;
use crate::mip::context::TaskContext;
use crate::mip::context::level::SolveLevel;
use crate::mip::heuristics::concurrent::run_heuristic_task;
use crate::mip::heuristics::start_solution::offer_start_solution;
use crate::mip::hooks::MipHooks;
use crate::mip::knowledge::SharedKnowledge;
use crate::mip::root::package::RootPackage;
use crate::mip::root::restarts::{RootOutcome, solve_root};
use crate::mip::tree::search::TreeSearch;
use crate::mip::tree::subtree::SubtreeTask;
use crate::options::Options;
use crate::problem::Problem;
use crate::task::{TaskOutcome, TaskReport};

/// The verbose log shows a search's statistics each time its work doubles, from this much work on.
const MIN_WORK_FOR_STATISTICS: u64 = WORK_PER_SECOND / 2;

/// A task that belongs to a MIP, with the root package that it refers to.
pub enum MipTask<'a> {
    Root { restart: Option<(&'a RootPackage, SharedKnowledge)>, racer: u32, idle_threads: u32 },
    Subtree(&'a Arc<RootPackage>, SubtreeTask),
    Heuristic { round: u32 },
}

/// A thread's tree search, kept for further tasks under the same root package.
struct CachedSearch {
    search: Box<TreeSearch>,
    package: Arc<RootPackage>,
    /// The work of the tasks that have ended since the search was set up.
    work: u64,
}

/// Runs root, subtree and heuristic tasks on one thread.
#[derive(Default)]
pub struct MipTaskRunner {
    cached: Option<CachedSearch>,
}

impl MipTaskRunner {
    /// Whether the task sets up a new search, which needs a fresh set of hooks.
    pub fn needs_new_search(&self, task: &MipTask) -> bool {
        match task {
            MipTask::Subtree(package, _) => {
                self.cached.as_ref().is_none_or(|cached| !Arc::ptr_eq(&cached.package, package))
            }
            MipTask::Root { .. } => true,
            MipTask::Heuristic { .. } => false,
        }
    }

    /// Runs one task. A new search takes the separators and heuristics out of `hooks`, and keeps them.
    pub fn run(
        &mut self,
        problem: &Problem,
        task: MipTask,
        hooks: &mut MipHooks,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> TaskReport {
        if self.needs_new_search(&task) {
            self.cached = None;
        }
        let reseeded;
        let mut context = TaskContext::new(problem, link, budget, SolveLevel::MAIN);
        context.hooks = std::mem::take(hooks);
        let outcome = match task {
            MipTask::Root { restart, racer, idle_threads } => {
                // Racers count down from the seed and heuristic tasks count up, so that no two share one.
                reseeded = Options { seed: problem.options.seed.wrapping_sub(racer.into()), ..problem.options.clone() };
                context.options = &reseeded;
                self.run_root(&mut context, restart, idle_threads)
            }
            MipTask::Subtree(package, subtree) => self.run_subtree(&mut context, package, subtree),
            MipTask::Heuristic { round } => {
                run_heuristic_task(&mut context, round);
                TaskOutcome::Done
            }
        };
        if let Some(cached) = &mut self.cached {
            cached.work += context.meter.work();
        }
        *hooks = context.hooks;
        TaskReport { effort: context.meter.effort(), solutions: context.solutions.into_found(), outcome }
    }

    fn run_root(
        &mut self,
        context: &mut TaskContext,
        restart: Option<(&RootPackage, SharedKnowledge)>,
        idle_threads: u32,
    ) -> TaskOutcome {
        if restart.is_none() {
            offer_start_solution(context);
        }
        match solve_root(context, restart, idle_threads) {
            RootOutcome::Closed(bound) => TaskOutcome::Closed { bound },
            RootOutcome::Stopped(bound) => TaskOutcome::Stopped { bound },
            RootOutcome::Unbounded => TaskOutcome::Unbounded,
            RootOutcome::Open(search, package) => {
                self.cached = Some(CachedSearch { search, package: package.clone(), work: 0 });
                TaskOutcome::RootSolved(package)
            }
        }
    }

    fn run_subtree(
        &mut self,
        context: &mut TaskContext,
        package: &Arc<RootPackage>,
        subtree: SubtreeTask,
    ) -> TaskOutcome {
        let cached = self.cached.get_or_insert_with(|| {
            let search = Box::new(TreeSearch::from_package(package, &subtree, context));
            CachedSearch { search, package: package.clone(), work: 0 }
        });
        context.meter.continue_after(cached.work);
        let result = cached.search.run_subtree_task(context, subtree);
        let total = context.meter.total_work();
        if (cached.work + 1).ilog2() < (total + 1).ilog2() && total > MIN_WORK_FOR_STATISTICS {
            cached.search.log_statistics(&mut context.reporter);
        }
        result.map_or(TaskOutcome::Unbounded, TaskOutcome::Searched)
    }
}
