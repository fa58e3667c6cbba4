//! A solve's log on standard error: notes, a table of progress and, on a terminal, a live line below them.

use std::io::IsTerminal;

use branchwork::{LogEntry, Snapshot};
use branchwork_proto::relative_gap;
use indicatif::{ProgressBar, ProgressStyle};

use super::number::{or_dash, percent};
use super::say;

const ROWS_PER_HEADER: usize = 30;
const DIGITS: usize = 9;

pub struct Log {
    discrete: bool,
    rows: usize,
    live: Option<ProgressBar>,
}

impl Log {
    pub fn new(discrete: bool) -> Self {
        Self { discrete, rows: 0, live: None }
    }

    pub fn show(&mut self, entry: LogEntry) {
        match entry {
            LogEntry::Note(text) => self.line(&text),
            LogEntry::Row(snapshot, found_by) => {
                if self.rows.is_multiple_of(ROWS_PER_HEADER) {
                    self.line("");
                    self.line(&self.header());
                }
                self.rows += 1;
                self.line(&self.row(&snapshot, found_by.as_deref()));
                self.live.iter().for_each(|live| live.set_message(self.row(&snapshot, None)));
            }
            LogEntry::Live(snapshot) if std::io::stderr().is_terminal() => {
                let row = self.row(&snapshot, None);
                self.live.get_or_insert_with(live_line).set_message(row);
            }
            LogEntry::Live(_) => {}
        }
    }

    fn line(&self, text: &str) {
        match &self.live {
            Some(live) => live.suspend(|| say(text)),
            None => say(text),
        }
    }

    fn header(&self) -> String {
        if self.discrete {
            tree_row(' ', ["Nodes", "Open", "Iterations", "Incumbent", "Bound", "Gap", "Workers", "Time"], "")
        } else {
            simplex_row(["Iterations", "Objective", "Infeasibility", "Workers", "Time"])
        }
    }

    fn row(&self, now: &Snapshot, found_by: Option<&str>) -> String {
        let (iterations, workers) = (now.iterations.to_string(), now.threads.to_string());
        let (objective, time) = (or_dash(now.objective, DIGITS), format!("{:.1}s", now.seconds));
        if !self.discrete {
            return simplex_row([&iterations, &objective, &or_dash(now.infeasibility, 3), &workers, &time]);
        }
        let (nodes, open) = (now.nodes.to_string(), now.open.to_string());
        let (bound, gap) = (or_dash(now.bound, DIGITS), percent(relative_gap(now.objective, now.bound)));
        let mark = if found_by.is_some() { '*' } else { ' ' };
        tree_row(mark, [&nodes, &open, &iterations, &objective, &bound, &gap, &workers, &time], found_by.unwrap_or(""))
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

fn tree_row(mark: char, cells: [&str; 8], source: &str) -> String {
    let [nodes, open, iterations, incumbent, bound, gap, workers, time] = cells;
    let counts = format!("{mark}{nodes:>9} {open:>8} {iterations:>11}");
    format!("{counts} {incumbent:>15} {bound:>15} {gap:>8} {workers:>7} {time:>8}  {source}").trim_end().into()
}

fn simplex_row([iterations, objective, infeasibility, workers, time]: [&str; 5]) -> String {
    format!("{iterations:>11} {objective:>16} {infeasibility:>14} {workers:>8} {time:>8}")
}
