//! The log and the progress reports of a task.

use super::level::SolveLevel;
use super::meter::EffortMeter;
use crate::link::{CoordinatorLink, TaskProgress};
use crate::options::LogDetail;

/// Sends a task's log lines and progress to its coordinator. A sub-MIP sends neither.
pub struct TaskReporter<'a> {
    link: &'a mut dyn CoordinatorLink,
    is_silent: bool,
    detail: LogDetail,
}

impl<'a> TaskReporter<'a> {
    pub fn new(link: &'a mut dyn CoordinatorLink, level: SolveLevel, detail: LogDetail) -> Self {
        Self { link, is_silent: !level.is_main(), detail }
    }

    /// Whether the log shows lines of this detail.
    pub fn shows(&self, detail: LogDetail) -> bool {
        !self.is_silent && self.detail >= detail
    }

    /// Logs a line. `text` is called only if the log shows it.
    pub fn log(&mut self, detail: LogDetail, text: impl FnOnce() -> String) {
        if self.shows(detail) {
            self.link.log(detail, &text());
        }
    }

    /// Reports the effort so far and, from a root task, a bound that is proven for the whole model.
    pub fn report_progress(&mut self, meter: &EffortMeter, bound: Option<f64>) {
        if !self.is_silent {
            self.link.progress(TaskProgress { effort: meter.effort(), bound, iterate: None });
        }
    }

    /// The link itself, for exchanging solutions and for solves that report on their own.
    pub fn link(&mut self) -> &mut dyn CoordinatorLink {
        self.link
    }
}
