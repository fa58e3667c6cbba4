//! The link through which a running task reads the incumbent and sends solutions, progress and log lines.

use std::sync::Arc;
use std::time::{Duration, Instant};

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{CoordinatorLink, FeasibleSolution, TaskProgress};
use branchwork_proto::TaskEvent;

use crate::incumbent::SharedIncumbent;

/// The `CoordinatorLink` of a running task, which turns the solver's calls into events for the coordinator.
pub(crate) struct TaskEventLink<'a> {
    send: &'a mut dyn FnMut(TaskEvent),
    incumbent: &'a SharedIncumbent,
    /// The shared incumbent as it was at `cached_version`.
    cached_incumbent: Option<Arc<FeasibleSolution>>,
    cached_version: u64,
    sent_solutions: Vec<Arc<FeasibleSolution>>,
    threads: u32,
    detail: LogDetail,
    progress_interval: Duration,
    started: Instant,
    last_progress: Duration,
    /// The best bound that has been passed on.
    sent_bound: f64,
}

impl<'a> TaskEventLink<'a> {
    pub(crate) fn new(
        send: &'a mut dyn FnMut(TaskEvent),
        incumbent: &'a SharedIncumbent,
        threads: u32,
        detail: LogDetail,
        progress_interval: Duration,
        started: Instant,
    ) -> Self {
        Self {
            send,
            incumbent,
            cached_incumbent: None,
            cached_version: 0,
            sent_solutions: Vec::new(),
            threads,
            detail,
            progress_interval,
            started,
            last_progress: Duration::ZERO,
            sent_bound: f64::NEG_INFINITY,
        }
    }

    /// Whether this solution has been sent already, so that the report can leave it out.
    pub(crate) fn has_sent(&self, solution: &Arc<FeasibleSolution>) -> bool {
        self.sent_solutions.iter().any(|sent| Arc::ptr_eq(sent, solution))
    }
}

impl CoordinatorLink for TaskEventLink<'_> {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        let version = self.incumbent.version();
        if version != self.cached_version {
            (self.cached_version, self.cached_incumbent) = (version, self.incumbent.best());
        }
        self.cached_incumbent.clone()
    }

    fn solution(&mut self, solution: &Arc<FeasibleSolution>) {
        self.sent_solutions.push(solution.clone());
        // It is sent before it is shared, so that it reaches the coordinator before the report of any thread that
        // pruned with it.
        (self.send)(TaskEvent::Solution(solution.clone()));
        self.incumbent.offer(solution);
    }

    fn progress(&mut self, progress: TaskProgress) {
        // Time is measured in counted work if the task counts any, so that a limit is noticed at the same point on
        // every run.
        let worked = Duration::from_secs_f64(progress.effort.work as f64 / WORK_PER_SECOND as f64);
        let now = if progress.effort.work > 0 { worked } else { self.started.elapsed() };
        let is_due = now.saturating_sub(self.last_progress) >= self.progress_interval;
        if is_due {
            self.last_progress = now;
        }
        let better_bound = progress.bound.filter(|&bound| bound > self.sent_bound);
        if is_due || better_bound.is_some() {
            self.sent_bound = better_bound.unwrap_or(self.sent_bound);
            (self.send)(TaskEvent::Progress(progress));
        }
    }

    fn threads(&self) -> usize {
        self.threads as usize
    }

    fn log(&mut self, detail: LogDetail, text: &str) {
        if detail <= self.detail {
            (self.send)(TaskEvent::LogLine(detail, text.into()));
        }
    }
}
