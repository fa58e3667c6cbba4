//! The `coordinator` and `worker` commands.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::num::NonZeroU32;

use branchwork_proto::wire::version;
use clap::Args;

use super::{Failure, say, thread_count, threads_or_cores};

#[derive(Args)]
pub struct Coordinator {
    /// Where workers and clients connect; port 0 takes any free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7070", value_parser = address)]
    listen: String,
    /// Allow an address beyond loopback, although connections are neither authenticated nor encrypted
    #[arg(long)]
    insecure: bool,
}

impl Coordinator {
    pub fn run(self) -> Result<(), Failure> {
        let cannot_listen = |error| format!("cannot listen on {}: {error}", self.listen);
        let addresses: Vec<_> = self.listen.to_socket_addrs().map_err(cannot_listen).map_err(Failure::usage)?.collect();
        if !self.insecure && !addresses.iter().all(is_loopback) {
            return Err(Failure::usage(format!(
                "anyone who can reach {} could read models and forge answers; on a network that you trust, add --insecure",
                self.listen
            )));
        }
        let listener = TcpListener::bind(&addresses[..]).map_err(cannot_listen).map_err(Failure::other)?;
        say(&format!("Branchwork {} listening on {}", version(), listener.local_addr().map_err(Failure::other)?));
        branchwork_coordinator::server::serve(listener, say).map_err(Failure::other)
    }
}

fn is_loopback(address: &SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

#[derive(Args)]
pub struct Worker {
    /// The coordinator to work for
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", value_parser = address)]
    coordinator: String,
    /// The number of compute threads [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroU32>,
}

impl Worker {
    pub fn run(self) -> Result<(), Failure> {
        let name = format!("{}, process {}", gethostname::gethostname().to_string_lossy(), std::process::id());
        let threads = threads_or_cores(self.threads).get();
        Err(Failure::other(branchwork_worker::work_for(&self.coordinator, &name, threads, say)))
    }
}

pub fn address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("it takes HOST:PORT, such as 127.0.0.1:7070"),
    }
}
