//! Turns the entries of a solve's log into lines of text: the solver's notes, and a table of progress.

use branchwork_proto::{LogEntry, ProgressSnapshot, relative_gap};

use super::number::{
    MAGNITUDE_DIGITS, count_in_width, percent, reformat_numbers, rounded_or_missing, short_duration, value_in_width,
};
use super::wrap::{wrap, wrap_log_line};

/// A note that starts with this is a warning. It is never wrapped, and `--quiet` does not hide it.
pub const WARNING_PREFIX: &str = "warning: ";

/// The table's header is repeated after this many rows.
const ROWS_PER_HEADER: usize = 30;

/// A column of the progress table.
struct ProgressColumn {
    heading: &'static str,
    width: usize,
    /// Formats the column's cell for the given width.
    cell: fn(&ProgressSnapshot, usize) -> String,
}

/// The columns for a MIP. They leave room for the `*` before them, and for the source of a new solution after them.
const MIP_COLUMNS: &[ProgressColumn] = &[
    ProgressColumn { heading: "Nodes", width: 6, cell: |now, width| count_in_width(now.nodes, width) },
    ProgressColumn { heading: "Open", width: 5, cell: |now, width| count_in_width(now.open, width) },
    ProgressColumn { heading: "Iters", width: 5, cell: |now, width| count_in_width(now.iterations, width) },
    ProgressColumn { heading: "Incumbent", width: 11, cell: |now, width| value_in_width(now.objective, width) },
    ProgressColumn { heading: "Bound", width: 11, cell: |now, width| value_in_width(now.bound, width) },
    ProgressColumn { heading: "Gap", width: 7, cell: |now, _| percent(relative_gap(now.objective, now.bound)) },
    ProgressColumn { heading: "Thr", width: 3, cell: |now, width| count_in_width(now.threads, width) },
    ProgressColumn { heading: "Time", width: 5, cell: |now, _| short_duration(now.seconds) },
];

const CONTINUOUS_COLUMNS: &[ProgressColumn] = &[
    ProgressColumn { heading: "Iterations", width: 10, cell: |now, width| count_in_width(now.iterations, width) },
    ProgressColumn { heading: "Objective", width: 17, cell: |now, width| value_in_width(now.objective, width) },
    ProgressColumn { heading: "Bound", width: 17, cell: |now, width| value_in_width(now.bound, width) },
    ProgressColumn {
        heading: "Infeasibility",
        width: 14,
        cell: |now, _| rounded_or_missing(now.infeasibility, MAGNITUDE_DIGITS),
    },
    ProgressColumn { heading: "Threads", width: 8, cell: |now, width| count_in_width(now.threads, width) },
    ProgressColumn { heading: "Time", width: 6, cell: |now, _| short_duration(now.seconds) },
];

/// Formats the log of one solve, in lines that fit [`LINE_WIDTH`](super::LINE_WIDTH).
pub struct LogFormatter {
    is_mip: bool,
    rows_so_far: usize,
}

impl LogFormatter {
    pub fn new(is_mip: bool) -> Self {
        Self { is_mip, rows_so_far: 0 }
    }

    pub fn lines(&mut self, entry: &LogEntry) -> Vec<String> {
        match entry {
            LogEntry::Note(text) if text.starts_with(WARNING_PREFIX) => vec![text.clone()],
            LogEntry::Note(text) => wrap_log_line(&reformat_numbers(text)),
            LogEntry::Row(now, found_by) => {
                let needs_header = self.rows_so_far.is_multiple_of(ROWS_PER_HEADER);
                let mut lines = if needs_header { vec![String::new(), self.header()] } else { Vec::new() };
                self.rows_so_far += 1;
                match found_by.as_deref().filter(|_| self.is_mip) {
                    Some(source) => lines.extend(self.new_solution_row(now, source)),
                    None => lines.push(self.row(now)),
                }
                lines
            }
            LogEntry::Live(_) => Vec::new(),
        }
    }

    /// A row of the progress table.
    pub fn row(&self, now: &ProgressSnapshot) -> String {
        format!(" {}", self.cells(|column| (column.cell)(now, column.width)))
    }

    /// A row that is marked with `*`, and names the technique that found the solution.
    fn new_solution_row(&self, now: &ProgressSnapshot, source: &str) -> Vec<String> {
        let source_column = self.row(&ProgressSnapshot::default()).len() + 1;
        let mut lines = wrap(&" ".repeat(source_column), source, source_column);
        lines[0] = format!("*{} {}", &self.row(now)[1..], lines[0].trim_start());
        lines
    }

    fn header(&self) -> String {
        let source = if self.is_mip { " Found by" } else { "" };
        format!(" {}{source}", self.cells(|column| column.heading.into()))
    }

    fn cells(&self, text: impl Fn(&ProgressColumn) -> String) -> String {
        let columns = if self.is_mip { MIP_COLUMNS } else { CONTINUOUS_COLUMNS };
        columns.iter().map(|column| format!(" {:>1$}", text(column), column.width)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::LINE_WIDTH;

    #[test]
    fn rows_fit_whatever_their_numbers() {
        let (objective, bound) = (Some(-1.23456789012e-300), Some(-9.87654321098e-300));
        let (iterations, nodes, open, threads) = (u64::MAX, u64::MAX, u64::MAX, 65_536);
        let counts = ProgressSnapshot { iterations, nodes, open, threads, ..ProgressSnapshot::default() };
        let now = ProgressSnapshot { seconds: 1e8, objective, bound, infeasibility: bound, ..counts };
        for is_mip in [false, true] {
            for source in ["fix-and-propagate", "root cost neighbourhood"] {
                let lines = LogFormatter::new(is_mip).lines(&LogEntry::Row(now, Some(source.into())));
                assert!(lines.iter().all(|line| line.len() <= LINE_WIDTH), "{lines:#?}");
                assert!(!is_mip || source.split(' ').all(|word| lines.concat().contains(word)));
            }
        }
    }
}
