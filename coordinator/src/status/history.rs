//! The history of one job: its log, its progress over time, and its incumbents. It is stored, and served as JSON, so
//! the serialised field names must not change.

use branchwork_proto::{LogEntry, ProgressSnapshot};
use serde::{Deserialize, Serialize};

use super::time_series::{BoundedTimeSeries, Timestamped, drop_every_other};
use crate::state::SearchTreeOverview;

/// A log with more entries than this is thinned by `push_with_thinning`.
const MAX_LOG_ENTRIES: usize = 2000;

/// A list with more incumbents than this is thinned by `push_with_thinning`.
const MAX_INCUMBENT_RECORDS: usize = 400;

/// The number of depth ranges in the histogram of open nodes.
const DEPTH_BINS: u32 = 32;

/// The number of bound ranges in the histogram of open nodes.
const BOUND_BINS: usize = 16;

impl Timestamped for ProgressSnapshot {
    fn time(&self) -> f64 {
        self.seconds
    }
}

/// When, how and on which worker an improving solution was found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IncumbentRecord {
    pub seconds: f64,
    pub objective: Option<f64>,
    pub technique: String,
    pub worker: u64,
    pub host: String,
}

/// A two-dimensional histogram of the open nodes, by depth and bound.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OpenNodeHistogram {
    pub seconds: f64,
    pub open: u64,
    pub depth_step: u32,
    pub least_bound: f64,
    pub bound_step: f64,
    /// The non-empty cells, each as its depth bin, its bound bin, and its approximate number of nodes.
    pub cells: Vec<(u32, u32, u64)>,
}

impl OpenNodeHistogram {
    pub fn new(overview: &SearchTreeOverview, snapshot: &ProgressSnapshot) -> Option<Self> {
        let samples = || overview.samples.iter().filter(|sample| sample.bound.is_finite());
        let depth_step = samples().map(|sample| sample.depth).max()? / DEPTH_BINS + 1;
        let least_bound = samples().map(|sample| sample.bound).reduce(f64::min)?;
        let bound_step = (samples().map(|sample| sample.bound).reduce(f64::max)? - least_bound) / BOUND_BINS as f64;
        let mut counts = [[0.0; BOUND_BINS]; DEPTH_BINS as usize];
        for sample in samples() {
            let row = (((sample.bound - least_bound) / bound_step) as usize).min(BOUND_BINS - 1);
            counts[(sample.depth / depth_step) as usize][row] += sample.count;
        }
        let cells = (0..).zip(counts).flat_map(|(depth, column)| {
            (0..)
                .zip(column)
                .filter(|&(_, count)| count > 0.0)
                .map(move |(bound, count)| (depth, bound, count.round() as u64))
        });
        let (seconds, open) = (snapshot.seconds, snapshot.open);
        Some(Self { seconds, open, depth_step, least_bound, bound_step, cells: cells.collect() })
    }
}

/// A job's log, progress snapshots and incumbents over time, thinned to a bounded size.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JobHistory {
    /// The log entries, each with its position.
    pub log: Vec<(u64, LogEntry)>,
    #[serde(rename = "history")]
    pub snapshots: BoundedTimeSeries<ProgressSnapshot>,
    #[serde(rename = "finds")]
    pub incumbents: Vec<IncumbentRecord>,
    /// The tree at the time when it had the most open nodes.
    #[serde(rename = "widest")]
    pub widest_tree: Option<OpenNodeHistogram>,
}

impl JobHistory {
    /// Appends a log entry. Its position is the time in microseconds, or the last position plus one if that is greater.
    /// So positions keep increasing even if a crash loses entries.
    pub fn write(&mut self, entry: LogEntry) {
        let position = ((super::unix_time() * 1e6) as u64).max(self.log.last().map_or(0, |(last, _)| last + 1));
        push_with_thinning(&mut self.log, (position, entry), MAX_LOG_ENTRIES);
    }

    pub fn add_incumbent(&mut self, record: IncumbentRecord) {
        push_with_thinning(&mut self.incumbents, record, MAX_INCUMBENT_RECORDS);
    }

    pub fn log_after(&self, position: u64) -> &[(u64, LogEntry)] {
        &self.log[self.log.partition_point(|&(earlier, _)| earlier <= position)..]
    }
}

/// Appends an item. If there are then more than `max_len`, every other item is dropped, except in the first tenth and
/// the last quarter.
fn push_with_thinning<T>(items: &mut Vec<T>, item: T, max_len: usize) {
    items.push(item);
    if items.len() > max_len {
        drop_every_other(items, max_len / 10..max_len - max_len / 4);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state::OpenNodeSample;

    #[test]
    fn a_long_log_keeps_its_beginning_and_its_end() {
        let mut history = JobHistory::default();
        (0..50_000).for_each(|line| history.write(LogEntry::Note(line.to_string())));
        let has = |line: u32| history.log.iter().any(|entry| entry.1 == LogEntry::Note(line.to_string()));
        assert!(history.log.len() <= MAX_LOG_ENTRIES && (0..200).chain(49_500..50_000).all(has));
        assert_eq!(history.log_after(history.log[history.log.len() - 3].0).len(), 2);
    }

    #[test]
    fn the_histogram_counts_every_node_with_a_finite_bound() {
        let map = |nodes: &[(u32, f64, f64)]| {
            let samples = nodes.iter().map(|&(depth, bound, count)| OpenNodeSample { depth, bound, count }).collect();
            OpenNodeHistogram::new(&SearchTreeOverview { done: 0.0, samples }, &ProgressSnapshot::default())
                .map(|map| map.cells)
        };
        assert_eq!(map(&[(0, 1.0, 2.0), (1, 1.1, 3.0), (63, 17.0, 4.0)]), Some(vec![(0, 0, 5), (31, 15, 4)]));
        assert_eq!(map(&[(3, 7.0, 1.0), (3, 7.0, 1.0)]), Some(vec![(3, 0, 2)]));
        assert_eq!(map(&[(0, f64::NEG_INFINITY, 1.0)]), None);
    }
}
