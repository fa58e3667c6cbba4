//! The address of a coordinator, and the credentials for connecting to it: a bearer token and TLS certificates.

use std::fmt;

/// A shared secret that authenticates clients and workers. It is never printed, not even through `Debug`.
#[derive(Clone)]
pub struct AuthToken(String);

impl AuthToken {
    /// Surrounding white space is dropped, since files of secrets tend to end in a newline.
    pub fn new(secret: &str) -> Result<Self, &'static str> {
        let secret = secret.trim_start_matches('\u{feff}').trim();
        if secret.is_empty() || !secret.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a token is one or more ASCII letters, digits and punctuation marks, with no spaces");
        }
        Ok(Self(secret.into()))
    }

    pub fn into_secret(self) -> String {
        self.0
    }

    /// The value of an `authorization` header.
    pub(crate) fn header(&self) -> String {
        format!("Bearer {}", self.0)
    }

    /// Whether an `authorization` header carries this token. Comparing BLAKE3 hashes takes constant time, and does not
    /// reveal the token's length.
    pub fn matches_header(&self, header: Option<&[u8]>) -> bool {
        let credentials = header.and_then(|header| header.split_at_checked("Bearer ".len()));
        credentials.is_some_and(|(scheme, secret)| {
            scheme.eq_ignore_ascii_case(b"Bearer ") && blake3::hash(secret) == blake3::hash(self.0.as_bytes())
        })
    }
}

impl fmt::Debug for AuthToken {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// A certificate chain with its private key, both in PEM.
#[derive(Clone)]
pub struct TlsIdentity {
    pub certificate: Vec<u8>,
    pub key: Vec<u8>,
}

/// What a TLS connection needs.
#[derive(Clone)]
pub(crate) struct ClientTlsCredentials {
    /// The PEM certificates of the authorities to trust.
    pub authorities: Vec<u8>,
    /// The client's own certificate, for mutual TLS.
    pub identity: Option<TlsIdentity>,
}

/// A coordinator's address, with the credentials that it requires.
#[derive(Clone)]
pub struct CoordinatorAccess {
    pub(crate) address: String,
    pub(crate) token: Option<AuthToken>,
    pub(crate) tls: Option<ClientTlsCredentials>,
}

impl CoordinatorAccess {
    /// The coordinator at `HOST:PORT`.
    pub fn new(address: impl Into<String>) -> Self {
        Self { address: address.into(), token: None, tls: None }
    }

    pub fn with_token(self, token: AuthToken) -> Self {
        Self { token: Some(token), ..self }
    }

    /// Connects by TLS, and trusts the authorities whose PEM certificates these are. Mutual TLS needs an `identity`.
    pub fn with_tls(self, authorities: Vec<u8>, identity: Option<TlsIdentity>) -> Self {
        Self { tls: Some(ClientTlsCredentials { authorities, identity }), ..self }
    }

    pub fn address(&self) -> &str {
        &self.address
    }
}

impl From<&str> for CoordinatorAccess {
    fn from(address: &str) -> Self {
        Self::new(address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_matches_only_itself_and_is_never_printed() {
        let token = AuthToken::new("s3cret\r\n").unwrap();
        let headers =
            ["Bearer s3cret", "bearer s3cret", "Bearer s3cre", "Bearer s3crets", "Digest s3cret", "s3cret", ""];
        assert_eq!(
            headers.map(|header| token.matches_header(Some(header.as_bytes()))),
            [true, true, false, false, false, false, false]
        );
        assert!(!token.matches_header(None) && !format!("{token:?}").contains("s3cret"));
        assert!(["", " ", "two words", "größe"].iter().all(|secret| AuthToken::new(secret).is_err()));
    }
}
