//! Starts the event loop, the dashboard and the gRPC services, and shuts them down.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use branchwork_coordinator::state::TICK;
use branchwork_proto::AuthToken;
use branchwork_proto::wire::pb::workers_server::WorkersServer;
use branchwork_proto::wire::v1::jobs_server::JobsServer;
use branchwork_proto::wire::{self, block_in_place_if, version};
use tokio::sync::mpsc::unbounded_channel;
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, Identity, Server, ServerTlsConfig};
use tonic::{Request, Status};

use super::CoordinatorSettings;
use super::client_rpc::ClientRpcHandler;
use super::event_loop::{CoordinatorEventLoop, EventLoopInput};
use super::job_service::JobService;
use super::worker_rpc::WorkerRpcHandler;
use crate::dashboard::{self, DashboardContext};

/// The limit on the async runtime's threads. More would only take cores from workers on the same machine.
const MAX_NETWORK_THREADS: usize = 4;

/// Serves workers and clients until `stop` is set, and then takes a last checkpoint of every job.
pub fn serve(
    settings: CoordinatorSettings,
    listener: TcpListener,
    dashboard: Option<TcpListener>,
    stop: &AtomicBool,
) -> Result<(), String> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from).div_ceil(2).min(MAX_NETWORK_THREADS);
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    let runtime = runtime.map_err(|error| format!("cannot start the network threads: {error}"))?;
    let served = runtime.block_on(run(settings, listener, dashboard, stop));
    runtime.shutdown_background();
    served.map_err(|error| error.to_string())
}

/// Any error that keeps the coordinator's server from starting or running.
type BoxedServerError = Box<dyn std::error::Error + Send + Sync>;

async fn run(
    settings: CoordinatorSettings,
    listener: TcpListener,
    dashboard: Option<TcpListener>,
    stop: &AtomicBool,
) -> Result<(), BoxedServerError> {
    let mut server = transport(&settings)?;
    let (sender, inputs) = unbounded_channel();
    let service = Arc::new(JobService::open(settings, sender)?);
    let mut event_loop = tokio::spawn(CoordinatorEventLoop::new(service.clone())?.run(inputs));
    // The dashboard starts first, so that health checks succeed during a long recovery and do not get the process
    // killed.
    let CoordinatorSettings { token, tls, join_command, advertised_host, .. } = service.settings.clone();
    let (status, backend, join_command) = (service.status.clone(), service.clone(), Some(join_command));
    let context = DashboardContext { status, backend, token, join_command, host: advertised_host };
    let url = dashboard.map(|listener| dashboard::spawn(context, listener, tls.as_ref())).transpose()?;
    block_in_place_if(true, || service.recover())?;

    let address = listener.local_addr()?;
    listener.set_nonblocking(true)?;
    let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?).with_nodelay(Some(true));
    let mut grpc = tokio::spawn(server.add_routes(routes(&service)?).serve_with_incoming(incoming));
    service.send(EventLoopInput::Serving);
    tracing::info!(%address, "Branchwork {} listening on {address}", version());
    url.into_iter().for_each(|url| tracing::info!(url, "The dashboard is at {url}"));
    while !stop.load(Ordering::Relaxed) {
        tokio::select! {
            served = &mut grpc => return Ok(served??),
            ended = &mut event_loop => return Ok(ended?),
            () = tokio::time::sleep(TICK) => {}
        }
    }
    tracing::info!("Stopping");
    service.send(EventLoopInput::Stop);
    Ok(event_loop.await?)
}

fn transport(settings: &CoordinatorSettings) -> Result<Server, BoxedServerError> {
    let server = Server::builder()
        .http2_keepalive_interval(Some(wire::KEEPALIVE_INTERVAL))
        .http2_keepalive_timeout(Some(wire::KEEPALIVE_TIMEOUT.max(settings.worker_timeout)));
    let Some(tls) = &settings.tls else { return Ok(server) };
    tls.check()?;
    let mut config = ServerTlsConfig::new().identity(Identity::from_pem(&tls.identity.certificate, &tls.identity.key));
    if let Some(authorities) = &tls.client_authorities {
        config = config.client_ca_root(Certificate::from_pem(authorities));
    }
    Ok(server.tls_config(config.timeout(wire::KEEPALIVE_TIMEOUT))?)
}

/// The gRPC services. Only the health service answers without the token, because health checks do not have it.
fn routes(service: &Arc<JobService>) -> Result<Routes, BoxedServerError> {
    let token = service.settings.token.clone();
    let guard = move |request| check_token(token.as_ref(), request);
    let (for_workers, for_clients) = (guard.clone(), guard.clone());
    let workers =
        WorkersServer::new(WorkerRpcHandler::new(service.clone())).max_decoding_message_size(wire::MAX_MESSAGE_BYTES);
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(wire::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(Routes::new(tonic_health::server::health_reporter().1)
        .add_service(InterceptedService::new(workers, move |request| {
            for_workers(request).and_then(wire::check_version)
        }))
        .add_service(InterceptedService::new(JobsServer::new(ClientRpcHandler::new(service.clone())), for_clients))
        .add_service(InterceptedService::new(reflection().build_v1()?, guard.clone()))
        .add_service(InterceptedService::new(reflection().build_v1alpha()?, guard)))
}

fn check_token(token: Option<&AuthToken>, request: Request<()>) -> Result<Request<()>, Status> {
    let header = request.metadata().get("authorization").map(|value| value.as_bytes());
    match (token, header) {
        (Some(_), None) => Err(Status::unauthenticated("the coordinator needs a token; set BRANCHWORK_TOKEN")),
        (Some(token), _) if !token.matches_header(header) => {
            Err(Status::unauthenticated("the coordinator has another token"))
        }
        _ => Ok(request),
    }
}
