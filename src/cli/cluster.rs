//! The `coordinator` and `worker` commands.

use std::net::TcpListener;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use branchwork_proto::wire::HEARTBEAT_INTERVAL;
use branchwork_server::grpc::{CoordinatorSettings, JobQuotas, ServerTlsSettings, serve};
use clap::Args;

use super::credentials::{CoordinatorFlags, CredentialFlags, DEFAULT_COORDINATOR, listen};
use super::service::{ServiceLogFlags, stop_flag};
use super::{CommandError, flag_values};
use crate::worker::host_name;

/// Where the dashboard is served without `--dashboard`.
const DEFAULT_DASHBOARD: &str = "127.0.0.1:7071";

/// The arguments of `branchwork coordinator`.
#[derive(Args)]
pub struct CoordinatorCommand {
    /// The address that workers and clients connect to; port 0 picks a free port
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_COORDINATOR, value_parser = flag_values::address)]
    listen: String,
    /// The address of the dashboard, its JSON API and the metrics [default: 127.0.0.1:7071, if that is free]
    #[arg(long, value_name = "HOST:PORT", value_parser = flag_values::address)]
    dashboard: Option<String>,
    /// Serve no dashboard
    #[arg(long, conflicts_with = "dashboard")]
    no_dashboard: bool,
    /// The address shown in the dashboard's command for adding a worker [default: that of --listen]
    #[arg(long, value_name = "HOST:PORT", value_parser = flag_values::address)]
    advertise: Option<String>,
    /// Keep jobs, results and checkpoints in this directory, and resume from them after a restart
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// The longest time between a job's checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = flag_values::seconds, requires = "state_dir")]
    checkpoint_interval: Duration,
    /// The memory for the open nodes of all jobs. Beyond it, nodes are moved to disk
    #[arg(long, value_name = "SIZE", default_value = "2GiB", value_parser = flag_values::bytes)]
    memory_limit: u64,
    /// Treat a worker as lost once it has sent nothing for this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = worker_timeout)]
    worker_timeout: Duration,
    /// Cancel the job of a `solve` command that has been disconnected for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = flag_values::seconds)]
    client_timeout: Duration,
    /// Reject a model that is larger than this when compressed
    #[arg(long, value_name = "SIZE", default_value = "2GiB", value_parser = flag_values::bytes)]
    max_upload: u64,
    /// Reject a model that is larger than this when unpacked
    #[arg(long, value_name = "SIZE", default_value = "8GiB", value_parser = flag_values::bytes)]
    max_unpacked: u64,
    /// Reject new jobs while this many are unfinished
    #[arg(long, value_name = "N", default_value = "1000")]
    max_jobs: NonZeroU32,
    /// Keep this many ended jobs, and remove older ones
    #[arg(long, value_name = "N", default_value = "1000")]
    keep_jobs: NonZeroU32,
    /// Allow listening on a non-loopback address without a token
    #[arg(long)]
    insecure: bool,
    #[command(flatten)]
    logging: ServiceLogFlags,
    #[command(flatten)]
    credentials: CredentialFlags,
}

fn worker_timeout(text: &str) -> Result<Duration, &'static str> {
    flag_values::seconds(text)
        .ok()
        .filter(|&timeout| timeout >= 2 * HEARTBEAT_INTERVAL)
        .ok_or("it takes 1 second or more")
}

impl CoordinatorCommand {
    pub fn run(self) -> Result<(), CommandError> {
        self.logging.start();
        let (token, tls) = (self.credentials.for_address(&self.listen).read_token()?, self.tls()?);
        let may_be_public = self.insecure || token.is_some();
        let listener = listen(&self.listen, may_be_public)?;
        let dashboard = match &self.dashboard {
            Some(address) => Some(listen(address, may_be_public)?),
            None if self.no_dashboard => None,
            None => listen(DEFAULT_DASHBOARD, may_be_public)
                .inspect_err(|_| {
                    tracing::warn!("There is no dashboard, because its default port is taken; see --dashboard")
                })
                .ok(),
        };
        // Each worker holds a connection. If the limit cannot be raised, fewer can join.
        let _ = rlimit::increase_nofile_limit(u64::MAX);
        let advertised = self.advertised(&listener)?;
        let settings = CoordinatorSettings {
            join_command: join_command(&advertised, token.is_some(), tls.as_ref()),
            advertised_host: host_of(&advertised).into(),
            token,
            tls,
            state_dir: self.state_dir,
            checkpoint_interval: self.checkpoint_interval,
            memory_limit: self.memory_limit,
            worker_timeout: self.worker_timeout,
            client_timeout: self.client_timeout,
            quotas: JobQuotas {
                upload_bytes: self.max_upload,
                unpacked_bytes: self.max_unpacked,
                open_jobs: self.max_jobs.get() as usize,
                ended_jobs: self.keep_jobs.get() as usize,
            },
        };
        let stop = stop_flag()?;
        serve(settings, listener, dashboard, &stop).map_err(CommandError::other)
    }

    fn tls(&self) -> Result<Option<ServerTlsSettings>, CommandError> {
        let credentials = self.credentials.for_address(&self.listen);
        match (credentials.read_identity()?, credentials.read_authorities()?) {
            (Some(identity), client_authorities) => {
                let tls = ServerTlsSettings { identity, client_authorities };
                tls.check().map(|()| Some(tls)).map_err(CommandError::usage)
            }
            (None, Some(_)) => Err(CommandError::usage("on a coordinator, --tls-ca needs --tls-cert and --tls-key")),
            (None, None) => Ok(None),
        }
    }

    /// The address that other machines can reach the coordinator at.
    fn advertised(&self, listener: &TcpListener) -> Result<String, CommandError> {
        let bound = listener.local_addr().map_err(CommandError::other)?;
        let host = if bound.ip().is_unspecified() { host_name() } else { host_of(&self.listen).into() };
        Ok(self.advertise.clone().unwrap_or(format!("{host}:{}", bound.port())))
    }
}

fn host_of(address: &str) -> &str {
    address.rsplit_once(':').map_or("", |(host, _)| host)
}

/// The shell command that starts a worker for this coordinator.
fn join_command(address: &str, has_token: bool, tls: Option<&ServerTlsSettings>) -> String {
    let is_plain = address.chars().all(|c| c.is_ascii_alphanumeric() || ".:-_".contains(c));
    let address = if is_plain { address.into() } else { format!("'{}'", address.replace('\'', r"'\''")) };
    let flags = [
        (has_token, " --token-file token"),
        (tls.is_some(), " --tls-ca ca.pem"),
        (tls.is_some_and(|tls| tls.client_authorities.is_some()), " --tls-cert worker.pem --tls-key worker.key"),
    ];
    let flags: String = flags.into_iter().filter_map(|(needed, flag)| needed.then_some(flag)).collect();
    format!("branchwork worker --coordinator {address}{flags}")
}

/// The arguments of `branchwork worker`.
#[derive(Args)]
pub struct WorkerCommand {
    /// The number of compute threads [default: the cores available]
    #[arg(long, value_name = "N", value_parser = flag_values::thread_count)]
    threads: Option<NonZeroU32>,
    #[command(flatten)]
    logging: ServiceLogFlags,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

impl WorkerCommand {
    pub fn run(self) -> Result<(), CommandError> {
        self.logging.start();
        let worker = crate::Worker::new(self.coordinator.cluster()).threads(self.threads.map_or(0, NonZeroU32::get));
        Ok(worker.run(&*stop_flag()?)?)
    }
}
