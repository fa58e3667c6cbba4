//! The board over HTTP: a page with no outside request, the same data as JSON, and metrics.

mod api;
mod guard;
mod metrics;
mod tls;
mod views;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::from_fn_with_state;
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use branchwork_proto::{Action, JobId, Token};

pub use self::api::STREAM_INTERVAL;
use self::tls::TlsListener;
use crate::board::Board;
use crate::server::Tls;

const PAGE: &str = include_str!("assets/index.html");
const REPORT: &str = include_str!("assets/report.html");
const STYLE: &str = include_str!("assets/style.css");

/// The scripts that the live page and the report share, and each one's own. They are served as one.
const SHARED_SCRIPTS: [&str; 3] =
    [include_str!("assets/basics.js"), include_str!("assets/charts.js"), include_str!("assets/job.js")];
const LIVE_SCRIPTS: [&str; 2] = [include_str!("assets/cluster.js"), include_str!("assets/live.js")];
const REPORT_SCRIPT: &str = include_str!("assets/report.js");

/// What the dashboard needs beyond the board. Both calls may block.
pub trait Office: Send + Sync {
    fn steer(&self, job: JobId, action: Action) -> Result<(), String>;

    /// The best solution so far as a file's content, if there is one.
    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String>;
}

pub struct Site {
    pub board: Arc<Board>,
    pub office: Arc<dyn Office>,
    pub token: Option<Token>,
    /// The command that adds a worker. A local solve has none.
    pub join_command: Option<String>,
    /// The name by which others know this machine.
    pub host: String,
}

type Shared = State<Arc<Site>>;

/// Serves the site on the current runtime, and returns its URL.
pub fn spawn(site: Site, listener: TcpListener, tls: Option<&Tls>) -> io::Result<String> {
    let bound = listener.local_addr()?;
    let address =
        if bound.ip().is_unspecified() { format!("{}:{}", site.host, bound.port()) } else { bound.to_string() };
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let router = router(Arc::new(site));
    match tls {
        None => drop(tokio::spawn(axum::serve(listener, router).into_future())),
        Some(tls) => drop(tokio::spawn(axum::serve(TlsListener::new(listener, tls)?, router).into_future())),
    }
    Ok(format!("{}://{address}/", if tls.is_some() { "https" } else { "http" }))
}

fn router(site: Arc<Site>) -> Router {
    let script = || async {
        ([(CONTENT_TYPE, "text/javascript; charset=utf-8")], [&SHARED_SCRIPTS[..], &LIVE_SCRIPTS].concat().concat())
    };
    Router::new()
        .route("/api/jobs", get(api::jobs))
        .route("/api/jobs/{job}", get(api::job))
        .route("/api/jobs/{job}/solution", get(api::solution))
        .route("/api/jobs/{job}/report", get(api::report))
        .route("/api/jobs/{job}/{action}", post(api::steer))
        .route("/api/workers", get(api::workers))
        .route("/api/cluster", get(api::cluster))
        .route("/api/stream", get(api::stream))
        .route("/metrics", get(metrics::serve))
        .route_layer(from_fn_with_state(site.clone(), guard::protect))
        .route("/", get(page))
        .route("/app.js", get(script))
        .route("/style.css", get(|| async { ([(CONTENT_TYPE, "text/css; charset=utf-8")], STYLE) }))
        .route("/healthz", get(|| async { "ok\n" }))
        .layer(axum::middleware::map_response(guard::harden))
        .with_state(site)
}

/// The page holds no data, and asks for the token itself.
async fn page(State(site): Shared, headers: HeaderMap) -> impl IntoResponse {
    (if guard::bears_token(&site, &headers) { StatusCode::OK } else { StatusCode::UNAUTHORIZED }, Html(PAGE))
}

/// One page that holds the job's charts and all that they need.
pub fn report(board: &Board, job: JobId) -> Option<String> {
    let data = serde_json::to_string(&views::JobDetail::new(board.open().jobs.get(&job)?, 0)).ok()?;
    let script = [&SHARED_SCRIPTS[..], &[REPORT_SCRIPT]].concat().concat();
    // The data goes in last, so that no name in it is taken for a placeholder, and with no character that could end it.
    let page = REPORT.replace("/* STYLE */", STYLE).replace("/* SCRIPT */", &script);
    Some(page.replace("/* DATA */", &data.replace('<', "\\u003c")))
}
