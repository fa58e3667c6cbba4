//! Runs the tasks of a discrete model on one thread, keeping the search from one task to the next.

use std::sync::Arc;

use super::context::Context;
use super::knowledge::SharedKnowledge;
use super::root::{self, Root};
use super::tree::Search;
use super::tree::subtree::SubtreeTask;
use super::{RootPackage, scouting};
use crate::budget::Budget;
use crate::hooks::Hooks;
use crate::link::CoordinatorLink;
use crate::options::Options;
use crate::problem::Problem;
use crate::task::{TaskOutcome, TaskReport};

/// The tasks of a discrete model.
pub enum Errand<'a> {
    Root { restart: Option<(&'a RootPackage, SharedKnowledge)>, racer: u32, crowd: u32 },
    Subtree(&'a Arc<RootPackage>, SubtreeTask),
    Heuristic(u32),
}

#[derive(Default)]
pub struct Worker {
    /// The search, and the package that it belongs to.
    search: Option<(Box<Search>, Arc<RootPackage>)>,
    /// The user's, less those that the search has taken among its own techniques.
    pub hooks: Hooks,
}

impl Worker {
    /// Whether the errand sets up a search, which needs a whole set of hooks.
    pub fn starts_over(&self, errand: &Errand) -> bool {
        match errand {
            Errand::Subtree(package, _) => self.search.as_ref().is_none_or(|(_, own)| !Arc::ptr_eq(own, package)),
            Errand::Root { .. } => true,
            Errand::Heuristic(_) => false,
        }
    }

    pub fn run(
        &mut self,
        problem: &Problem,
        errand: Errand,
        link: &mut dyn CoordinatorLink,
        budget: &mut Budget,
    ) -> TaskReport {
        let reseeded;
        let mut context = Context::new(problem, link, budget, 0);
        context.hooks = std::mem::take(&mut self.hooks);
        let outcome = match errand {
            Errand::Root { restart, racer, crowd } => {
                let seed = problem.options.seed.wrapping_sub(racer.into());
                reseeded = Options { seed, ..problem.options.clone() };
                (context.options, context.crowd) = (&reseeded, crowd);
                self.root(&mut context, restart)
            }
            Errand::Subtree(package, subtree) => self.subtree(&mut context, package, subtree),
            Errand::Heuristic(round) => {
                scouting::scout(&mut context, round);
                TaskOutcome::Done
            }
        };
        if let Some((search, _)) = &mut self.search {
            search.solver.earlier_work += context.work();
        }
        self.hooks = std::mem::take(&mut context.hooks);
        TaskReport { effort: context.effort(), solutions: context.found, outcome }
    }

    fn root(&mut self, context: &mut Context, restart: Option<(&RootPackage, SharedKnowledge)>) -> TaskOutcome {
        self.search = None;
        if restart.is_none() {
            scouting::try_start(context);
        }
        match root::solve(context, restart) {
            Root::Closed(bound) => TaskOutcome::Closed { bound },
            Root::Stopped(bound) => TaskOutcome::Stopped { bound },
            Root::Unbounded => TaskOutcome::Unbounded,
            Root::Open(search, package) => TaskOutcome::Rooted(self.search.insert((search, package)).1.clone()),
        }
    }

    fn subtree(&mut self, context: &mut Context, package: &Arc<RootPackage>, subtree: SubtreeTask) -> TaskOutcome {
        self.search.take_if(|(_, own)| !Arc::ptr_eq(own, package));
        let (search, _) =
            self.search.get_or_insert_with(|| (Box::new(Search::join(package, &subtree, context)), package.clone()));
        let searched = search.explore(context, subtree);
        let (before, after) = (search.solver.earlier_work, search.solver.total_work(context));
        if (before + 1).ilog2() < (after + 1).ilog2() && after > crate::budget::WORK_PER_SECOND / 2 {
            search.log_statistics(context);
        }
        searched.map_or(TaskOutcome::Unbounded, TaskOutcome::Searched)
    }
}
