//! The TLS configuration that the gRPC server and the dashboard share.

use std::sync::Arc;

use branchwork_proto::TlsIdentity;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

/// A coordinator's TLS certificate and key, and the authorities for mutual TLS.
#[derive(Clone)]
pub struct ServerTlsSettings {
    pub identity: TlsIdentity,
    /// Certificates in PEM. If they are given, every peer has to present a certificate that one of them has signed.
    pub client_authorities: Option<Vec<u8>>,
}

impl ServerTlsSettings {
    /// Returns an error that describes what is wrong with the certificates or the key, if anything.
    pub fn check(&self) -> Result<(), String> {
        self.server_config().map(drop)
    }

    pub(crate) fn server_config(&self) -> Result<ServerConfig, String> {
        let certificates =
            |pem: &[u8], what: &str| match CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>() {
                Ok(chain) if !chain.is_empty() => Ok(chain),
                _ => Err(format!("{what} holds no certificate in PEM")),
            };
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but it builds quickly with any C compiler"
        )]
        let provider = Arc::new(tokio_rustls::rustls::crypto::ring::default_provider());
        let builder = ServerConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?;
        let builder = match &self.client_authorities {
            None => builder.with_no_client_auth(),
            Some(pem) => {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(certificates(pem, "the file of client authorities")?);
                let verifier = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), provider).build();
                let verifier = verifier.map_err(|error| format!("the client authorities are unusable: {error}"))?;
                builder.with_client_cert_verifier(verifier)
            }
        };
        let key = PrivateKeyDer::from_pem_slice(&self.identity.key)
            .map_err(|_| "the key file holds no private key in PEM")?;
        let config = builder.with_single_cert(certificates(&self.identity.certificate, "the certificate file")?, key);
        config.map_err(|error| format!("the certificate and its key are unusable: {error}"))
    }
}
