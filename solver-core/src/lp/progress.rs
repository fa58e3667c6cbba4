//! Callbacks that pass a method's iterates on to the coordinator as progress reports.

use crate::link::{CoordinatorLink, CurrentDuals, SolveEffort, TaskProgress};
use crate::simplex::IterationSummary;

/// Reports each iterate of a method that starts after the solve has already taken `earlier_iterations`.
pub(super) fn progress_observer(
    link: &mut dyn CoordinatorLink,
    earlier_iterations: u64,
) -> impl FnMut(IterationSummary) {
    move |at| {
        let effort = SolveEffort { iterations: earlier_iterations + at.iterations, ..SolveEffort::default() };
        link.progress(TaskProgress { effort, bound: None, iterate: Some((at.objective, at.infeasibility)) });
    }
}

/// As `progress_observer`, for a method that also reports its duals.
pub(crate) fn progress_and_duals_observer(
    link: &mut dyn CoordinatorLink,
    earlier_iterations: u64,
) -> impl FnMut(IterationSummary, CurrentDuals) {
    move |at, duals| {
        progress_observer(link, earlier_iterations)(at);
        link.duals(duals);
    }
}
