//! A solve's log as lines of text: notes, and a table of progress.

use branchwork_proto::{LogEntry, Snapshot, relative_gap};

use crate::number::{or_dash, percent};

const ROWS_PER_HEADER: usize = 30;
const DIGITS: usize = 9;

pub struct Table {
    discrete: bool,
    rows: usize,
}

impl Table {
    pub fn new(discrete: bool) -> Self {
        Self { discrete, rows: 0 }
    }

    pub fn lines(&mut self, entry: &LogEntry) -> Vec<String> {
        match entry {
            LogEntry::Note(text) => vec![text.clone()],
            LogEntry::Row(snapshot, found_by) => {
                let header = self.rows.is_multiple_of(ROWS_PER_HEADER).then(|| [String::new(), self.header()]);
                self.rows += 1;
                header.into_iter().flatten().chain([self.row(snapshot, found_by.as_deref())]).collect()
            }
            LogEntry::Live(_) => Vec::new(),
        }
    }

    fn header(&self) -> String {
        if self.discrete {
            tree_row(' ', ["Nodes", "Open", "Iterations", "Incumbent", "Bound", "Gap", "Workers", "Time"], "")
        } else {
            continuous_row(["Iterations", "Objective", "Bound", "Infeasibility", "Workers", "Time"])
        }
    }

    pub fn row(&self, now: &Snapshot, found_by: Option<&str>) -> String {
        let (iterations, workers, time) =
            (now.iterations.to_string(), now.threads.to_string(), format!("{:.1}s", now.seconds));
        let (objective, bound) = (or_dash(now.objective, DIGITS), or_dash(now.bound, DIGITS));
        if !self.discrete {
            return continuous_row([&iterations, &objective, &bound, &or_dash(now.infeasibility, 3), &workers, &time]);
        }
        let (nodes, open, gap) =
            (now.nodes.to_string(), now.open.to_string(), percent(relative_gap(now.objective, now.bound)));
        let mark = if found_by.is_some() { '*' } else { ' ' };
        tree_row(mark, [&nodes, &open, &iterations, &objective, &bound, &gap, &workers, &time], found_by.unwrap_or(""))
    }
}

fn tree_row(mark: char, cells: [&str; 8], source: &str) -> String {
    let [nodes, open, iterations, incumbent, bound, gap, workers, time] = cells;
    let counts = format!("{mark}{nodes:>9} {open:>8} {iterations:>11}");
    format!("{counts} {incumbent:>15} {bound:>15} {gap:>8} {workers:>7} {time:>8}  {source}").trim_end().into()
}

fn continuous_row([iterations, objective, bound, infeasibility, workers, time]: [&str; 6]) -> String {
    format!("{iterations:>11} {objective:>16} {bound:>16} {infeasibility:>14} {workers:>8} {time:>8}")
}
