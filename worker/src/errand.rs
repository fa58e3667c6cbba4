//! One task on one thread: its budget, its line to the coordinator, and what becomes of a panic.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use branchwork_core::budget::{Budget, Pacer, WORK_PER_SECOND};
use branchwork_core::mip::RootPackage;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{CoordinatorLink, FeasibleSolution, Task, TaskProgress, TaskReport};
use branchwork_proto::{Assignment, Feedback, News};

use crate::dispatcher::{Incumbent, Signals};

/// An assignment that is ready to run.
pub struct Errand {
    pub(crate) assignment: Assignment,
    pub(crate) deadline: Option<Instant>,
    pub(crate) incumbent: Arc<Incumbent>,
    pub(crate) signals: Signals,
    pub(crate) pacer: Option<Arc<dyn Pacer>>,
}

impl Errand {
    pub fn assignment(&self) -> &Assignment {
        &self.assignment
    }

    /// Puts the task under a simulation's clock in place of the real one.
    pub fn pace(&mut self, pacer: Arc<dyn Pacer>) {
        (self.deadline, self.pacer) = (None, Some(pacer));
    }

    /// Has `solve` do the task, and sends all its news, of which the last is a report or a failure. Returns
    /// whether it was a report.
    pub(crate) fn run(
        self,
        progress_interval: Duration,
        send: &mut dyn FnMut(Feedback),
        solve: impl FnOnce(Task, Option<&Arc<RootPackage>>, &mut dyn CoordinatorLink, &mut Budget) -> TaskReport,
    ) -> bool {
        let Assignment { job, lease, threads, problem, root, task, work_left, .. } = self.assignment;
        let budget = Budget::new(work_left, self.deadline, self.signals.stop);
        let mut budget = budget.with_recall(self.signals.recall).with_pacer(self.pacer);
        let started = Instant::now();
        let mut line = Line {
            send: &mut |news| send(Feedback { job, lease, elapsed: started.elapsed(), news }),
            incumbent: &self.incumbent,
            seen: (0, None),
            sent: Vec::new(),
            threads,
            detail: problem.options.log,
            progress_interval,
            started,
            last_progress: Duration::ZERO,
            sent_bound: f64::NEG_INFINITY,
        };
        let news = match catch_unwind(AssertUnwindSafe(|| solve(task, root.as_ref(), &mut line, &mut budget))) {
            Ok(mut report) => {
                report.solutions.retain(|solution| !line.sent.iter().any(|sent| Arc::ptr_eq(sent, solution)));
                News::Report(report, budget.stop())
            }
            Err(panic) => News::Failed(format!("a task panicked: {}", panic_message(panic.as_ref()))),
        };
        budget.halted().into_iter().for_each(|halt| (line.send)(News::Halt(halt.clone())));
        let reported = matches!(news, News::Report(..));
        (line.send)(news);
        reported
    }
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

struct Line<'a> {
    send: &'a mut dyn FnMut(News),
    incumbent: &'a Incumbent,
    /// The incumbent as of its version.
    seen: (u64, Option<Arc<FeasibleSolution>>),
    sent: Vec<Arc<FeasibleSolution>>,
    threads: u32,
    detail: LogDetail,
    progress_interval: Duration,
    started: Instant,
    last_progress: Duration,
    /// The best bound that has been passed on.
    sent_bound: f64,
}

impl CoordinatorLink for Line<'_> {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        let version = self.incumbent.version();
        if version != self.seen.0 {
            self.seen = (version, self.incumbent.best());
        }
        self.seen.1.clone()
    }

    fn solution(&mut self, solution: &Arc<FeasibleSolution>) {
        self.sent.push(solution.clone());
        // Sent first, so that it reaches the coordinator before any report of a thread that pruned with it.
        (self.send)(News::Solution(solution.clone()));
        self.incumbent.offer(solution);
    }

    fn progress(&mut self, progress: TaskProgress) {
        // Work, where a task counts it, keeps the point at which a limit is noticed the same on every run.
        let worked = Duration::from_secs_f64(progress.effort.work as f64 / WORK_PER_SECOND as f64);
        let now = if progress.effort.work > 0 { worked } else { self.started.elapsed() };
        let is_due = now.saturating_sub(self.last_progress) >= self.progress_interval;
        if is_due {
            self.last_progress = now;
        }
        let better_bound = progress.bound.filter(|&bound| bound > self.sent_bound);
        if is_due || better_bound.is_some() {
            self.sent_bound = better_bound.unwrap_or(self.sent_bound);
            (self.send)(News::Progress(progress));
        }
    }

    fn threads(&self) -> usize {
        self.threads as usize
    }

    fn note(&mut self, detail: LogDetail, text: &str) {
        if detail <= self.detail {
            (self.send)(News::Note(detail, text.into()));
        }
    }
}

#[cfg(test)]
mod tests;
