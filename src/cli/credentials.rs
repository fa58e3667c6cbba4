//! The flags that say where a coordinator is and who may talk to it.

use std::net::{TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};

use branchwork_proto::{Access, Identity, Token};
use clap::Args;

use super::{Failure, units};

pub const DEFAULT_COORDINATOR: &str = "127.0.0.1:7070";

#[derive(Args)]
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

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    std::fs::read(path).map_err(|error| Failure::usage(format!("cannot read {}: {error}", path.display())))
}

fn read_pem(path: &Path, label: &str) -> Result<Vec<u8>, Failure> {
    let missing = || Failure::usage(format!("{} holds no {} in PEM", path.display(), label.to_lowercase()));
    Some(read(path)?).filter(|pem| String::from_utf8_lossy(pem).contains(&format!("{label}-----"))).ok_or_else(missing)
}

impl Credentials {
    /// An empty variable counts as none.
    pub fn token(&self) -> Result<Option<Token>, Failure> {
        let Some(path) = &self.token_file else {
            let secret = self.token.as_deref().filter(|secret| !secret.is_empty());
            return secret.map(Token::new).transpose().map_err(Failure::usage);
        };
        let token = Token::new(&String::from_utf8_lossy(&read(path)?));
        token.map(Some).map_err(|flaw| Failure::usage(format!("{}: {flaw}", path.display())))
    }

    pub fn identity(&self) -> Result<Option<Identity>, Failure> {
        let Some((certificate, key)) = self.tls_cert.as_ref().zip(self.tls_key.as_ref()) else { return Ok(None) };
        Ok(Some(Identity { certificate: read_pem(certificate, "CERTIFICATE")?, key: read_pem(key, "PRIVATE KEY")? }))
    }

    pub fn authorities(&self) -> Result<Option<Vec<u8>>, Failure> {
        self.tls_ca.as_deref().map(|path| read_pem(path, "CERTIFICATE")).transpose()
    }

    pub fn access(&self, coordinator: &str) -> Result<Access, Failure> {
        let access = self.token()?.into_iter().fold(Access::new(coordinator), Access::with_token);
        match (self.authorities()?, self.identity()?) {
            (Some(authorities), identity) => Ok(access.with_tls(authorities, identity)),
            (None, Some(_)) => Err(Failure::usage("--tls-cert needs --tls-ca, by which the coordinator is checked")),
            (None, None) => Ok(access),
        }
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
    pub fn access(&self) -> Result<Access, Failure> {
        self.credentials.access(&self.coordinator)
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
