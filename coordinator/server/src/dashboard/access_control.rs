//! Access control for the dashboard: the bearer token, and defences against cross-site request forgery (CSRF) and DNS
//! rebinding.
//!
//! The token is sent in a header and never in a cookie, so another site cannot make a browser send it. Without a token,
//! the browser's own headers distinguish the dashboard's requests from another site's.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::header::{self, HeaderName};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::api::HttpError;
use super::{DashboardContext, DashboardContextExtractor};

/// The page may load scripts, styles and data only from this server.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Whether the request has the right token, or no token is required.
pub(super) fn has_valid_token(context: &DashboardContext, headers: &HeaderMap) -> bool {
    context
        .token
        .as_ref()
        .is_none_or(|token| token.matches_header(headers.get(header::AUTHORIZATION).map(HeaderValue::as_bytes)))
}

/// The middleware in front of every route that serves data or changes a job.
pub(super) async fn check_access(State(context): DashboardContextExtractor, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let error = if !has_valid_token(&context, headers) {
        HttpError(StatusCode::UNAUTHORIZED, "send the token as 'Authorization: Bearer TOKEN'".into())
    } else if context.token.is_none() && !names_this_machine(headers, &context.host) {
        HttpError(
            StatusCode::FORBIDDEN,
            "without a token, this dashboard answers only to an IP address, a local name or its advertised one".into(),
        )
    } else if request.method() != Method::GET && is_from_another_site(headers) {
        HttpError(StatusCode::FORBIDDEN, "another site cannot steer jobs".into())
    } else {
        return next.run(request).await;
    };
    error.into_response()
}

fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Whether the `Host` header is an IP address, a local name or the advertised name. Any other name may be one that
/// another site has pointed at this machine, to pass as the dashboard's own origin.
fn names_this_machine(headers: &HeaderMap, own: &str) -> bool {
    header_text(headers, "host").is_none_or(|host| {
        let name = host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name);
        let is_local = name.rsplit_once('.').is_none_or(|(_, last)| ["localhost", "local", "internal"].contains(&last));
        is_local || name.eq_ignore_ascii_case(own) || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

fn is_from_another_site(headers: &HeaderMap) -> bool {
    match (header_text(headers, "sec-fetch-site"), header_text(headers, "origin")) {
        (Some(site), _) => site != "same-origin" && site != "none",
        (None, Some(origin)) => origin.split_once("://").map(|(_, host)| host) != header_text(headers, "host"),
        (None, None) => false,
    }
}

pub(super) async fn add_security_headers(mut response: Response) -> Response {
    let challenge = (response.status() == StatusCode::UNAUTHORIZED).then_some((header::WWW_AUTHENTICATE, "Bearer"));
    let always: [(HeaderName, _); 4] = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(always.into_iter().chain(challenge).map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
