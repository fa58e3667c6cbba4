//! The conversation with the client of one solve.

use std::sync::Arc;

use branchwork_core::task::Problem;
use branchwork_proto::JobId;
use branchwork_proto::wire::pb::{from_client, to_client};
use branchwork_proto::wire::{Blob, Inbox, Malformed, offload, pb, present, to_postcard};
use tokio::sync::mpsc::unbounded_channel;
use tonic::{Status, Streaming};

use super::hub::{Input, Update};
use super::{Farewell, Outbound, Shared};
use crate::state::Event;
use crate::vet::admit;

pub(super) async fn attend(
    job: JobId,
    mut inbound: Streaming<pb::FromClient>,
    outbound: Outbound<pb::ToClient>,
    shared: Shared,
) -> Result<(), Status> {
    let problem = receive_problem(&mut inbound, &shared).await?;
    let (sender, mut updates) = unbounded_channel();
    shared.tell(Input::Client { job, problem, updates: sender });
    let _farewell = Farewell(&shared, Event::Dismissed(job));
    let send = |kind| outbound.send(pb::ToClient { kind: Some(kind) });
    let answer = loop {
        tokio::select! {
            Some(update) = updates.recv() => match update {
                Update::Log(entry) => send(to_client::Kind::Log(to_postcard(&entry))),
                Update::Finished(result) => break result.map_err(Status::aborted)?,
            },
            kind = next(&mut inbound) => match kind? {
                from_client::Kind::Interrupt(_) => shared.tell(Input::Event(Event::Interrupted(job))),
                _ => return Err(Malformed("a stream carries only one problem".into()).into()),
            },
        }
    };
    let blob = offload(true, || Blob::pack(&answer));
    blob.chunks().map(to_client::Kind::Chunk).chain([to_client::Kind::Answer(blob.hash())]).for_each(send);
    Ok(())
}

async fn next(inbound: &mut Streaming<pb::FromClient>) -> Result<from_client::Kind, Status> {
    let message = inbound.message().await?.ok_or_else(|| Status::cancelled("the client closed its stream"))?;
    Ok(present(message.kind, "a message's kind")?)
}

async fn receive_problem(inbound: &mut Streaming<pb::FromClient>, shared: &Shared) -> Result<Arc<Problem>, Status> {
    let mut inbox = Inbox::default();
    let hash = loop {
        match next(inbound).await? {
            from_client::Kind::Chunk(chunk) => inbox.push(&chunk)?,
            from_client::Kind::Submit(hash) => break hash,
            from_client::Kind::Interrupt(_) => return Err(Malformed("there is no solve to interrupt".into()).into()),
        }
    };
    offload(true, || {
        let blob = inbox.take(&hash)?;
        let problem = blob.unpack()?;
        admit(Arc::as_ref(&problem)).map_err(|refusal| Status::invalid_argument(refusal.0))?;
        shared.shelves.problems.put(&problem, blob);
        Ok(problem)
    })
}
