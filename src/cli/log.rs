//! A solve's log on standard error and, on a terminal, a live line below it.

use std::io::IsTerminal;

use branchwork_proto::LogEntry;
use indicatif::{ProgressBar, ProgressStyle};

use super::say;
use crate::table::Table;

pub struct Log {
    table: Table,
    live: Option<ProgressBar>,
}

impl Log {
    pub fn new(discrete: bool) -> Self {
        Self { table: Table::new(discrete), live: None }
    }

    pub fn show(&mut self, entry: LogEntry) {
        for line in self.table.lines(&entry) {
            match &self.live {
                Some(live) => live.suspend(|| say(&line)),
                None => say(&line),
            }
        }
        match entry {
            LogEntry::Row(now, _) => self.live.iter().for_each(|live| live.set_message(self.table.row(&now, None))),
            LogEntry::Live(now) if std::io::stderr().is_terminal() => {
                self.live.get_or_insert_with(live_line).set_message(self.table.row(&now, None));
            }
            LogEntry::Live(_) | LogEntry::Note(_) => {}
        }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.live.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn live_line() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_msg:.dim}").expect("the template is well formed");
    ProgressBar::no_length().with_style(style)
}
