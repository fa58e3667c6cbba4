//! A worker's stream to its coordinator: connecting with backoff, heartbeats, and graceful shutdown.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use branchwork_core::hooks::PluginRegistry;
use branchwork_core::task::TaskOutcome;
use branchwork_proto::wire::pb::from_worker::Kind;
use branchwork_proto::wire::pb::workers_client::WorkersClient;
use branchwork_proto::wire::{
    HEARTBEAT_INTERVAL, MAX_MESSAGE_BYTES, ReconnectBackoff, WorkerCodec, block_in_place_if, describe_failure, dial,
    is_transient, network_runtime, pb,
};
use branchwork_proto::{CommandToWorker, CoordinatorAccess, TaskEvent, TaskFeedback, counted};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::sync::watch;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use crate::ComputeThreadPool;

/// How long a worker that shuts down waits for its last reports to be received. The manual promises machine schedulers
/// an exit within two seconds.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(1500);

/// How often the shutdown flag is checked.
const SHUTDOWN_POLL_INTERVAL: Duration = Duration::from_millis(25);

/// A connection that lasts this long counts as stable, and resets the backoff.
const STABLE_CONNECTION_TIME: Duration = Duration::from_secs(5);

/// What a worker announces to its coordinator: its host, its number of threads and its plugins.
#[derive(Clone)]
pub struct WorkerCapabilities {
    pub host: String,
    pub threads: u32,
    pub plugins: PluginRegistry,
}

/// Runs the coordinator's tasks, reconnecting as often as needed, until `shutdown` is set. It fails only where trying
/// again cannot help, as with a wrong token or version.
pub fn run_worker(
    access: CoordinatorAccess,
    capabilities: WorkerCapabilities,
    shutdown: &AtomicBool,
) -> Result<(), String> {
    let runtime = network_runtime();
    let runtime = runtime.map_err(|error| format!("cannot start the network threads: {error}"))?;
    let (shutdown_sender, shutdown_signal) = watch::channel(false);
    let (result_sender, result_receiver) = crossbeam_channel::bounded(1);
    // As an async task, the loop shares a thread with the connection, which saves a wake-up for every message.
    runtime.spawn(async move { result_sender.send(reconnect_loop(access, capabilities, shutdown_signal).await) });
    let result = loop {
        match result_receiver.recv_timeout(SHUTDOWN_POLL_INTERVAL) {
            Ok(result) => break result,
            Err(error) if error.is_disconnected() => break Err("the network thread has ended".into()),
            Err(_) if shutdown.load(Ordering::Relaxed) => {
                shutdown_sender.send_replace(true);
                break result_receiver.recv_timeout(SHUTDOWN_TIMEOUT).unwrap_or(Ok(()));
            }
            Err(_) => {}
        }
    };
    runtime.shutdown_background();
    result
}

/// Connects and serves in a loop, until shutdown or a permanent error.
async fn reconnect_loop(
    access: CoordinatorAccess,
    capabilities: WorkerCapabilities,
    mut shutdown_signal: watch::Receiver<bool>,
) -> Result<(), String> {
    let (mut backoff, mut last_cause) = (ReconnectBackoff::default(), String::new());
    loop {
        let opened = tokio::select! {
            opened = open(&access, &capabilities) => opened,
            _ = shutdown_signal.changed() => return Ok(()),
        };
        let status = match opened {
            Ok((outbound, inbound)) => {
                let (coordinator, threads) = (access.address(), capabilities.threads);
                tracing::info!(
                    coordinator,
                    threads,
                    "Working for {coordinator} with {}",
                    counted(threads as usize, "thread")
                );
                let start = tokio::time::Instant::now();
                let Err(status) = serve(outbound, inbound, capabilities.plugins.clone(), &mut shutdown_signal).await
                else {
                    return Ok(());
                };
                if start.elapsed() > STABLE_CONNECTION_TIME {
                    backoff = ReconnectBackoff::default();
                }
                last_cause.clear();
                status
            }
            Err(status) if is_transient(&status) => status,
            Err(status) => return Err(describe_failure(&status)),
        };
        if *shutdown_signal.borrow() {
            return Ok(());
        }
        let cause = describe_failure(&status);
        if cause != last_cause {
            tracing::warn!(cause, "Waiting for the coordinator: {cause}");
            last_cause = cause;
        }
        if tokio::time::timeout(backoff.next_wait(), shutdown_signal.changed()).await.is_ok() {
            return Ok(());
        }
    }
}

/// The sending half of a worker's stream. It ignores errors: a send fails only once the stream has ended, and the
/// receiving half then reports why.
struct CoordinatorSender(UnboundedSender<pb::FromWorker>);

impl CoordinatorSender {
    fn send(&self, kind: Kind) {
        let _ = self.0.send(pb::FromWorker { kind: Some(kind) });
    }
}

async fn open(
    access: &CoordinatorAccess,
    capabilities: &WorkerCapabilities,
) -> Result<(CoordinatorSender, Streaming<pb::ToWorker>), Status> {
    let (sender, queued) = unbounded_channel();
    let (heartbeat_sender, outbound) = (sender.downgrade(), CoordinatorSender(sender));
    outbound.send(Kind::Hello(pb::Hello {
        host: capabilities.host.clone(),
        threads: capabilities.threads,
        process: std::process::id(),
        plugins: capabilities.plugins.keys().cloned().collect(),
    }));
    let mut client = WorkersClient::new(dial(access).await?).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let inbound = client.work(UnboundedReceiverStream::new(queued)).await?.into_inner();
    // Heartbeats have their own async task, so that they continue while a large model is unpacked.
    tokio::spawn(async move {
        while let Some(sender) = heartbeat_sender.upgrade() {
            CoordinatorSender(sender).send(Kind::Heartbeat(pb::Empty {}));
            tokio::time::sleep(HEARTBEAT_INTERVAL).await;
        }
    });
    Ok((outbound, inbound))
}

/// Runs tasks over one connection, and returns `Ok` after a graceful shutdown. No state outlives the connection,
/// because a restarted coordinator may lack solutions that this one had.
async fn serve(
    outbound: CoordinatorSender,
    mut inbound: Streaming<pb::ToWorker>,
    plugins: PluginRegistry,
    shutdown_signal: &mut watch::Receiver<bool>,
) -> Result<(), Status> {
    let (feedback_sender, mut feedback) = unbounded_channel();
    let mut pool = ComputeThreadPool::new(plugins, move |feedback| drop(feedback_sender.send(feedback)));
    let (mut codec, mut running, mut is_shutting_down) = (WorkerCodec::default(), 0_usize, false);
    while running > 0 || !is_shutting_down {
        tokio::select! {
            message = inbound.message(), if !is_shutting_down => {
                let message = message?.ok_or_else(|| Status::unavailable("the coordinator closed the connection"))?;
                if let Some(command) = block_in_place_if(codec.has_large_blob_pending(), || codec.decode(message))? {
                    running += usize::from(matches!(command, CommandToWorker::Assign(_)));
                    pool.handle(command);
                }
            }
            Some(feedback) = feedback.recv() => {
                running -= usize::from(feedback.event.is_final());
                let messages = block_in_place_if(has_blob(&feedback), || codec.encode(feedback));
                messages.into_iter().filter_map(|message| message.kind).for_each(|kind| outbound.send(kind));
            }
            _ = shutdown_signal.changed(), if !is_shutting_down => {
                tracing::info!("Handing back {} and leaving", counted(running, "task"));
                is_shutting_down = true;
                outbound.send(Kind::Leaving(pb::Empty {}));
                pool.stop_all();
            }
        }
    }
    // The coordinator closes its half once it has read all of ours.
    drop(outbound);
    while inbound.message().await?.is_some() {}
    Ok(())
}

fn has_blob(feedback: &TaskFeedback) -> bool {
    let TaskEvent::Report(report, _) = &feedback.event else { return false };
    matches!(report.outcome, TaskOutcome::Continuous(_) | TaskOutcome::RootSolved(_))
}
