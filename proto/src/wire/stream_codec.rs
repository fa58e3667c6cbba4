//! The protobuf encoding of a worker's stream, for tonic.
//!
//! It writes the same bytes as tonic's own prost codec. That codec is generic, so its loops over a task's nodes would
//! be compiled in the less optimised crates that open the stream. With this codec, they are compiled in this crate.

use std::marker::PhantomData;

use prost::Message;
use prost::bytes::{Buf, BufMut};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

use super::pb;

/// A message of a worker's stream, in either direction.
pub trait WorkerStreamMessage: Sized + Send + 'static {
    fn write_to(&self, buffer: &mut EncodeBuf);
    fn read_from(buffer: &mut DecodeBuf) -> Result<Self, Status>;
}

macro_rules! worker_stream_message {
    ($($type:ty),+) => {$(
        impl WorkerStreamMessage for $type {
            #[inline(never)]
            fn write_to(&self, buffer: &mut EncodeBuf) {
                buffer.put_slice(&self.encode_to_vec());
            }

            #[inline(never)]
            fn read_from(buffer: &mut DecodeBuf) -> Result<Self, Status> {
                // gRPC prescribes this code for a message that cannot be parsed.
                Self::decode(buffer.copy_to_bytes(buffer.remaining())).map_err(|error| Status::internal(error.to_string()))
            }
        }
    )+};
}

worker_stream_message!(pb::FromWorker, pb::ToWorker);

/// The tonic codec for one end of a worker's stream, which sends `Sent` and receives `Received`.
pub struct WorkerStreamCodec<Sent, Received>(PhantomData<fn(Sent) -> Received>);

impl<Sent, Received> Default for WorkerStreamCodec<Sent, Received> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Sent: WorkerStreamMessage, Received: WorkerStreamMessage> Codec for WorkerStreamCodec<Sent, Received> {
    type Encode = Sent;
    type Decode = Received;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Sent: WorkerStreamMessage, Received> Encoder for WorkerStreamCodec<Sent, Received> {
    type Item = Sent;
    type Error = Status;

    fn encode(&mut self, message: Sent, buffer: &mut EncodeBuf) -> Result<(), Status> {
        message.write_to(buffer);
        Ok(())
    }
}

impl<Sent, Received: WorkerStreamMessage> Decoder for WorkerStreamCodec<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf) -> Result<Option<Received>, Status> {
        Received::read_from(buffer).map(Some)
    }
}
