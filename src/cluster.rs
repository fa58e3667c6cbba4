//! Where a coordinator is, and the credentials that it asks for.

use std::path::{Path, PathBuf};

use branchwork_proto::{AuthToken, CoordinatorAccess, TlsIdentity};

use crate::Error;

/// A coordinator's address with its credentials. Files are read when a connection is made.
#[derive(Clone, Default)]
pub struct Cluster {
    pub(crate) address: String,
    pub(crate) token: Option<String>,
    pub(crate) token_file: Option<PathBuf>,
    pub(crate) tls_ca: Option<PathBuf>,
    pub(crate) tls_cert: Option<PathBuf>,
    pub(crate) tls_key: Option<PathBuf>,
}

/// Reads an environment variable. An empty one counts as unset.
fn environment_variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Cluster {
    /// The coordinator at `HOST:PORT`, with the credentials that the command line would take from the environment.
    pub fn at(address: impl Into<String>) -> Self {
        let path = |name| environment_variable(name).map(PathBuf::from);
        Self {
            address: address.into(),
            token: environment_variable("BRANCHWORK_TOKEN").map(|token| token.to_string_lossy().into()),
            token_file: path("BRANCHWORK_TOKEN_FILE"),
            tls_ca: path("BRANCHWORK_TLS_CA"),
            tls_cert: path("BRANCHWORK_TLS_CERT"),
            tls_key: path("BRANCHWORK_TLS_KEY"),
        }
    }

    pub(crate) fn from_environment() -> Option<Self> {
        environment_variable("BRANCHWORK_COORDINATOR").map(|address| Self::at(address.to_string_lossy()))
    }

    /// Uses this shared secret.
    pub fn token(self, secret: impl Into<String>) -> Self {
        Self { token: Some(secret.into()), token_file: None, ..self }
    }

    /// Connects by TLS, and trusts the authorities whose certificates this PEM file holds.
    pub fn tls(self, authorities: impl Into<PathBuf>) -> Self {
        Self { tls_ca: Some(authorities.into()), ..self }
    }

    /// For mutual TLS, the PEM files of this process's certificate chain and of its private key.
    pub fn identity(self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { tls_cert: Some(certificate.into()), tls_key: Some(key.into()), ..self }
    }

    pub(crate) fn read_token(&self) -> Result<Option<AuthToken>, Error> {
        let Some(path) = &self.token_file else {
            let secret = self.token.as_deref().filter(|secret| !secret.is_empty());
            return secret.map(AuthToken::new).transpose().map_err(Error::refused);
        };
        let token = AuthToken::new(&String::from_utf8_lossy(&read(path)?));
        token.map(Some).map_err(|cause| Error::Refused(format!("{}: {cause}", path.display())))
    }

    pub(crate) fn read_identity(&self) -> Result<Option<TlsIdentity>, Error> {
        match (&self.tls_cert, &self.tls_key) {
            (Some(certificate), Some(key)) => Ok(Some(TlsIdentity {
                certificate: read_pem(certificate, "CERTIFICATE")?,
                key: read_pem(key, "PRIVATE KEY")?,
            })),
            (None, None) => Ok(None),
            _ => Err(Error::refused("BRANCHWORK_TLS_CERT and BRANCHWORK_TLS_KEY need each other")),
        }
    }

    pub(crate) fn read_authorities(&self) -> Result<Option<Vec<u8>>, Error> {
        self.tls_ca.as_deref().map(|path| read_pem(path, "CERTIFICATE")).transpose()
    }

    /// Reads the token and certificates that a connection needs.
    pub(crate) fn access(&self) -> Result<CoordinatorAccess, Error> {
        let access =
            self.read_token()?.into_iter().fold(CoordinatorAccess::new(&self.address), CoordinatorAccess::with_token);
        match (self.read_authorities()?, self.read_identity()?) {
            (Some(authorities), identity) => Ok(access.with_tls(authorities, identity)),
            (None, Some(_)) => Err(Error::refused("--tls-cert needs --tls-ca, by which the coordinator is verified")),
            (None, None) => Ok(access),
        }
    }
}

impl From<&str> for Cluster {
    fn from(address: &str) -> Self {
        Self::at(address)
    }
}

impl From<String> for Cluster {
    fn from(address: String) -> Self {
        Self::at(address)
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|error| Error::Refused(format!("cannot read {}: {error}", path.display())))
}

fn read_pem(path: &Path, label: &str) -> Result<Vec<u8>, Error> {
    let missing = || Error::Refused(format!("{} holds no {} in PEM", path.display(), label.to_lowercase()));
    Some(read(path)?).filter(|pem| String::from_utf8_lossy(pem).contains(&format!("{label}-----"))).ok_or_else(missing)
}
