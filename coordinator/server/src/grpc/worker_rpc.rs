//! The gRPC service for workers (`workers.proto`): one two-way stream for each worker.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use branchwork_coordinator::VerifiedFeedback;
use branchwork_coordinator::state::{CoordinatorEvent, DisconnectReason, WorkerId};
use branchwork_core::task::{TaskOutcome, TaskReport};
use branchwork_proto::wire::pb::workers_server;
use branchwork_proto::wire::{CoordinatorCodec, DecodedWorkerMessage, MalformedMessage, block_in_place_if, pb};
use branchwork_proto::{CommandToWorker, MAX_WORKER_THREADS, TaskEvent};
use tokio::sync::mpsc::{Sender, UnboundedReceiver, channel, unbounded_channel};
use tokio::time::{Instant, sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::event_loop::EventLoopInput;
use super::job_service::JobService;

/// Longer host names are truncated.
const MAX_HOST_NAME_CHARS: usize = 100;

/// A worker that lists more plugins is rejected.
const MAX_WORKER_PLUGINS: usize = 1000;

/// For a model with more nonzeros, checking a solution takes too long to do on a network thread.
const MAX_INLINE_CHECK_NONZEROS: usize = 100_000;

/// How many encoded messages may wait for the connection. Commands that are not yet encoded take little memory, because
/// they share their content with the state machine.
const MAX_ENCODED_MESSAGES: usize = 4;

/// The worker timeout is counted in this many steps, so that a coordinator that was itself stalled does not drop its
/// workers.
const WORKER_TIMEOUT_STEPS: u32 = 4;

/// The sending half of the stream of messages to one worker.
type ToWorkerSender = Sender<Result<pb::ToWorker, Status>>;

/// The implementation of the gRPC service that workers connect to.
pub(super) struct WorkerRpcHandler {
    service: Arc<JobService>,
    next_id: AtomicU64,
}

impl WorkerRpcHandler {
    pub fn new(service: Arc<JobService>) -> Self {
        Self { service, next_id: AtomicU64::new(1) }
    }
}

#[tonic::async_trait]
impl workers_server::Workers for WorkerRpcHandler {
    type WorkStream = ReceiverStream<Result<pb::ToWorker, Status>>;

    async fn work(&self, request: Request<Streaming<pb::FromWorker>>) -> Result<Response<Self::WorkStream>, Status> {
        let worker = WorkerId(self.next_id.fetch_add(1, Ordering::Relaxed));
        let mut handler = WorkerStreamHandler { worker, service: self.service.clone(), reason: DisconnectReason::Died };
        let (outbound, replies) = channel(MAX_ENCODED_MESSAGES);
        tokio::spawn(async move {
            let ended = handler.run(request.into_inner(), &outbound).await;
            drop(handler);
            if let Err(status) = ended {
                let _ = outbound.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(replies)))
    }
}

/// The coordinator's handler of one worker's stream. When it is dropped, it reports the disconnection to the event
/// loop, however the stream ended.
struct WorkerStreamHandler {
    worker: WorkerId,
    service: Arc<JobService>,
    reason: DisconnectReason,
}

impl Drop for WorkerStreamHandler {
    fn drop(&mut self) {
        self.service.send(EventLoopInput::Event(CoordinatorEvent::WorkerDisconnected(self.worker, self.reason)));
    }
}

impl WorkerStreamHandler {
    async fn run(&mut self, mut inbound: Streaming<pb::FromWorker>, outbound: &ToWorkerSender) -> Result<(), Status> {
        let silence_limit = self.service.settings.worker_timeout;
        let silent = || Status::deadline_exceeded(format!("the coordinator received no message for {silence_limit:?}"));
        let hello = parse_hello(timeout(silence_limit, inbound.message()).await.map_err(|_| silent())??)?;
        let mut end = CoordinatorCodec::new(self.service.blob_caches.clone(), hello.threads);
        let (sender, mut orders) = unbounded_channel();
        self.service.send(EventLoopInput::WorkerConnected { worker: self.worker, hello, orders: sender });
        let (mut timer, mut silent_steps) = (std::pin::pin!(sleep(silence_limit / WORKER_TIMEOUT_STEPS)), 0);
        let mut backlog = VecDeque::new();
        while silent_steps <= WORKER_TIMEOUT_STEPS {
            tokio::select! {
                Some(order) = orders.recv(), if backlog.is_empty() => {
                    backlog.extend(drain_worker_commands(order, &mut orders).into_iter().flat_map(|order| end.encode(order)));
                }
                // This fails only if the worker is gone, and then the receiving half reports that.
                Ok(room) = outbound.reserve(), if !backlog.is_empty() => {
                    if let Some(message) = backlog.pop_front() {
                        room.send(Ok(message));
                    }
                }
                message = inbound.message() => {
                    let Some(message) = message? else { return Ok(()) };
                    silent_steps = 0;
                    let worker = self.worker.0;
                    self.on_message(&mut end, message)
                        .inspect_err(|error| tracing::warn!(worker, "Worker {worker} sent a {error}"))?;
                }
                () = &mut timer => {
                    silent_steps += 1;
                    timer.as_mut().reset(Instant::now() + silence_limit / WORKER_TIMEOUT_STEPS);
                }
            }
        }
        self.reason = DisconnectReason::TimedOut;
        Err(silent())
    }

    fn on_message(&mut self, end: &mut CoordinatorCodec, message: pb::FromWorker) -> Result<(), MalformedMessage> {
        let has_blob = end.has_large_blob_pending() && matches!(message.kind, Some(pb::from_worker::Kind::Feedback(_)));
        let event = match block_in_place_if(has_blob, || end.decode(message))? {
            DecodedWorkerMessage::Nothing => return Ok(()),
            DecodedWorkerMessage::Leaving => {
                self.reason = DisconnectReason::Left;
                CoordinatorEvent::WorkerLeaving(self.worker)
            }
            DecodedWorkerMessage::Feedback(feedback, problem) => {
                let has_point = match &feedback.event {
                    TaskEvent::Solution(_) => true,
                    TaskEvent::Report(TaskReport { solutions, outcome, .. }, _) => {
                        matches!(outcome, TaskOutcome::Continuous(_)) || !solutions.is_empty()
                    }
                    TaskEvent::Progress(_) | TaskEvent::LogLine(..) | TaskEvent::HookStop(_) | TaskEvent::Failed(_) => {
                        false
                    }
                };
                let slow = has_point && problem.model.matrix.nonzeros() > MAX_INLINE_CHECK_NONZEROS;
                CoordinatorEvent::TaskFeedback(
                    self.worker,
                    block_in_place_if(slow, || VerifiedFeedback::new(&problem.model, *feedback)),
                )
            }
        };
        self.service.send(EventLoopInput::Event(event));
        Ok(())
    }
}

/// Takes all waiting commands, and leaves out each incumbent that a later one of the same job supersedes.
fn drain_worker_commands(
    first: CommandToWorker,
    others: &mut UnboundedReceiver<CommandToWorker>,
) -> Vec<CommandToWorker> {
    let mut orders = vec![first];
    while let Ok(order) = others.try_recv() {
        if let CommandToWorker::Incumbent(job, _) = order {
            orders.retain(|earlier| !matches!(earlier, CommandToWorker::Incumbent(same, _) if *same == job));
        }
        orders.push(order);
    }
    orders
}

fn parse_hello(message: Option<pb::FromWorker>) -> Result<pb::Hello, MalformedMessage> {
    match message.and_then(|message| message.kind) {
        Some(pb::from_worker::Kind::Hello(hello)) if hello.plugins.len() > MAX_WORKER_PLUGINS => {
            Err(MalformedMessage(format!("a worker may have at most {MAX_WORKER_PLUGINS} plugins")))
        }
        Some(pb::from_worker::Kind::Hello(hello)) if (1..=MAX_WORKER_THREADS).contains(&hello.threads) => {
            Ok(pb::Hello { host: hello.host.chars().take(MAX_HOST_NAME_CHARS).collect(), ..hello })
        }
        _ => Err(MalformedMessage(format!(
            "a worker has to open with a hello that offers 1 to {MAX_WORKER_THREADS} threads"
        ))),
    }
}
