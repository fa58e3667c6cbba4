//! The gRPC connection to a coordinator: protocol version, limits, keep-alive, connecting and reconnecting.

use std::error::Error;
use std::time::Duration;

use tonic::metadata::MetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};

use crate::access::ClientTlsCredentials;
use crate::{AuthToken, CoordinatorAccess};

/// Raise this with every change to the encoding of `workers.proto`, or to a type that travels between coordinator and
/// worker.
const PROTOCOL_VERSION: u32 = 4;

/// The gRPC header in which a caller states its `version`.
pub const VERSION_HEADER: &str = "branchwork-version";

/// The size limit of one gRPC message. Blobs come in chunks, so this only has to hold one solution or one task's nodes.
pub const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// How often a worker sends a heartbeat.
pub const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(500);

/// How often an HTTP/2 ping is sent.
pub const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(5);
/// A connection breaks if a ping is not answered within this time, as when the peer is frozen or cut off.
pub const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(15);

/// The time limit for connecting, and for the TLS handshake.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The first wait between attempts to connect.
const MIN_BACKOFF: Duration = Duration::from_millis(50);

/// The longest wait between attempts to connect.
const MAX_BACKOFF: Duration = Duration::from_secs(3);

pub fn version() -> String {
    format!("{} (protocol {PROTOCOL_VERSION})", env!("CARGO_PKG_VERSION"))
}

/// A gRPC interceptor that adds the version and the token to the headers of every call.
#[derive(Clone)]
pub struct HeaderInterceptor(Option<AuthToken>);

impl Interceptor for HeaderInterceptor {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let value = |text: String| MetadataValue::try_from(text).map_err(|error| Status::internal(error.to_string()));
        request.metadata_mut().insert(VERSION_HEADER, value(version())?);
        if let Some(token) = &self.0 {
            let mut secret = value(token.header())?;
            secret.set_sensitive(true);
            request.metadata_mut().insert("authorization", secret);
        }
        Ok(request)
    }
}

/// A gRPC channel to a coordinator, for the client of either service.
pub type CoordinatorChannel = InterceptedService<Channel, HeaderInterceptor>;

/// Rejects a call from a worker of another version.
pub fn check_version(request: Request<()>) -> Result<Request<()>, Status> {
    let theirs = request.metadata().get(VERSION_HEADER).and_then(|value| value.to_str().ok()).unwrap_or("unknown");
    if theirs == version() {
        return Ok(request);
    }
    Err(Status::failed_precondition(format!("the coordinator has version {}, and this worker {theirs}", version())))
}

/// Connects to a coordinator.
pub async fn dial(access: &CoordinatorAccess) -> Result<CoordinatorChannel, Status> {
    let address = &access.address;
    let unusable = |error| Status::invalid_argument(format!("cannot connect to {address}: {}", root_cause(&error)));
    let scheme = if access.tls.is_some() { "https" } else { "http" };
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
        .map_err(unusable)?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEPALIVE_INTERVAL)
        .keep_alive_timeout(KEEPALIVE_TIMEOUT);
    if let Some(ClientTlsCredentials { authorities, identity }) = &access.tls {
        let host = address.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
        let mut tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(authorities)).domain_name(host);
        if let Some(own) = identity {
            tls = tls.identity(tonic::transport::Identity::from_pem(&own.certificate, &own.key));
        }
        endpoint = endpoint.tls_config(tls.timeout(CONNECT_TIMEOUT)).map_err(unusable)?;
    }
    let unreachable =
        |error| Status::unavailable(format!("cannot reach the coordinator at {address}: {}", root_cause(&error)));
    Ok(InterceptedService::new(endpoint.connect().await.map_err(unreachable)?, HeaderInterceptor(access.token.clone())))
}

/// Whether the failure is one of the connection, so that another attempt may succeed.
pub fn is_transient(status: &Status) -> bool {
    let of_transport = [Code::Unavailable, Code::Unknown, Code::Cancelled, Code::Internal, Code::DeadlineExceeded];
    status.source().is_some() || of_transport.contains(&status.code())
}

/// The coordinator's error message, or a description of how the connection to it failed.
pub fn describe_failure(status: &Status) -> String {
    match status.source() {
        Some(cause) => format!("lost the connection to the coordinator: {}", root_cause(cause)),
        None if status.code() == Code::Unimplemented => {
            format!("the server does not know this call: it is not a coordinator of version {}", version())
        }
        None => status.message().into(),
    }
}

fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

/// Exponential backoff with jitter, so that the workers of a restarted coordinator do not all reconnect at once.
#[derive(Default)]
pub struct ReconnectBackoff(Duration);

impl ReconnectBackoff {
    pub fn next_wait(&mut self) -> Duration {
        self.0 = (2 * self.0).clamp(MIN_BACKOFF, MAX_BACKOFF);
        self.0.mul_f64(0.5 + 0.5 * fastrand::f64())
    }
}

/// Runs `job` on this thread. If it is `slow`, the thread's other async tasks, such as the keep-alive, first move to
/// another thread. That needs a multi-threaded runtime.
pub fn block_in_place_if<T>(slow: bool, job: impl FnOnce() -> T) -> T {
    if slow { tokio::task::block_in_place(job) } else { job() }
}

/// A runtime with one thread, on which `offload` works.
pub fn network_runtime() -> std::io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()
}
