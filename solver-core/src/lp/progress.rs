//! Callbacks that pass a method's iterates on to the coordinator as progress reports.

use crate::link::{CoordinatorLink, CurrentDuals, Effort, TaskProgress};
use crate::simplex::Iterate;

/// Reports each iterate of a method that starts after the solve has already taken `earlier_iterations`.
pub(super) fn progress_observer(link: &mut dyn CoordinatorLink, earlier_iterations: u64) -> impl FnMut(Iterate) {
    move |at| {
        let effort = Effort { iterations: earlier_iterations + at.iterations, ..Effort::default() };
        link.progress(TaskProgress { effort, bound: None, iterate: Some((at.objective, at.infeasibility)) });
    }
}

/// As `progress_observer`, for a method that also reports its duals.
// RENAME: progress_and_duals_observer
pub(crate) fn dual_observer(
    link: &mut dyn CoordinatorLink,
    earlier_iterations: u64,
) -> impl FnMut(Iterate, CurrentDuals) {
    move |at, duals| {
        progress_observer(link, earlier_iterations)(at);
        link.duals(duals);
    }
}
