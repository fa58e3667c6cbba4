//! The `coordinator` and `worker` commands.

use std::net::TcpListener;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use branchwork_coordinator::server::{Quotas, Settings, Tls, serve};
use branchwork_proto::wire::HEARTBEAT_INTERVAL;
use clap::Args;

use super::credentials::{Credentials, DEFAULT_COORDINATOR, Remote, listen};
use super::service::{Logging, stop_flag};
use super::{Failure, thread_count, units};
use crate::worker::host_name;

const DEFAULT_DASHBOARD: &str = "127.0.0.1:7071";

#[derive(Args)]
pub struct Coordinator {
    /// Where workers and clients connect; port 0 takes any free one
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_COORDINATOR, value_parser = units::address)]
    listen: String,
    /// Where the dashboard, its JSON and the metrics are served [default: 127.0.0.1:7071, if that is free]
    #[arg(long, value_name = "HOST:PORT", value_parser = units::address)]
    dashboard: Option<String>,
    /// Serve no dashboard
    #[arg(long, conflicts_with = "dashboard")]
    no_dashboard: bool,
    /// The address that the dashboard tells new workers to use [default: that of --listen]
    #[arg(long, value_name = "HOST:PORT", value_parser = units::address)]
    advertise: Option<String>,
    /// Keep jobs, results and checkpoints here, and go on from them after a restart
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// The longest time between a job's checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = units::seconds, requires = "state_dir")]
    checkpoint_interval: Duration,
    /// The memory for the open nodes of all jobs, beyond which some go to disk
    #[arg(long, value_name = "SIZE", default_value = "2GiB", value_parser = units::bytes)]
    memory_limit: u64,
    /// Drop a worker that is silent for this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = worker_timeout)]
    worker_timeout: Duration,
    /// Cancel the job of a `solve` that has been gone for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    client_timeout: Duration,
    /// Refuse a model that is larger than this when compressed
    #[arg(long, value_name = "SIZE", default_value = "2GiB", value_parser = units::bytes)]
    max_upload: u64,
    /// Refuse a model that is larger than this when unpacked
    #[arg(long, value_name = "SIZE", default_value = "8GiB", value_parser = units::bytes)]
    max_unpacked: u64,
    /// Refuse a job while this many are unfinished
    #[arg(long, value_name = "N", default_value = "1000")]
    max_jobs: NonZeroU32,
    /// Keep this many ended jobs, and remove older ones
    #[arg(long, value_name = "N", default_value = "1000")]
    keep_jobs: NonZeroU32,
    /// Allow an address beyond loopback with no token
    #[arg(long)]
    insecure: bool,
    #[command(flatten)]
    logging: Logging,
    #[command(flatten)]
    credentials: Credentials,
}

fn worker_timeout(text: &str) -> Result<Duration, &'static str> {
    units::seconds(text).ok().filter(|&timeout| timeout >= 2 * HEARTBEAT_INTERVAL).ok_or("it takes 1 second or more")
}

impl Coordinator {
    pub fn run(self) -> Result<(), Failure> {
        self.logging.start();
        let (token, tls) = (self.credentials.of(&self.listen).read_token()?, self.tls()?);
        let guarded = self.insecure || token.is_some();
        let listener = listen(&self.listen, guarded)?;
        let dashboard = match &self.dashboard {
            Some(address) => Some(listen(address, guarded)?),
            None if self.no_dashboard => None,
            None => listen(DEFAULT_DASHBOARD, guarded)
                .inspect_err(|_| {
                    tracing::warn!("There is no dashboard, because its default port is taken; see --dashboard")
                })
                .ok(),
        };
        // Each worker holds a connection. If the limit cannot be raised, fewer can join.
        let _ = rlimit::increase_nofile_limit(u64::MAX);
        let advertised = self.advertised(&listener)?;
        let settings = Settings {
            join_command: join_command(&advertised, token.is_some(), tls.as_ref()),
            advertised_host: host_of(&advertised).into(),
            token,
            tls,
            state_dir: self.state_dir,
            checkpoint_interval: self.checkpoint_interval,
            memory_limit: self.memory_limit,
            worker_timeout: self.worker_timeout,
            client_timeout: self.client_timeout,
            quotas: Quotas {
                upload_bytes: self.max_upload,
                unpacked_bytes: self.max_unpacked,
                open_jobs: self.max_jobs.get() as usize,
                ended_jobs: self.keep_jobs.get() as usize,
            },
        };
        let stop = stop_flag()?;
        serve(settings, listener, dashboard, &stop).map_err(Failure::other)
    }

    fn tls(&self) -> Result<Option<Tls>, Failure> {
        let own = self.credentials.of(&self.listen);
        match (own.read_identity()?, own.read_authorities()?) {
            (Some(identity), client_authorities) => {
                let tls = Tls { identity, client_authorities };
                tls.check().map(|()| Some(tls)).map_err(Failure::usage)
            }
            (None, Some(_)) => Err(Failure::usage("on a coordinator, --tls-ca needs --tls-cert and --tls-key")),
            (None, None) => Ok(None),
        }
    }

    fn advertised(&self, listener: &TcpListener) -> Result<String, Failure> {
        let bound = listener.local_addr().map_err(Failure::other)?;
        let host = if bound.ip().is_unspecified() { host_name() } else { host_of(&self.listen).into() };
        Ok(self.advertise.clone().unwrap_or(format!("{host}:{}", bound.port())))
    }
}

fn host_of(address: &str) -> &str {
    address.rsplit_once(':').map_or("", |(host, _)| host)
}

fn join_command(address: &str, has_token: bool, tls: Option<&Tls>) -> String {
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

#[derive(Args)]
pub struct Worker {
    /// The number of compute threads [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroU32>,
    #[command(flatten)]
    logging: Logging,
    #[command(flatten)]
    remote: Remote,
}

impl Worker {
    pub fn run(self) -> Result<(), Failure> {
        self.logging.start();
        let worker = crate::Worker::new(self.remote.cluster()).threads(self.threads.map_or(0, NonZeroU32::get));
        Ok(worker.run(&*stop_flag()?)?)
    }
}
