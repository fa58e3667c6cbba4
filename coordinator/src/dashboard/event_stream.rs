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
use super::{DashboardContextExtractor, Site};

pub const STREAM_INTERVAL: Duration = Duration::from_millis(500);

/// The stream lists every job that has not ended, and this many of the newest that have.
const STREAMED_ENDED_JOBS: usize = 100;

#[derive(Deserialize)]
pub(super) struct EventStreamQuery {
    job: Option<u64>,
}

/// Server-sent events, each named for the part that it replaces. A part is sent when it changes.
pub(super) async fn stream(
    State(site): DashboardContextExtractor,
    Query(focus): Query<EventStreamQuery>,
) -> impl IntoResponse {
    let (sender, events) = tokio::sync::mpsc::channel::<Result<_, Infallible>>(8);
    tokio::spawn(async move {
        let mut feed = DashboardEventStream { job: focus.job.map(JobId), ..DashboardEventStream::default() };
        // A local solve that is followed waits for its end to be shown.
        let follow = |job| site.board.open().jobs.get_mut(&job).map(|page| page.changed.subscribe(|| {}));
        let _following = feed.job.filter(|_| site.join_command.is_none()).and_then(follow);
        loop {
            for event in feed.next_events(&site) {
                if sender.send(Ok(event)).await.is_err() {
                    return;
                }
            }
            tokio::time::sleep(STREAM_INTERVAL).await;
        }
    });
    Sse::new(ReceiverStream::new(events))
}

#[derive(Default)]
struct DashboardEventStream {
    job: Option<JobId>,
    log_position: u64,
    sent: HashMap<&'static str, String>,
    pending: Vec<Event>,
}

impl DashboardEventStream {
    /// `cluster` holds the time, so it comes in every round, and last.
    fn next_events(&mut self, site: &Site) -> Vec<Event> {
        let sheets = site.board.open();
        let mut ended = 0;
        let listed = sheets.jobs.values().rev().filter(|page| {
            ended += usize::from(page.info().state.has_ended());
            !page.info().state.has_ended() || ended <= STREAMED_ENDED_JOBS
        });
        self.queue_if_changed("jobs", &listed.map(JobSummaryJson::new).collect::<Vec<_>>());
        self.queue_if_changed("workers", &sheets.staff.workers.values().collect::<Vec<_>>());
        self.queue_if_changed("timeline", &ClusterTimelineJson::new(&sheets.staff));
        let page = self.job.and_then(|job| sheets.jobs.get(&job));
        self.queue_if_changed("job", &page.map(JobSummaryJson::new));
        if let Some(page) = page {
            self.queue_if_changed("history", &page.history.snapshots.points());
            self.queue_if_changed("solutions", &page.history.incumbents);
            self.queue_if_changed("tree", &json::tree(page));
            let lines = json::log_after(page, self.log_position);
            self.log_position = page.history.log.last().map_or(0, |last| last.0);
            if !lines.is_empty() {
                self.sent.remove("log");
                self.queue_if_changed("log", &lines);
            }
        }
        self.queue_if_changed("cluster", &ClusterJson::new(&sheets.staff, site.join_command.as_deref()));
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
