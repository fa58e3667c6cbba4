//! Shows a solve's log, for `solve` and `wait`. On a terminal, a live line below the log shows the current progress.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use branchwork_proto::LogEntry;
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::files::{cannot_write, check_destination, is_same_file};
use super::{CommandError, console};
use crate::text::log::{LogFormatter, WARNING_PREFIX};

/// The flags that say where a solve's log goes.
#[derive(Args)]
pub struct LogFlags {
    /// Show no log. The result, warnings and errors are still printed
    #[arg(long, short)]
    quiet: bool,
    /// Write the full log to this file too, even with --quiet. An existing file is replaced
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
}

impl LogFlags {
    /// Sends the log to where the flags say, from now on. The log file must not be one of the command's `other_files`,
    /// which it would destroy.
    pub fn apply<'a>(&self, mut other_files: impl Iterator<Item = &'a Path>) -> Result<(), CommandError> {
        if self.quiet {
            console::be_quiet();
        }
        let Some(path) = &self.log_file else { return Ok(()) };
        check_destination(path)?;
        if other_files.any(|other| is_same_file(path, other)) {
            return Err(CommandError::usage(cannot_write(path, "the command uses that file for something else")));
        }
        console::open_log_file(path).map_err(|error| CommandError::other(cannot_write(path, error)))
    }
}

/// Prints the entries of one solve's log as they arrive.
pub struct LogPrinter {
    formatter: LogFormatter,
    live_line: Option<ProgressBar>,
}

impl LogPrinter {
    pub fn new(is_mip: bool) -> Self {
        Self { formatter: LogFormatter::new(is_mip), live_line: None }
    }

    pub fn show(&mut self, entry: LogEntry) {
        for line in self.formatter.lines(&entry) {
            let write = || line.strip_prefix(WARNING_PREFIX).map_or_else(|| console::log(&line), console::warn);
            match &self.live_line {
                Some(live_line) => live_line.suspend(write),
                None => write(),
            }
        }
        match entry {
            LogEntry::Row(now, _) => self.live_line.iter().for_each(|line| line.set_message(self.formatter.row(&now))),
            LogEntry::Live(now) if std::io::stderr().is_terminal() && !console::is_quiet() => {
                self.live_line.get_or_insert_with(new_live_line).set_message(self.formatter.row(&now));
            }
            LogEntry::Live(_) | LogEntry::Note(_) => {}
        }
    }
}

impl Drop for LogPrinter {
    fn drop(&mut self) {
        self.live_line.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn new_live_line() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_msg:.dim}").expect("the template is well formed");
    ProgressBar::no_length().with_style(style)
}
