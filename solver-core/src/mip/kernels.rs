//! Propagation and separation on their own, for benchmarks.

use std::sync::Arc;

use super::context::TaskContext;
use super::context::level::SolveLevel;
use super::cuts::separation::SeparationPlace;
use super::instance::PresolvedMip;
use super::root::first_lp::solve_first_lp;
use super::root::presolve::MipPresolveInput;
use super::state::search_state::SearchState;
use super::tree::search::TreeSearch;
use crate::budget::Budget;
use crate::link::NoCoordinator;
use crate::problem::Problem;

/// A presolved MIP at the optimum of its first relaxation, on which benchmarks run single kernels.
pub struct MipBenchmarkKernels<'a> {
    problem: &'a Problem,
    search: TreeSearch,
}

fn in_context<T>(problem: &Problem, job: impl FnOnce(&mut TaskContext) -> T) -> T {
    job(&mut TaskContext::new(problem, &mut NoCoordinator, &mut Budget::unlimited(), SolveLevel::MAIN))
}

impl<'a> MipBenchmarkKernels<'a> {
    /// Returns `None` if the relaxation has no optimum.
    pub fn new(problem: &'a Problem) -> Option<Self> {
        in_context(problem, |context| {
            let presolved = MipPresolveInput::of(problem).presolve(context).ok()?;
            let mut search = TreeSearch::new(Arc::new(PresolvedMip::new(Arc::new(presolved.reduced))), context);
            search.separation.set_up(&search.state.instance, context.options);
            let is_solved = search.return_to_root(context) && solve_first_lp(&mut search.state, context).is_optimal();
            is_solved.then_some(Self { problem, search })
        })
    }

    /// Rounds the integer columns one by one until propagation fails, and takes it all back. Returns the number of
    /// bound changes.
    pub fn propagate(&mut self) -> usize {
        let SearchState { instance, domain, lp, rng, .. } = &mut self.search.state;
        // The columns are taken in a cycle that starts at a random one.
        let (last, first) = instance.branchables.split_at(rng.usize(..=instance.branchables.len()));
        let mark = domain.mark();
        for &col in first.iter().chain(last) {
            domain.fix(col, domain.local.clamp(col, lp.solution.values()[col].round()));
            if !domain.propagate() {
                break;
            }
        }
        let changes = domain.changes_since(mark);
        domain.backtrack(mark);
        changes
    }

    /// Runs one round of all separators, with cut selection. Returns the number of cuts.
    pub fn separate(&mut self) -> usize {
        let TreeSearch { state, separation, .. } = &mut self.search;
        in_context(self.problem, |context| {
            separation.separate(state.separation_inputs(), SeparationPlace::Root, context).len()
        })
    }
}
