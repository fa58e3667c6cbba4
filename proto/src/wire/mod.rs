//! The wire form of the messages. `jobs.proto` and `workers.proto` describe it.
//!
//! The two ends of a worker's stream are codecs with no I/O. They trust nothing that they read.

mod blob;
mod channel;
mod coordinator_end;
mod jobs;
mod nodes;
mod parts;
#[cfg(test)]
mod tests;
mod worker_end;

pub use prost::bytes::Bytes;

pub use self::blob::{Blob, Inbox, MOST_PACKED_BYTES, MOST_UNPACKED_BYTES, Shelf, from_postcard, to_postcard};
pub use self::channel::{
    Backoff, HEARTBEAT_INTERVAL, KEEPALIVE_INTERVAL, KEEPALIVE_TIMEOUT, Line, MOST_MESSAGE_BYTES, VERSION_HEADER,
    check_version, dial, explain, is_passing, network_runtime, offload, version,
};
pub use self::coordinator_end::{CoordinatorEnd, Heard, Shelves};
pub use self::nodes::{pack_nodes, unpack_nodes};
pub use self::worker_end::WorkerEnd;

/// The generated code of `workers.proto`.
#[allow(clippy::large_enum_variant)]
pub mod pb {
    tonic::include_proto!("branchwork.internal");
}

/// The generated code of `jobs.proto`.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("branchwork.v1");
}

/// Both files, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// A message that breaks the protocol. Its stream cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed message: {0}")]
pub struct Malformed(pub String);

impl From<Malformed> for tonic::Status {
    fn from(error: Malformed) -> Self {
        tonic::Status::invalid_argument(error.to_string())
    }
}

type Decoded<T> = Result<T, Malformed>;

fn require(holds: bool, flaw: &str) -> Decoded<()> {
    holds.then_some(()).ok_or_else(|| Malformed(flaw.into()))
}

/// A field or a reference that has to be there.
pub fn present<T>(value: Option<T>, what: &str) -> Decoded<T> {
    value.ok_or_else(|| Malformed(format!("{what} is missing or unknown")))
}
