//! The routes under `/api`.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use branchwork_proto::{Action, JobId};
use serde::Serialize;

use super::json::{ClusterJson, ClusterTimelineJson, JobDetailJson, JobSummaryJson};
use super::{DashboardContextExtractor, Site};
use crate::status::Page;

pub struct HttpError(pub StatusCode, pub String);

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

fn unknown_job(job: u64) -> HttpError {
    HttpError(StatusCode::NOT_FOUND, format!("there is no job {job}"))
}

fn with_job(site: &Site, job: u64, show: impl FnOnce(&Page) -> Response) -> Result<Response, HttpError> {
    site.board.open().jobs.get(&JobId(job)).map(show).ok_or_else(|| unknown_job(job))
}

/// Asks the office, on a thread that may wait.
async fn run_blocking<T: Send + 'static>(
    errand: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, HttpError> {
    let ended = tokio::task::spawn_blocking(errand).await;
    let result = ended.map_err(|panic| HttpError(StatusCode::INTERNAL_SERVER_ERROR, panic.to_string()))?;
    result.map_err(|cause| HttpError(StatusCode::CONFLICT, cause))
}

fn download(name: String, kind: &'static str, content: Vec<u8>) -> Response {
    ([(CONTENT_TYPE, kind.into()), (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))], content)
        .into_response()
}

pub(super) async fn jobs(State(site): DashboardContextExtractor) -> Response {
    Json(site.board.open().jobs.values().map(JobSummaryJson::new).collect::<Vec<_>>()).into_response()
}

pub(super) async fn job(State(site): DashboardContextExtractor, Path(job): Path<u64>) -> Result<Response, HttpError> {
    with_job(&site, job, |page| Json(JobDetailJson::new(page, 0)).into_response())
}

pub(super) async fn solution(
    State(site): DashboardContextExtractor,
    Path(job): Path<u64>,
) -> Result<Response, HttpError> {
    with_job(&site, job, |_| Response::default())?;
    let text = run_blocking(move || site.office.solution(JobId(job))).await?;
    let text = text.ok_or_else(|| HttpError(StatusCode::NOT_FOUND, format!("job {job} has no solution")))?;
    Ok(download(format!("job-{job}.sol"), "text/plain; charset=utf-8", text))
}

pub(super) async fn report(
    State(site): DashboardContextExtractor,
    Path(job): Path<u64>,
) -> Result<Response, HttpError> {
    let page = super::report(&site.board, JobId(job)).ok_or_else(|| unknown_job(job))?;
    Ok(download(format!("job-{job}.html"), "text/html; charset=utf-8", page.into()))
}

pub(super) async fn steer(
    State(site): DashboardContextExtractor,
    Path((job, action)): Path<(u64, String)>,
) -> Result<Response, HttpError> {
    let action = Action::from_name(&action);
    let action =
        action.ok_or_else(|| HttpError(StatusCode::NOT_FOUND, "the actions are pause, resume and cancel".into()))?;
    with_job(&site, job, |_| Response::default())?;
    let office = site.office.clone();
    run_blocking(move || office.steer(JobId(job), action)).await?;
    with_job(&site, job, |page| Json(JobSummaryJson::new(page)).into_response())
}

pub(super) async fn workers(State(site): DashboardContextExtractor) -> Response {
    Json(site.board.open().staff.workers.values().collect::<Vec<_>>()).into_response()
}

pub(super) async fn cluster(State(site): DashboardContextExtractor) -> Response {
    #[derive(Serialize)]
    struct ClusterWithTimelineJson<'a> {
        #[serde(flatten)]
        now: ClusterJson<'a>,
        #[serde(flatten)]
        timeline: ClusterTimelineJson<'a>,
    }
    let staff = &site.board.open().staff;
    Json(ClusterWithTimelineJson {
        now: ClusterJson::new(staff, site.join_command.as_deref()),
        timeline: ClusterTimelineJson::new(staff),
    })
    .into_response()
}
