//! Runs one task on one thread: sets up its budget and its link to the coordinator, and turns a panic into a failure.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use branchwork_core::budget::{Budget, SimulationPacer};
use branchwork_core::mip::RootPackage;
use branchwork_core::task::{CoordinatorLink, Task, TaskReport};
use branchwork_proto::{TaskAssignment, TaskEvent, TaskFeedback};

use crate::dispatcher::TaskSignals;
use crate::incumbent::SharedIncumbent;
use crate::task_link::TaskEventLink;

/// A task assignment that is ready to run, with its deadline, its signals and its job's incumbent.
pub struct PreparedTask {
    pub(crate) assignment: TaskAssignment,
    pub(crate) deadline: Option<Instant>,
    pub(crate) incumbent: Arc<SharedIncumbent>,
    pub(crate) signals: TaskSignals,
    pub(crate) pacer: Option<Arc<dyn SimulationPacer>>,
}

impl PreparedTask {
    pub fn assignment(&self) -> &TaskAssignment {
        &self.assignment
    }

    /// Runs the task under a simulation's clock instead of the real one.
    pub fn set_pacer(&mut self, pacer: Arc<dyn SimulationPacer>) {
        (self.deadline, self.pacer) = (None, Some(pacer));
    }

    /// Runs the task through `solve` and sends all its events, of which the last is a report or a failure. Returns
    /// whether it was a report.
    pub(crate) fn run(
        self,
        progress_interval: Duration,
        send: &mut dyn FnMut(TaskFeedback),
        solve: impl FnOnce(Task, Option<&Arc<RootPackage>>, &mut dyn CoordinatorLink, &mut Budget) -> TaskReport,
    ) -> bool {
        let TaskAssignment { job, lease, threads, problem, root, task, work_left, .. } = self.assignment;
        let budget = Budget::new(work_left, self.deadline, self.signals.stop);
        let mut budget = budget.with_recall(self.signals.recall).with_pacer(self.pacer);
        let started = Instant::now();
        let mut send = |event| send(TaskFeedback { job, lease, elapsed: started.elapsed(), event });
        let mut link =
            TaskEventLink::new(&mut send, &self.incumbent, threads, problem.options.log, progress_interval, started);
        let last_event = match catch_unwind(AssertUnwindSafe(|| solve(task, root.as_ref(), &mut link, &mut budget))) {
            Ok(mut report) => {
                report.solutions.retain(|solution| !link.has_sent(solution));
                TaskEvent::Report(report, budget.stop())
            }
            Err(panic) => TaskEvent::Failed(format!("a task panicked: {}", panic_message(panic.as_ref()))),
        };
        budget.hook_stop_reason().into_iter().for_each(|reason| send(TaskEvent::HookStop(reason.clone())));
        let reported = matches!(last_event, TaskEvent::Report(..));
        send(last_event);
        reported
    }
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

#[cfg(test)]
mod tests;
