//! The wire form of the messages. `branchwork.proto` describes it.
//!
//! The two ends of a worker's stream are codecs with no I/O. They trust nothing that they read.

mod blob;
mod channel;
mod coordinator_end;
mod nodes;
mod parts;
#[cfg(test)]
mod tests;
mod worker_end;

pub use self::blob::{Blob, Inbox, Shelf, from_postcard, to_postcard};
pub use self::channel::{
    KEEPALIVE_INTERVAL, KEEPALIVE_TIMEOUT, MOST_MESSAGE_BYTES, VERSION_HEADER, check_version, dial, explain, offload,
    version,
};
pub use self::coordinator_end::{CoordinatorEnd, Shelves};
pub use self::worker_end::WorkerEnd;

/// The generated messages, client and service.
#[allow(clippy::large_enum_variant)]
pub mod pb {
    tonic::include_proto!("branchwork");
}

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
