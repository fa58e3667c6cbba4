//! The routes under `/api`.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::sse::{Event, Sse};
use axum::response::{IntoResponse, Response};
use branchwork_proto::{Action, JobId};
use serde::{Deserialize, Serialize};
use tokio_stream::wrappers::ReceiverStream;

use super::views::{self, ClusterView, JobDetail, JobView, Timeline};
use super::{Shared, Site};
use crate::board::Page;

pub const STREAM_INTERVAL: Duration = Duration::from_millis(500);

/// The stream lists every job that has not ended, and this many of the newest that have.
const STREAMED_ENDED_JOBS: usize = 100;

pub struct Denial(pub StatusCode, pub String);

impl IntoResponse for Denial {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

fn unknown(job: u64) -> Denial {
    Denial(StatusCode::NOT_FOUND, format!("there is no job {job}"))
}

fn with_page(site: &Site, job: u64, show: impl FnOnce(&Page) -> Response) -> Result<Response, Denial> {
    site.board.open().jobs.get(&JobId(job)).map(show).ok_or_else(|| unknown(job))
}

/// Asks the office, on a thread that may wait.
async fn ask<T: Send + 'static>(errand: impl FnOnce() -> Result<T, String> + Send + 'static) -> Result<T, Denial> {
    let ended = tokio::task::spawn_blocking(errand).await;
    let result = ended.map_err(|panic| Denial(StatusCode::INTERNAL_SERVER_ERROR, panic.to_string()))?;
    result.map_err(|cause| Denial(StatusCode::CONFLICT, cause))
}

fn download(name: String, kind: &'static str, content: Vec<u8>) -> Response {
    ([(CONTENT_TYPE, kind.into()), (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))], content)
        .into_response()
}

pub(super) async fn jobs(State(site): Shared) -> Response {
    Json(site.board.open().jobs.values().map(JobView::new).collect::<Vec<_>>()).into_response()
}

pub(super) async fn job(State(site): Shared, Path(job): Path<u64>) -> Result<Response, Denial> {
    with_page(&site, job, |page| Json(JobDetail::new(page, 0)).into_response())
}

pub(super) async fn solution(State(site): Shared, Path(job): Path<u64>) -> Result<Response, Denial> {
    with_page(&site, job, |_| Response::default())?;
    let text = ask(move || site.office.solution(JobId(job))).await?;
    let text = text.ok_or_else(|| Denial(StatusCode::NOT_FOUND, format!("job {job} has no solution")))?;
    Ok(download(format!("job-{job}.sol"), "text/plain; charset=utf-8", text))
}

pub(super) async fn report(State(site): Shared, Path(job): Path<u64>) -> Result<Response, Denial> {
    let page = super::report(&site.board, JobId(job)).ok_or_else(|| unknown(job))?;
    Ok(download(format!("job-{job}.html"), "text/html; charset=utf-8", page.into()))
}

pub(super) async fn steer(State(site): Shared, Path((job, action)): Path<(u64, String)>) -> Result<Response, Denial> {
    let action = Action::from_name(&action);
    let action =
        action.ok_or_else(|| Denial(StatusCode::NOT_FOUND, "the actions are pause, resume and cancel".into()))?;
    with_page(&site, job, |_| Response::default())?;
    let office = site.office.clone();
    ask(move || office.steer(JobId(job), action)).await?;
    with_page(&site, job, |page| Json(JobView::new(page)).into_response())
}

pub(super) async fn workers(State(site): Shared) -> Response {
    Json(site.board.open().staff.workers.values().collect::<Vec<_>>()).into_response()
}

pub(super) async fn cluster(State(site): Shared) -> Response {
    #[derive(Serialize)]
    struct Whole<'a> {
        #[serde(flatten)]
        now: ClusterView<'a>,
        #[serde(flatten)]
        timeline: Timeline<'a>,
    }
    let staff = &site.board.open().staff;
    Json(Whole { now: ClusterView::new(staff, site.join_command.as_deref()), timeline: Timeline::new(staff) })
        .into_response()
}

#[derive(Deserialize)]
pub(super) struct Focus {
    job: Option<u64>,
}

/// Server-sent events, each named for the part that it replaces. A part is sent when it changes.
pub(super) async fn stream(State(site): Shared, Query(focus): Query<Focus>) -> impl IntoResponse {
    let (sender, events) = tokio::sync::mpsc::channel::<Result<_, Infallible>>(8);
    tokio::spawn(async move {
        let mut feed = Feed { job: focus.job.map(JobId), ..Feed::default() };
        // A local solve that is followed waits for its end to be shown.
        let follow = |job| site.board.open().jobs.get(&job).map(|page| page.changed.subscribe());
        let _following = feed.job.filter(|_| site.join_command.is_none()).and_then(follow);
        loop {
            for event in feed.news(&site) {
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
struct Feed {
    job: Option<JobId>,
    log_place: u64,
    sent: HashMap<&'static str, String>,
    pending: Vec<Event>,
}

impl Feed {
    /// `cluster` holds the time, so it comes in every round, and last.
    fn news(&mut self, site: &Site) -> Vec<Event> {
        let sheets = site.board.open();
        let mut ended = 0;
        let listed = sheets.jobs.values().rev().filter(|page| {
            ended += usize::from(page.info().state.has_ended());
            !page.info().state.has_ended() || ended <= STREAMED_ENDED_JOBS
        });
        self.offer("jobs", &listed.map(JobView::new).collect::<Vec<_>>());
        self.offer("workers", &sheets.staff.workers.values().collect::<Vec<_>>());
        self.offer("timeline", &Timeline::new(&sheets.staff));
        let page = self.job.and_then(|job| sheets.jobs.get(&job));
        self.offer("job", &page.map(JobView::new));
        if let Some(page) = page {
            self.offer("history", &page.chronicle.history.points());
            self.offer("solutions", &page.chronicle.finds);
            self.offer("tree", &views::tree(page));
            let lines = views::log_after(page, self.log_place);
            self.log_place = page.chronicle.log.last().map_or(0, |last| last.0);
            if !lines.is_empty() {
                self.sent.remove("log");
                self.offer("log", &lines);
            }
        }
        self.offer("cluster", &ClusterView::new(&sheets.staff, site.join_command.as_deref()));
        std::mem::take(&mut self.pending)
    }

    fn offer(&mut self, name: &'static str, part: &impl Serialize) {
        let Ok(text) = serde_json::to_string(part) else { return };
        if self.sent.get(name) != Some(&text) {
            self.pending.push(Event::default().event(name).data(&text));
            self.sent.insert(name, text);
        }
    }
}
