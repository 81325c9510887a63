//! Which servers' certificates are accepted.

use std::sync::{Arc, LazyLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme};

use crate::Result;

/// `SSL_CERT_FILE` or the system's roots, and bundled ones on an image that has none.
static SYSTEM_ROOTS: LazyLock<RootCertStore> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs();
    for error in &found.errors {
        tracing::debug!("Skipped some certificates: {error}");
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(found.certs);
    if roots.is_empty() {
        roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    }
    roots
});

/// The usual checks, and the two exceptions that a user's settings can make.
#[derive(Debug)]
pub struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    /// The certificates that the user trusts beside the system's.
    own: Vec<CertificateDer<'static>>,
    unchecked_host: Option<String>,
}

impl Verifier {
    pub fn new(
        own: Vec<CertificateDer<'static>>,
        unchecked_host: Option<String>,
        cryptography: Arc<CryptoProvider>,
    ) -> Result<Self> {
        let mut roots = SYSTEM_ROOTS.clone();
        roots.add_parsable_certificates(own.clone());
        let usual = WebPkiServerVerifier::builder_with_provider(roots.into(), cryptography).build()?;
        Ok(Self { usual, own, unchecked_host })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        server: &ServerName,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.unchecked_host.as_deref() == Some(&server.to_str()) {
            return Ok(ServerCertVerified::assertion());
        }
        match self.usual.verify_server_cert(certificate, intermediates, server, ocsp_response, now) {
            // `openssl req -x509` marks a server's own certificate as an authority, which OpenSSL accepts and
            // webpki does not. webpki has checked its dates by then, and they have errors of their own.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if self.own.contains(certificate) =>
            {
                verify_server_name(&ParsedCertificate::try_from(certificate)?, server)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
