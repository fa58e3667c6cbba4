//! A worker's one stream to its coordinator.

use branchwork_core::task::Outcome;
use branchwork_proto::wire::{WorkerEnd, dial, explain, offload, pb};
use branchwork_proto::{Feedback, News, counted};
use tokio::sync::mpsc::unbounded_channel;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::Crew;

/// Works for the coordinator at `HOST:PORT` for as long as the connection lasts, and returns what ended it.
pub fn work_for(coordinator: &str, name: &str, threads: u32, log: fn(&str)) -> String {
    let hello = pb::Hello { name: name.into(), threads };
    let coordinator = coordinator.to_owned();
    // As a task, the loop shares a thread with the connection, which saves a wake-up for every message.
    let serve = async move { tokio::spawn(async move { serve(&coordinator, hello, log).await }).await };
    match tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build() {
        Ok(runtime) => match runtime.block_on(serve) {
            Ok(Ok(())) => "the coordinator closed the connection".into(),
            Ok(Err(cause)) => cause,
            Err(panic) => panic.to_string(),
        },
        Err(error) => format!("cannot start the network threads: {error}"),
    }
}

async fn serve(coordinator: &str, hello: pb::Hello, log: fn(&str)) -> Result<(), String> {
    let threads = counted(hello.threads as usize, "thread");
    let (outbound, queued) = unbounded_channel();
    let hello = tokio_stream::once(pb::FromWorker { kind: Some(pb::from_worker::Kind::Hello(hello)) });
    let call = dial(coordinator).await?.work(hello.chain(UnboundedReceiverStream::new(queued))).await;
    let mut inbound = call.map_err(|status| explain(&status))?.into_inner();
    log(&format!("Working for {coordinator} with {threads}"));

    // A send fails only once the stream has ended, and then its other half says why.
    let (outlet, mut feedback) = unbounded_channel();
    let mut crew = Crew::new(move |news| drop(outlet.send(news)));
    let mut end = WorkerEnd::default();
    loop {
        tokio::select! {
            message = inbound.message() => {
                let Some(message) = message.map_err(|status| explain(&status))? else { return Ok(()) };
                let order = offload(end.awaits_blob(), || end.decode(message)).map_err(|error| error.to_string())?;
                order.into_iter().for_each(|order| crew.obey(order));
            }
            Some(feedback) = feedback.recv() => {
                let messages = offload(has_blob(&feedback), || end.encode(feedback));
                messages.into_iter().for_each(|message| drop(outbound.send(message)));
            }
        }
    }
}

fn has_blob(feedback: &Feedback) -> bool {
    let News::Report(report, _) = &feedback.news else { return false };
    matches!(report.outcome, Outcome::Continuous(_) | Outcome::Rooted(_))
}
