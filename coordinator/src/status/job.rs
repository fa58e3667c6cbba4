//! The status of one job.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::task::{FeasibleSolution, Problem, SolveEffort};
use branchwork_proto::{JobAnswer, JobInfo, JobState, LogEntry, ProgressSnapshot};
use serde::{Deserialize, Serialize};

use super::history::{JobHistory, OpenNodeHistogram};
use super::{JobChangeNotifier, smoothed_rate, unix_time};
use crate::state::JobProgress;

/// Longer job names are truncated.
const MAX_JOB_NAME_CHARS: usize = 200;

/// A job's metadata and last known state, which is stored beside its problem, answer and history.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobRecord {
    pub info: JobInfo,
    /// The client's own identifier for the submission, which makes a repeated submission idempotent.
    pub key: String,
    /// A client is waiting for the answer, and the job is cancelled if that client goes away.
    pub attended: bool,
    pub cancelled: bool,
}

impl JobRecord {
    /// If `name` is empty, the job takes its model's name.
    pub fn new(problem: &Problem, name: &str) -> Self {
        let model = &problem.model;
        let info = JobInfo {
            id: 0,
            name: if name.is_empty() { &model.name } else { name }.chars().take(MAX_JOB_NAME_CHARS).collect(),
            state: JobState::Queued,
            priority: 0,
            discrete: model.is_mip(),
            maximise: model.sense.sign() < 0.0,
            rows: model.num_rows() as u64,
            columns: model.num_cols() as u64,
            nonzeros: model.matrix.nonzeros() as u64,
            submitted_at: unix_time(),
            ended_at: None,
            status: None,
            method: None,
            error: None,
            gap: None,
            progress: ProgressSnapshot::default(),
        };
        Self { info, key: String::new(), attended: false, cancelled: false }
    }

    /// The record after the job has ended with this answer or error.
    pub fn ended(mut self, result: Result<&JobAnswer, &str>) -> Self {
        let info = &mut self.info;
        info.ended_at = Some(unix_time());
        info.progress.busy_threads = 0;
        match result {
            Ok(&JobAnswer {
                status,
                ref method,
                objective,
                bound,
                effort: SolveEffort { iterations, nodes, .. },
                ..
            }) => {
                (info.state, info.status, info.method) =
                    (JobState::Finished, Some(status.name().into()), Some(method.clone()));
                let open = if status.is_proven() { 0 } else { info.progress.open };
                info.set_progress(ProgressSnapshot {
                    objective,
                    bound,
                    iterations,
                    nodes,
                    open,
                    infeasibility: None,
                    ..info.progress
                });
            }
            Err(cause) => (info.state, info.error) = (JobState::Failed, Some(cause.into())),
        }
        self
    }
}

/// What users see of one job: its record, its history and its live progress.
pub struct JobStatusView {
    pub record: JobRecord,
    pub history: JobHistory,
    /// `None` once the job has ended.
    pub problem: Option<Arc<Problem>>,
    /// The incumbent, until the job has ended.
    pub best: Option<Arc<FeasibleSolution>>,
    pub tree: Option<OpenNodeHistogram>,
    /// The estimated share of the search that is complete.
    pub done: Option<f64>,
    pub nodes_per_second: f64,
    /// Notifies the clients that follow the job.
    pub follower_notifier: JobChangeNotifier,
    /// For how long the job has had no follower while clients could connect.
    pub(super) unfollowed_for: Duration,
}

impl JobStatusView {
    pub fn new(record: JobRecord, history: JobHistory, problem: Option<Arc<Problem>>) -> Self {
        let (best, tree, done, nodes_per_second) = Default::default();
        let (changed, unfollowed_for) = (JobChangeNotifier::default(), Duration::ZERO);
        Self {
            record,
            history,
            problem,
            best,
            tree,
            done,
            nodes_per_second,
            follower_notifier: changed,
            unfollowed_for,
        }
    }

    pub fn info(&self) -> &JobInfo {
        &self.record.info
    }

    /// Adds an entry to the job's log. Live updates are not kept.
    pub fn append_log_entry(&mut self, entry: LogEntry) {
        if !matches!(entry, LogEntry::Live(_)) {
            self.history.write(entry);
            self.follower_notifier.notify();
        }
    }

    pub fn update(&mut self, progress: JobProgress) {
        let (JobProgress { state, snapshot, tree: overview, .. }, earlier) = (progress, self.info().progress);
        let (nodes, seconds) = (snapshot.nodes.saturating_sub(earlier.nodes), snapshot.seconds - earlier.seconds);
        self.nodes_per_second = match state {
            JobState::Running if seconds > 0.0 => smoothed_rate(self.nodes_per_second, nodes as f64, seconds),
            JobState::Running => self.nodes_per_second,
            _ => 0.0,
        };
        self.tree = overview.as_ref().and_then(|overview| OpenNodeHistogram::new(overview, &snapshot));
        self.done = overview.map(|overview| overview.done);
        if self.tree.is_some() && self.history.widest_tree.as_ref().is_none_or(|widest| snapshot.open > widest.open) {
            self.history.widest_tree = self.tree.clone();
        }
        self.history.snapshots.offer(snapshot);
        self.record.info.state = state;
        self.record.info.set_progress(snapshot);
        self.follower_notifier.notify();
    }

    pub fn end(&mut self, record: JobRecord) {
        (self.record, self.problem, self.best, self.tree) = (record, None, None, None);
        (self.done, self.nodes_per_second) = (None, 0.0);
        self.follower_notifier.notify();
    }
}
