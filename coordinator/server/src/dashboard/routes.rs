//! The dashboard's HTTP server and its table of routes.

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

use super::assets::{INDEX_HTML, STYLE_SHEET, live_script};
use super::tls::TlsListener;
use super::{DashboardContext, DashboardContextExtractor, access_control, api, event_stream, metrics};
use crate::grpc::ServerTlsSettings;

/// Serves the dashboard on the current runtime, and returns its URL.
pub fn spawn(context: DashboardContext, listener: TcpListener, tls: Option<&ServerTlsSettings>) -> io::Result<String> {
    let bound = listener.local_addr()?;
    let address =
        if bound.ip().is_unspecified() { format!("{}:{}", context.host, bound.port()) } else { bound.to_string() };
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let router = router(Arc::new(context));
    match tls {
        None => drop(tokio::spawn(axum::serve(listener, router).into_future())),
        Some(tls) => drop(tokio::spawn(axum::serve(TlsListener::new(listener, tls)?, router).into_future())),
    }
    Ok(format!("{}://{address}/", if tls.is_some() { "https" } else { "http" }))
}

fn router(context: Arc<DashboardContext>) -> Router {
    let script = || async { ([(CONTENT_TYPE, "text/javascript; charset=utf-8")], live_script()) };
    Router::new()
        .route("/api/jobs", get(api::jobs))
        .route("/api/jobs/{job}", get(api::job))
        .route("/api/jobs/{job}/solution", get(api::solution))
        .route("/api/jobs/{job}/report", get(api::report))
        .route("/api/jobs/{job}/{action}", post(api::apply_action))
        .route("/api/workers", get(api::workers))
        .route("/api/cluster", get(api::cluster))
        .route("/api/stream", get(event_stream::stream))
        .route("/metrics", get(metrics::serve))
        .route_layer(from_fn_with_state(context.clone(), access_control::check_access))
        .route("/", get(index_page))
        .route("/app.js", get(script))
        .route("/style.css", get(|| async { ([(CONTENT_TYPE, "text/css; charset=utf-8")], STYLE_SHEET) }))
        .route("/healthz", get(|| async { "ok\n" }))
        .layer(axum::middleware::map_response(access_control::add_security_headers))
        .with_state(context)
}

/// Serves the page even without a valid token, then with the status 401, because it contains no data and is what asks
/// the user for the token.
async fn index_page(State(context): DashboardContextExtractor, headers: HeaderMap) -> impl IntoResponse {
    let code =
        if access_control::has_valid_token(&context, &headers) { StatusCode::OK } else { StatusCode::UNAUTHORIZED };
    (code, Html(INDEX_HTML))
}
