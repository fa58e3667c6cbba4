//! The conversation with one worker.

use branchwork_core::task::Report;
use branchwork_proto::wire::{CoordinatorEnd, Malformed, offload, pb};
use branchwork_proto::{MOST_THREADS, News};
use tokio::sync::mpsc::unbounded_channel;
use tonic::{Status, Streaming};

use super::hub::Input;
use super::{Farewell, Outbound, Shared};
use crate::state::{Event, WorkerId};
use crate::vet::Vetted;

const MOST_NAME_CHARS: usize = 100;

/// Checking a solution of a model with more nonzeros than this takes too long for a network thread.
const QUICK_CHECK_NONZEROS: usize = 100_000;

pub(super) async fn attend(
    worker: WorkerId,
    mut inbound: Streaming<pb::FromWorker>,
    outbound: Outbound<pb::ToWorker>,
    shared: Shared,
) -> Result<(), Status> {
    let (name, threads) = greeting(inbound.message().await?)?;
    let (sender, mut orders) = unbounded_channel();
    shared.tell(Input::Worker { worker, name, threads, orders: sender });
    let _farewell = Farewell(&shared, Event::Lost(worker));
    let mut end = CoordinatorEnd::new(shared.shelves.clone());
    loop {
        tokio::select! {
            Some(order) = orders.recv() => end.encode(order).into_iter().for_each(|message| outbound.send(message)),
            message = inbound.message() => {
                let Some(message) = message? else { return Ok(()) };
                let vetted = read(&mut end, message)
                    .inspect_err(|error| (shared.log)(&format!("Worker {} sent a {error}", worker.0)))?;
                vetted.into_iter().for_each(|vetted| shared.tell(Input::Event(Event::Heard(worker, vetted))));
            }
        }
    }
}

fn greeting(message: Option<pb::FromWorker>) -> Result<(String, u32), Malformed> {
    match message.and_then(|message| message.kind) {
        Some(pb::from_worker::Kind::Hello(hello)) if (1..=MOST_THREADS).contains(&hello.threads) => {
            Ok((hello.name.chars().take(MOST_NAME_CHARS).collect(), hello.threads))
        }
        _ => Err(Malformed(format!("a worker has to open with a hello that offers 1 to {MOST_THREADS} threads"))),
    }
}

fn read(end: &mut CoordinatorEnd, message: pb::FromWorker) -> Result<Option<Vetted>, Malformed> {
    let had_blob = end.awaits_blob();
    let Some((feedback, problem)) = offload(had_blob, || end.decode(message))? else { return Ok(None) };
    let has_point = match &feedback.news {
        News::Solution(_) => true,
        News::Report(Report { solutions, .. }, _) => had_blob || !solutions.is_empty(),
        News::Progress(_) | News::Note(..) | News::Failed(_) => false,
    };
    let slow = has_point && problem.model.matrix.nonzeros() > QUICK_CHECK_NONZEROS;
    Ok(Some(offload(slow, || Vetted::new(&problem.model, feedback))))
}
