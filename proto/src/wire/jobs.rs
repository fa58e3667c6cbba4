//! Conversions of jobs and their logs to and from the messages of `jobs.proto`.

use super::v1::update::Kind;
use super::{DecodeResult, MalformedMessage, required, v1};
use crate::{JobInfo, JobState, LogEntry, ProgressSnapshot, relative_gap};

impl From<ProgressSnapshot> for v1::Snapshot {
    fn from(now: ProgressSnapshot) -> Self {
        let ProgressSnapshot {
            seconds,
            iterations,
            nodes,
            open,
            objective,
            bound,
            infeasibility,
            threads,
            busy_threads,
        } = now;
        Self { seconds, iterations, nodes, open, objective, bound, infeasibility, threads, busy_threads }
    }
}

impl From<v1::Snapshot> for ProgressSnapshot {
    fn from(wire: v1::Snapshot) -> Self {
        let v1::Snapshot { seconds, iterations, nodes, open, objective, bound, infeasibility, threads, busy_threads } =
            wire;
        Self { seconds, iterations, nodes, open, objective, bound, infeasibility, threads, busy_threads }
    }
}

impl From<JobInfo> for v1::Job {
    fn from(job: JobInfo) -> Self {
        Self {
            id: job.id,
            name: job.name,
            state: job.state.name().into(),
            priority: job.priority,
            discrete: job.discrete,
            maximise: job.maximise,
            rows: job.rows,
            columns: job.columns,
            nonzeros: job.nonzeros,
            submitted_at: job.submitted_at,
            ended_at: job.ended_at,
            status: job.status,
            method: job.method,
            error: job.error,
            progress: Some(job.progress.into()),
        }
    }
}

impl TryFrom<v1::Job> for JobInfo {
    type Error = MalformedMessage;

    fn try_from(wire: v1::Job) -> DecodeResult<Self> {
        let progress = ProgressSnapshot::from(wire.progress.unwrap_or_default());
        Ok(Self {
            id: wire.id,
            name: wire.name,
            state: required(JobState::from_name(&wire.state), "a job's state")?,
            priority: wire.priority,
            discrete: wire.discrete,
            maximise: wire.maximise,
            rows: wire.rows,
            columns: wire.columns,
            nonzeros: wire.nonzeros,
            submitted_at: wire.submitted_at,
            ended_at: wire.ended_at,
            status: wire.status,
            method: wire.method,
            error: wire.error,
            gap: relative_gap(progress.objective, progress.bound),
            progress,
        })
    }
}

impl From<LogEntry> for Kind {
    fn from(entry: LogEntry) -> Self {
        match entry {
            LogEntry::Note(text) => Kind::Note(text),
            LogEntry::Row(snapshot, found_by) => Kind::Row(v1::Row { snapshot: Some(snapshot.into()), found_by }),
            LogEntry::Live(snapshot) => Kind::Live(snapshot.into()),
        }
    }
}
