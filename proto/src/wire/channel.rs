//! What both sides of a gRPC connection have to agree on.

use std::error::Error;
use std::time::Duration;

use tonic::metadata::MetadataValue;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Status};

use super::pb::coordinator_client::CoordinatorClient;

/// Raised with every change to `branchwork.proto` or to a type that travels in postcard.
const PROTOCOL: u32 = 1;

pub const VERSION_HEADER: &str = "branchwork-version";

/// Blobs come in chunks, so this only has to hold one solution or one task's nodes.
pub const MOST_MESSAGE_BYTES: usize = 256 << 20;

/// A peer that is frozen or cut off is dropped after these two together.
pub const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(5);
pub const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(20);

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

type Stamp = fn(Request<()>) -> Result<Request<()>, Status>;

pub fn version() -> String {
    format!("{} (protocol {PROTOCOL})", env!("CARGO_PKG_VERSION"))
}

fn stamp_version(mut request: Request<()>) -> Result<Request<()>, Status> {
    let value = MetadataValue::try_from(version()).map_err(|error| Status::internal(error.to_string()))?;
    request.metadata_mut().insert(VERSION_HEADER, value);
    Ok(request)
}

pub fn check_version(request: Request<()>) -> Result<Request<()>, Status> {
    let theirs = request.metadata().get(VERSION_HEADER).and_then(|value| value.to_str().ok()).unwrap_or("unknown");
    if theirs == version() {
        return Ok(request);
    }
    Err(Status::failed_precondition(format!("the coordinator has version {}, and this program {theirs}", version())))
}

/// Connects to the coordinator at `HOST:PORT`, or says why it cannot.
pub async fn dial(address: &str) -> Result<CoordinatorClient<InterceptedService<Channel, Stamp>>, String> {
    let unreachable = |error| format!("cannot reach the coordinator at {address}: {}", root_cause(&error));
    let endpoint = Endpoint::from_shared(format!("http://{address}"))
        .map_err(unreachable)?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEPALIVE_INTERVAL)
        .keep_alive_timeout(KEEPALIVE_TIMEOUT);
    let channel = endpoint.connect().await.map_err(unreachable)?;
    Ok(CoordinatorClient::with_interceptor(channel, stamp_version as Stamp)
        .max_decoding_message_size(MOST_MESSAGE_BYTES))
}

/// What the coordinator said, or what became of the connection to it.
pub fn explain(status: &Status) -> String {
    match status.source() {
        Some(cause) => format!("lost the connection to the coordinator: {}", root_cause(cause)),
        None => status.message().into(),
    }
}

fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

/// Runs `job`, and if it may be slow first hands this thread's other duties, keep-alive among them, to another.
/// It needs a multi-threaded runtime.
pub fn offload<T>(slow: bool, job: impl FnOnce() -> T) -> T {
    if slow { tokio::task::block_in_place(job) } else { job() }
}
