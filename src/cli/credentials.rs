//! The flags that say where a coordinator is and who may talk to it.

use std::net::{TcpListener, ToSocketAddrs};
use std::path::PathBuf;

use clap::Args;

use super::{Failure, units};
use crate::Cluster;

pub const DEFAULT_COORDINATOR: &str = "127.0.0.1:7070";

#[derive(Args, Clone)]
#[command(next_help_heading = "Security")]
pub struct Credentials {
    /// The cluster's shared secret. Other users of this machine can read a flag, so prefer the variable or a file
    #[arg(long, value_name = "SECRET", env = "BRANCHWORK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A file that holds the token; it overrides --token
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// The PEM certificates of the authorities that sign the other side's. On a coordinator, this asks for mutual TLS
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_CA")]
    tls_ca: Option<PathBuf>,
    /// This process's own PEM certificate chain
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_CERT", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of that certificate
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_KEY", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl Credentials {
    pub fn of(&self, coordinator: &str) -> Cluster {
        let Self { token, token_file, tls_ca, tls_cert, tls_key } = self.clone();
        Cluster { address: coordinator.into(), token, token_file, tls_ca, tls_cert, tls_key }
    }
}

/// The flags of a command that talks to a coordinator.
#[derive(Args)]
pub struct Remote {
    /// The coordinator
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", default_value = DEFAULT_COORDINATOR, value_parser = units::address)]
    coordinator: String,
    #[command(flatten)]
    credentials: Credentials,
}

impl Remote {
    pub fn cluster(&self) -> Cluster {
        self.credentials.of(&self.coordinator)
    }
}

/// Opens a port. One beyond loopback has to be `guarded`, by a token or by the user's word.
pub fn listen(address: &str, guarded: bool) -> Result<TcpListener, Failure> {
    let cannot_listen = |error| format!("cannot listen on {address}: {error}");
    let addresses: Vec<_> = address.to_socket_addrs().map_err(cannot_listen).map_err(Failure::usage)?.collect();
    if !guarded && !addresses.iter().all(|address| address.ip().to_canonical().is_loopback()) {
        return Err(Failure::usage(format!(
            "anyone who can reach {address} could read and steer solves; set a token in BRANCHWORK_TOKEN or, on a \
             network that you trust, add --insecure"
        )));
    }
    TcpListener::bind(&addresses[..]).map_err(cannot_listen).map_err(Failure::other)
}
