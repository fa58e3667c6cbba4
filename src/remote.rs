//! The client of a coordinator.

use std::sync::atomic::{AtomicBool, Ordering};

use branchwork_coordinator::state::TICK;
use branchwork_core::task::Problem;
use branchwork_proto::wire::pb::{from_client, to_client};
use branchwork_proto::wire::{Blob, Inbox, Malformed, dial, explain, from_postcard, pb, present};
use branchwork_proto::{Answer, LogEntry};
use tokio::sync::mpsc::unbounded_channel;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use crate::Error;

pub fn solve(
    coordinator: &str,
    problem: &Problem,
    interrupt: &AtomicBool,
    log: &mut dyn FnMut(LogEntry),
) -> Result<Answer, Error> {
    // The connection has a thread of its own, so that a slow reader of the log does not make it miss its keep-alives.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    let runtime = runtime.map_err(|error| Error::Failed(format!("cannot start the network thread: {error}")))?;
    let answer = runtime.block_on(converse(coordinator, Blob::pack(problem), interrupt, log))?;
    let model = &problem.model;
    let fits = answer.solutions.iter().all(|solution| solution.values.len() == model.num_cols())
        && answer.continuous.as_ref().is_none_or(|answer| answer.fits(model));
    if fits { Ok(answer) } else { Err(Malformed("the answer is not one to this model".into()).into()) }
}

async fn converse(
    coordinator: &str,
    problem: Blob,
    interrupt: &AtomicBool,
    log: &mut dyn FnMut(LogEntry),
) -> Result<Answer, Error> {
    let (outbound, queued) = unbounded_channel();
    // A send fails only once the stream has ended, and then its other half says why.
    let send = |kind| drop(outbound.send(pb::FromClient { kind: Some(kind) }));
    problem.chunks().map(from_client::Kind::Chunk).chain([from_client::Kind::Submit(problem.hash())]).for_each(send);
    let mut client = dial(coordinator).await.map_err(Error::Failed)?;
    let mut inbound = client.solve(UnboundedReceiverStream::new(queued)).await?.into_inner();
    let (mut inbox, mut passed_on) = (Inbox::default(), false);
    loop {
        if !passed_on && interrupt.load(Ordering::Relaxed) {
            send(from_client::Kind::Interrupt(pb::Empty {}));
            passed_on = true;
        }
        let Ok(message) = tokio::time::timeout(TICK, inbound.message()).await else { continue };
        let message = message?.ok_or_else(|| Error::Failed("the coordinator ended the solve with no answer".into()))?;
        match present(message.kind, "a message's kind")? {
            to_client::Kind::Log(entry) => log(from_postcard(&entry)?),
            to_client::Kind::Chunk(chunk) => inbox.push(&chunk)?,
            to_client::Kind::Answer(hash) => return Ok(inbox.take(&hash)?.unpack()?),
        }
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        if status.code() == Code::InvalidArgument {
            Error::Refused(explain(&status))
        } else {
            Error::Failed(explain(&status))
        }
    }
}

impl From<Malformed> for Error {
    fn from(error: Malformed) -> Self {
        Error::Failed(format!("the coordinator sent a {error}"))
    }
}
