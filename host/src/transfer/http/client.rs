//! Sets up the HTTP client, and the certificates that it trusts.

use std::sync::Arc;
use std::time::Duration;

use reqwest::blocking::Client;
use rustls::{ClientConfig, RootCertStore};

use crate::{Context, Result};

/// A client that follows redirects and takes its proxies from the usual variables.
pub fn build(timeout: Duration) -> Result<Client> {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone")]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    let mut tls = ClientConfig::builder_with_provider(cryptography)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(trusted_roots())
        .with_no_client_auth();
    tls.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Client::builder()
        .tls_backend_preconfigured(tls)
        .user_agent(concat!("underlay/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(timeout)
        // The blocking client applies this to each read, so a long download is not cut off.
        .timeout(timeout)
        .http2_adaptive_window(true)
        .build()
        .context(|| "Cannot set up the HTTP client")
}

/// `SSL_CERT_FILE` or the system's roots, and bundled ones on an image that has none.
fn trusted_roots() -> RootCertStore {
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
}
