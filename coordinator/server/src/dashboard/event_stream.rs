//! The server-sent events at `/api/stream`, which keep the live dashboard up to date.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use branchwork_proto::JobId;
use serde::{Deserialize, Serialize};
use tokio_stream::wrappers::ReceiverStream;

use super::json::{self, ClusterJson, ClusterTimelineJson, JobSummaryJson};
use super::{DashboardContext, DashboardContextExtractor};

/// The time between two batches of events.
pub const STREAM_INTERVAL: Duration = Duration::from_millis(500);

/// The stream lists every job that has not ended, and this many of the newest that have.
const STREAMED_ENDED_JOBS: usize = 100;

/// The query parameters of the dashboard's event stream.
#[derive(Deserialize)]
pub(super) struct EventStreamQuery {
    /// The job whose details are streamed too.
    job: Option<u64>,
}

/// Streams events that are each named for the part of the page's data that they replace. A part is sent only when it
/// has changed.
pub(super) async fn stream(
    State(context): DashboardContextExtractor,
    Query(query): Query<EventStreamQuery>,
) -> impl IntoResponse {
    let (sender, events) = tokio::sync::mpsc::channel::<Result<_, Infallible>>(8);
    tokio::spawn(async move {
        let mut stream = DashboardEventStream { job: query.job.map(JobId), ..DashboardEventStream::default() };
        // In a local solve, the stream counts as a follower of the job, so that the solve delays its exit until the
        // dashboard has shown the result.
        let follow = |job| context.status.lock().jobs.get_mut(&job).map(|view| view.follower_notifier.subscribe(|| {}));
        let _following = stream.job.filter(|_| context.join_command.is_none()).and_then(follow);
        loop {
            for event in stream.next_events(&context) {
                if sender.send(Ok(event)).await.is_err() {
                    return;
                }
            }
            tokio::time::sleep(STREAM_INTERVAL).await;
        }
    });
    Sse::new(ReceiverStream::new(events))
}

/// The state of one browser's stream of server-sent events.
#[derive(Default)]
struct DashboardEventStream {
    job: Option<JobId>,
    /// The position of the last log entry that was sent.
    log_position: u64,
    /// The JSON that was last sent for each part.
    sent: HashMap<&'static str, String>,
    pending: Vec<Event>,
}

impl DashboardEventStream {
    /// The events for the parts that have changed. The `cluster` event comes last, and is in every batch because it
    /// contains the time.
    fn next_events(&mut self, context: &DashboardContext) -> Vec<Event> {
        let status = context.status.lock();
        let mut ended = 0;
        let listed = status.jobs.values().rev().filter(|view| {
            ended += usize::from(view.info().state.has_ended());
            !view.info().state.has_ended() || ended <= STREAMED_ENDED_JOBS
        });
        self.queue_if_changed("jobs", &listed.map(JobSummaryJson::new).collect::<Vec<_>>());
        self.queue_if_changed("workers", &status.cluster.workers.values().collect::<Vec<_>>());
        self.queue_if_changed("timeline", &ClusterTimelineJson::new(&status.cluster));
        let view = self.job.and_then(|job| status.jobs.get(&job));
        self.queue_if_changed("job", &view.map(JobSummaryJson::new));
        if let Some(view) = view {
            self.queue_if_changed("history", &view.history.snapshots.points());
            self.queue_if_changed("solutions", &view.history.incumbents);
            self.queue_if_changed("tree", &json::tree(view));
            let lines = json::log_after(view, self.log_position);
            self.log_position = view.history.log.last().map_or(0, |&(position, _)| position);
            if !lines.is_empty() {
                self.sent.remove("log");
                self.queue_if_changed("log", &lines);
            }
        }
        self.queue_if_changed("cluster", &ClusterJson::new(&status.cluster, context.join_command.as_deref()));
        std::mem::take(&mut self.pending)
    }

    fn queue_if_changed(&mut self, name: &'static str, part: &impl Serialize) {
        let Ok(text) = serde_json::to_string(part) else { return };
        if self.sent.get(name) != Some(&text) {
            self.pending.push(Event::default().event(name).data(&text));
            self.sent.insert(name, text);
        }
    }
}
