//! Propagation and separation on their own, for benchmarks.

use std::sync::Arc;

use super::context::Context;
use super::instance::PresolvedMip;
use super::root::start::Start;
use super::solver::Solved;
use super::tree::Search;
use crate::budget::Budget;
use crate::link::NoCoordinator;
use crate::problem::Problem;

/// A presolved model at the optimum of its first relaxation.
pub struct Kernels<'a> {
    problem: &'a Problem,
    search: Search,
}

fn in_context<T>(problem: &Problem, job: impl FnOnce(&mut Context) -> T) -> T {
    job(&mut Context::new(problem, &mut NoCoordinator, &mut Budget::unlimited(), 0))
}

impl<'a> Kernels<'a> {
    /// Gives nothing if the relaxation has no optimum.
    pub fn new(problem: &'a Problem) -> Option<Self> {
        in_context(problem, |context| {
            let epoch = Start::of(problem).reduce(context, true).ok()?;
            let mut search = Search::new(Arc::new(PresolvedMip::new(Arc::new(epoch.reduced))), context);
            let solved = search.return_to_root(context) && search.solver.solve_first(context) == Solved::Optimal;
            solved.then_some(Self { problem, search })
        })
    }

    /// Rounds the integer columns one by one, up to a dead end, and takes it all back. Returns the number of changes.
    pub fn propagate(&mut self) -> usize {
        let solver = &mut self.search.solver;
        let (domain, start) = (&mut solver.domain, solver.rng.usize(..=solver.instance.branchables.len()));
        let (mark, (last, first)) = (domain.mark(), solver.instance.branchables.split_at(start));
        for &col in first.iter().chain(last) {
            domain.fix(col, domain.local.clamp(col, solver.lp.x[col].round()));
            if !domain.propagate() {
                break;
            }
        }
        let changes = domain.steps_since(mark);
        domain.backtrack(mark);
        changes
    }

    /// One round of all separators, with the selection. Returns the number of cuts.
    pub fn separate(&mut self) -> usize {
        let Search { solver, separation, .. } = &mut self.search;
        in_context(self.problem, |context| separation.separate(solver, context, false).len())
    }
}
