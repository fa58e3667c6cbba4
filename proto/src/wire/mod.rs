//! The wire form of the messages. `jobs.proto` and `workers.proto` describe it.
//!
//! Each end of a worker's stream has a codec, which does no I/O and validates everything that it decodes.

mod blob;
mod channel;
mod conversions;
mod coordinator_codec;
mod jobs;
mod nodes;
mod stream_codec;
#[cfg(test)]
mod tests;
mod worker_codec;

pub use prost::bytes::Bytes;

pub use self::blob::{
    Blob, BlobCache, BlobChunkBuffer, MAX_PACKED_BYTES, MAX_UNPACKED_BYTES, from_postcard, to_postcard,
};
pub use self::channel::{
    CoordinatorChannel, HEARTBEAT_INTERVAL, KEEPALIVE_INTERVAL, KEEPALIVE_TIMEOUT, MAX_MESSAGE_BYTES, ReconnectBackoff,
    VERSION_HEADER, block_in_place_if, check_version, describe_failure, dial, is_transient, network_runtime, version,
};
pub use self::coordinator_codec::{CoordinatorCodec, DecodedWorkerMessage, SharedBlobCaches};
pub use self::nodes::{pack_nodes, unpack_nodes};
pub use self::worker_codec::WorkerCodec;

/// The generated code of `workers.proto`.
#[allow(clippy::large_enum_variant)]
pub mod pb {
    include!("generated/branchwork.internal.rs");
}

/// The generated code of `jobs.proto`.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    include!("generated/branchwork.v1.rs");
}

/// The descriptors of both `.proto` files, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// The error for a message that breaks the protocol. Its stream has to be closed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed message: {0}")]
pub struct MalformedMessage(pub String);

impl From<MalformedMessage> for tonic::Status {
    fn from(error: MalformedMessage) -> Self {
        tonic::Status::invalid_argument(error.to_string())
    }
}

/// A decoded value, or why the message is malformed.
type DecodeResult<T> = Result<T, MalformedMessage>;

fn require(holds: bool, cause: &str) -> DecodeResult<()> {
    holds.then_some(()).ok_or_else(|| MalformedMessage(cause.into()))
}

/// Unwraps a mandatory field or reference, which the error calls `what`.
pub fn required<T>(value: Option<T>, what: &str) -> DecodeResult<T> {
    value.ok_or_else(|| MalformedMessage(format!("{what} is missing or unknown")))
}
