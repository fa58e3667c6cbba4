//! The gRPC service around the state machine.
//!
//! One task, the hub, owns the state. Each stream has a task of its own, which decodes, unpacks and checks what
//! arrives, so that the hub does nothing heavy and sees nothing malformed.

mod client;
mod hub;
mod worker;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use branchwork_proto::JobId;
use branchwork_proto::wire::pb::coordinator_server::{Coordinator, CoordinatorServer};
use branchwork_proto::wire::{self, Shelves, pb};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use self::hub::{Hub, Input};
use crate::state::{Event, WorkerId};

/// More network threads would only take cores from workers on the same machine.
const MOST_NETWORK_THREADS: usize = 4;

/// Serves workers and clients until something breaks.
pub fn serve(listener: TcpListener, log: fn(&str)) -> io::Result<()> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from).div_ceil(2).min(MOST_NETWORK_THREADS);
    tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?.block_on(async {
        listener.set_nonblocking(true)?;
        let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?).with_nodelay(Some(true));
        let (hub, inputs) = unbounded_channel();
        let shared = Shared { hub, shelves: Arc::default(), log };
        let hub = tokio::spawn(Hub::new(shared.shelves.clone(), log).run(inputs));
        let service = CoordinatorServer::new(Service { shared, workers: AtomicU64::new(1), jobs: AtomicU64::new(1) })
            .max_decoding_message_size(wire::MOST_MESSAGE_BYTES);
        let server = Server::builder()
            .http2_keepalive_interval(Some(wire::KEEPALIVE_INTERVAL))
            .http2_keepalive_timeout(Some(wire::KEEPALIVE_TIMEOUT))
            .serve_with_incoming(InterceptedService::new(service, wire::check_version), incoming);
        tokio::select! {
            served = server => served.map_err(io::Error::other),
            ended = hub => ended.map_err(io::Error::other),
        }
    })
}

/// What every stream's task needs.
#[derive(Clone)]
struct Shared {
    hub: UnboundedSender<Input>,
    shelves: Arc<Shelves>,
    log: fn(&str),
}

impl Shared {
    /// If the hub has ended, so is the server about to.
    fn tell(&self, input: Input) {
        let _ = self.hub.send(input);
    }
}

/// Tells the hub of a stream's end, however that comes about.
struct Farewell<'a>(&'a Shared, Event);

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        self.0.tell(Input::Event(self.1.clone()));
    }
}

/// The sending half of a stream. If the peer is gone, the receiving half says so.
struct Outbound<T>(UnboundedSender<Result<T, Status>>);

impl<T> Outbound<T> {
    fn send(&self, message: T) {
        let _ = self.0.send(Ok(message));
    }
}

type Replies<T> = UnboundedReceiverStream<Result<T, Status>>;

/// Runs a conversation as a task. Its error, if any, ends the stream.
fn converse<T: Send + 'static, F>(conversation: impl FnOnce(Outbound<T>) -> F) -> Response<Replies<T>>
where
    F: Future<Output = Result<(), Status>> + Send + 'static,
{
    let (sender, replies) = unbounded_channel();
    let conversation = conversation(Outbound(sender.clone()));
    tokio::spawn(async move {
        if let Err(status) = conversation.await {
            let _ = sender.send(Err(status));
        }
    });
    Response::new(UnboundedReceiverStream::new(replies))
}

struct Service {
    shared: Shared,
    /// The next names.
    workers: AtomicU64,
    jobs: AtomicU64,
}

#[tonic::async_trait]
impl Coordinator for Service {
    type WorkStream = Replies<pb::ToWorker>;
    type SolveStream = Replies<pb::ToClient>;

    async fn work(&self, request: Request<Streaming<pb::FromWorker>>) -> Result<Response<Self::WorkStream>, Status> {
        let id = WorkerId(self.workers.fetch_add(1, Ordering::Relaxed));
        Ok(converse(|outbound| worker::attend(id, request.into_inner(), outbound, self.shared.clone())))
    }

    async fn solve(&self, request: Request<Streaming<pb::FromClient>>) -> Result<Response<Self::SolveStream>, Status> {
        let id = JobId(self.jobs.fetch_add(1, Ordering::Relaxed));
        Ok(converse(|outbound| client::attend(id, request.into_inner(), outbound, self.shared.clone())))
    }
}
