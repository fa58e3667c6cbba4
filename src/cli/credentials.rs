//! The flags that say where a coordinator is and who may talk to it.

use std::net::{TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};

use clap::Args;

use super::{CommandError, flag_values};
use crate::Cluster;

/// Where a coordinator listens, and where clients look for it, unless a flag says otherwise.
pub const DEFAULT_COORDINATOR: &str = "127.0.0.1:7070";

/// The flags for the token and for TLS.
#[derive(Args, Clone)]
#[command(next_help_heading = "Security")]
pub struct CredentialFlags {
    /// The cluster's shared secret. Other users of this machine can see flags, so prefer the variable or --token-file
    #[arg(long, value_name = "SECRET", env = "BRANCHWORK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A file that holds the token; it overrides --token
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// The certificate authorities to trust, as a PEM file. On a coordinator, this turns on mutual TLS
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_CA")]
    tls_ca: Option<PathBuf>,
    /// This process's own certificate chain, as a PEM file
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_CERT", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The private key for --tls-cert, as a PEM file
    #[arg(long, value_name = "FILE", env = "BRANCHWORK_TLS_KEY", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl CredentialFlags {
    /// Every file that a flag names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.token_file, &self.tls_ca, &self.tls_cert, &self.tls_key].into_iter().filter_map(Option::as_deref)
    }

    pub fn for_address(&self, coordinator: &str) -> Cluster {
        let Self { token, token_file, tls_ca, tls_cert, tls_key } = self.clone();
        Cluster { address: coordinator.into(), token, token_file, tls_ca, tls_cert, tls_key }
    }
}

/// The flags of a command that talks to a coordinator.
#[derive(Args)]
pub struct CoordinatorFlags {
    /// The coordinator's address
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", default_value = DEFAULT_COORDINATOR, value_parser = flag_values::address)]
    coordinator: String,
    #[command(flatten)]
    credentials: CredentialFlags,
}

impl CoordinatorFlags {
    pub fn cluster(&self) -> Cluster {
        self.credentials.for_address(&self.coordinator)
    }

    /// Every file that a flag names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.credentials.files()
    }
}

/// Opens a port. A non-loopback address is rejected unless `may_be_public` is set, as it is with a token or
/// `--insecure`.
pub fn listen(address: &str, may_be_public: bool) -> Result<TcpListener, CommandError> {
    let cannot_listen = |error| format!("cannot listen on {address}: {error}");
    let addresses: Vec<_> = address.to_socket_addrs().map_err(cannot_listen).map_err(CommandError::usage)?.collect();
    if !may_be_public && !addresses.iter().all(|address| address.ip().to_canonical().is_loopback()) {
        return Err(CommandError::usage(format!(
            "anyone who can reach {address} could read and control solves; set a token in BRANCHWORK_TOKEN or, on a \
             network that you trust, add --insecure"
        )));
    }
    TcpListener::bind(&addresses[..]).map_err(cannot_listen).map_err(CommandError::other)
}
