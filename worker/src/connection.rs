//! A worker's one stream to its coordinator: opened with backoff, kept alive by heartbeats, and left in good order.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use branchwork_core::hooks::Registry;
use branchwork_core::task::TaskOutcome;
use branchwork_proto::wire::pb::from_worker::Kind;
use branchwork_proto::wire::pb::workers_client::WorkersClient;
use branchwork_proto::wire::{
    Backoff, HEARTBEAT_INTERVAL, MOST_MESSAGE_BYTES, WorkerEnd, dial, explain, is_passing, network_runtime, offload, pb,
};
use branchwork_proto::{Access, Feedback, News, Order, counted};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::sync::watch;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use crate::Crew;

/// How long a leaving worker waits for its last reports to be taken. Schedulers are promised two seconds.
const LEAVING_TIME: Duration = Duration::from_millis(1500);

/// How often the flag to leave is looked at.
const POLL: Duration = Duration::from_millis(25);

/// A connection that lasts this long was a good one, and the next attempt follows quickly.
const STEADY: Duration = Duration::from_secs(5);

/// What a worker has to offer.
#[derive(Clone)]
pub struct Offer {
    pub host: String,
    pub threads: u32,
    pub plugins: Registry,
}

/// Works for the coordinator, whenever it can be reached, until `leave` is set. It fails only where trying again
/// cannot help, as with a wrong token or version.
pub fn work_for(access: Access, offer: Offer, leave: &AtomicBool) -> Result<(), String> {
    let runtime = network_runtime();
    let runtime = runtime.map_err(|error| format!("cannot start the network threads: {error}"))?;
    let (announce, leaving) = watch::channel(false);
    let (finish, ended) = crossbeam_channel::bounded(1);
    // As a task, the loop shares a thread with the connection, which saves a wake-up for every message.
    runtime.spawn(async move { finish.send(keep_working(access, offer, leaving).await) });
    let result = loop {
        match ended.recv_timeout(POLL) {
            Ok(result) => break result,
            Err(error) if error.is_disconnected() => break Err("the network thread has ended".into()),
            Err(_) if leave.load(Ordering::Relaxed) => {
                announce.send_replace(true);
                break ended.recv_timeout(LEAVING_TIME).unwrap_or(Ok(()));
            }
            Err(_) => {}
        }
    };
    runtime.shutdown_background();
    result
}

async fn keep_working(access: Access, offer: Offer, mut leaving: watch::Receiver<bool>) -> Result<(), String> {
    let (mut backoff, mut last_cause) = (Backoff::default(), String::new());
    loop {
        let opened = tokio::select! {
            opened = open(&access, &offer) => opened,
            _ = leaving.changed() => return Ok(()),
        };
        let status = match opened {
            Ok((outbound, inbound)) => {
                let (coordinator, threads) = (access.address(), offer.threads);
                tracing::info!(
                    coordinator,
                    threads,
                    "Working for {coordinator} with {}",
                    counted(threads as usize, "thread")
                );
                let start = tokio::time::Instant::now();
                let Err(status) = serve(outbound, inbound, offer.plugins.clone(), &mut leaving).await else {
                    return Ok(());
                };
                if start.elapsed() > STEADY {
                    backoff = Backoff::default();
                }
                last_cause.clear();
                status
            }
            Err(status) if is_passing(&status) => status,
            Err(status) => return Err(explain(&status)),
        };
        if *leaving.borrow() {
            return Ok(());
        }
        let cause = explain(&status);
        if cause != last_cause {
            tracing::warn!(cause, "Waiting for the coordinator: {cause}");
            last_cause = cause;
        }
        if tokio::time::timeout(backoff.next_wait(), leaving.changed()).await.is_ok() {
            return Ok(());
        }
    }
}

/// A send fails only once the stream has ended, and then its other half says why.
struct Outbound(UnboundedSender<pb::FromWorker>);

impl Outbound {
    fn send(&self, kind: Kind) {
        let _ = self.0.send(pb::FromWorker { kind: Some(kind) });
    }
}

async fn open(access: &Access, offer: &Offer) -> Result<(Outbound, Streaming<pb::ToWorker>), Status> {
    let (sender, queued) = unbounded_channel();
    let (heart, outbound) = (sender.downgrade(), Outbound(sender));
    outbound.send(Kind::Hello(pb::Hello {
        host: offer.host.clone(),
        threads: offer.threads,
        process: std::process::id(),
        plugins: offer.plugins.keys().cloned().collect(),
    }));
    let mut client = WorkersClient::new(dial(access).await?).max_decoding_message_size(MOST_MESSAGE_BYTES);
    let inbound = client.work(UnboundedReceiverStream::new(queued)).await?.into_inner();
    // A task of its own beats on while a large model is unpacked.
    tokio::spawn(async move {
        while let Some(sender) = heart.upgrade() {
            Outbound(sender).send(Kind::Heartbeat(pb::Empty {}));
            tokio::time::sleep(HEARTBEAT_INTERVAL).await;
        }
    });
    Ok((outbound, inbound))
}

/// Returns once the worker has left. Nothing outlives a connection: the next coordinator may know less than this one.
async fn serve(
    outbound: Outbound,
    mut inbound: Streaming<pb::ToWorker>,
    plugins: Registry,
    leaving: &mut watch::Receiver<bool>,
) -> Result<(), Status> {
    let (outlet, mut feedback) = unbounded_channel();
    let mut crew = Crew::new(plugins, move |news| drop(outlet.send(news)));
    let (mut end, mut running, mut on_its_way_out) = (WorkerEnd::default(), 0_usize, false);
    while running > 0 || !on_its_way_out {
        tokio::select! {
            message = inbound.message(), if !on_its_way_out => {
                let message = message?.ok_or_else(|| Status::unavailable("the coordinator closed the connection"))?;
                if let Some(order) = offload(end.awaits_blob(), || end.decode(message))? {
                    running += usize::from(matches!(order, Order::Assign(_)));
                    crew.obey(order);
                }
            }
            Some(feedback) = feedback.recv() => {
                running -= usize::from(feedback.news.is_final());
                let messages = offload(has_blob(&feedback), || end.encode(feedback));
                messages.into_iter().filter_map(|message| message.kind).for_each(|kind| outbound.send(kind));
            }
            _ = leaving.changed(), if !on_its_way_out => {
                tracing::info!("Handing back {} and leaving", counted(running, "task"));
                on_its_way_out = true;
                outbound.send(Kind::Leaving(pb::Empty {}));
                crew.stop_all();
            }
        }
    }
    // The coordinator closes its half once it has read all of ours.
    drop(outbound);
    while inbound.message().await?.is_some() {}
    Ok(())
}

fn has_blob(feedback: &Feedback) -> bool {
    let News::Report(report, _) = &feedback.news else { return false };
    matches!(report.outcome, TaskOutcome::Continuous(_) | TaskOutcome::Rooted(_))
}
