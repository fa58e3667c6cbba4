//! The handlers of the JSON API under `/api`. The event stream is in `event_stream.rs`.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use branchwork_coordinator::status::JobStatusView;
use branchwork_proto::{JobAction, JobId};
use serde::Serialize;

use super::json::{ClusterJson, ClusterTimelineJson, JobDetailJson, JobSummaryJson};
use super::{DashboardContext, DashboardContextExtractor};

/// An HTTP status code and a message, which are sent as a JSON error response.
pub struct HttpError(pub StatusCode, pub String);

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let Self(code, message) = self;
        (code, Json(serde_json::json!({ "error": message }))).into_response()
    }
}

fn unknown_job(job: u64) -> HttpError {
    HttpError(StatusCode::NOT_FOUND, format!("there is no job {job}"))
}

fn with_job(
    context: &DashboardContext,
    job: u64,
    show: impl FnOnce(&JobStatusView) -> Response,
) -> Result<Response, HttpError> {
    context.status.lock().jobs.get(&JobId(job)).map(show).ok_or_else(|| unknown_job(job))
}

/// Runs a call to the `DashboardBackend` on a thread that may block.
async fn run_blocking<T: Send + 'static>(
    operation: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, HttpError> {
    let ended = tokio::task::spawn_blocking(operation).await;
    let result = ended.map_err(|panic| HttpError(StatusCode::INTERNAL_SERVER_ERROR, panic.to_string()))?;
    result.map_err(|cause| HttpError(StatusCode::CONFLICT, cause))
}

fn download(name: String, kind: &'static str, content: Vec<u8>) -> Response {
    ([(CONTENT_TYPE, kind.into()), (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))], content)
        .into_response()
}

pub(super) async fn jobs(State(context): DashboardContextExtractor) -> Response {
    Json(context.status.lock().jobs.values().map(JobSummaryJson::new).collect::<Vec<_>>()).into_response()
}

pub(super) async fn job(
    State(context): DashboardContextExtractor,
    Path(job): Path<u64>,
) -> Result<Response, HttpError> {
    with_job(&context, job, |view| Json(JobDetailJson::new(view)).into_response())
}

pub(super) async fn solution(
    State(context): DashboardContextExtractor,
    Path(job): Path<u64>,
) -> Result<Response, HttpError> {
    with_job(&context, job, |_| Response::default())?;
    let text = run_blocking(move || context.backend.solution(JobId(job))).await?;
    let text = text.ok_or_else(|| HttpError(StatusCode::NOT_FOUND, format!("job {job} has no solution")))?;
    Ok(download(format!("job-{job}.sol"), "text/plain; charset=utf-8", text))
}

pub(super) async fn report(
    State(context): DashboardContextExtractor,
    Path(job): Path<u64>,
) -> Result<Response, HttpError> {
    let html = super::report(&context.status, JobId(job)).ok_or_else(|| unknown_job(job))?;
    Ok(download(format!("job-{job}.html"), "text/html; charset=utf-8", html.into()))
}

pub(super) async fn apply_action(
    State(context): DashboardContextExtractor,
    Path((job, action)): Path<(u64, String)>,
) -> Result<Response, HttpError> {
    let action = JobAction::from_name(&action);
    let action =
        action.ok_or_else(|| HttpError(StatusCode::NOT_FOUND, "the actions are pause, resume and cancel".into()))?;
    with_job(&context, job, |_| Response::default())?;
    let backend = context.backend.clone();
    run_blocking(move || backend.apply_action(JobId(job), action)).await?;
    with_job(&context, job, |view| Json(JobSummaryJson::new(view)).into_response())
}

pub(super) async fn workers(State(context): DashboardContextExtractor) -> Response {
    Json(context.status.lock().cluster.workers.values().collect::<Vec<_>>()).into_response()
}

pub(super) async fn cluster(State(context): DashboardContextExtractor) -> Response {
    /// The JSON for `/api/cluster`: the cluster's current state and its history.
    #[derive(Serialize)]
    struct ClusterWithTimelineJson<'a> {
        #[serde(flatten)]
        now: ClusterJson<'a>,
        #[serde(flatten)]
        timeline: ClusterTimelineJson<'a>,
    }
    let cluster = &context.status.lock().cluster;
    Json(ClusterWithTimelineJson {
        now: ClusterJson::new(cluster, context.join_command.as_deref()),
        timeline: ClusterTimelineJson::new(cluster),
    })
    .into_response()
}
