//! Sets up an HTTP client.

use std::sync::Arc;
use std::time::Duration;

use reqwest::blocking::Client;
use reqwest::{NoProxy, Proxy};
use rustls::ClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use underlay_plugin_api::{Access, ProxyRule};

use super::trust::Verifier;
use crate::{Context, Result};

/// A client that follows redirects. Unless `rule` or `access` names a proxy, it takes those of the usual variables.
pub fn build(
    timeout: Duration,
    access: &Access,
    rule: Option<&ProxyRule>,
    unchecked_host: Option<String>,
) -> Result<Client> {
    let mut client = Client::builder()
        .tls_backend_preconfigured(tls(access, unchecked_host)?)
        .user_agent(concat!("underlay/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(timeout)
        // The blocking client applies this to each read, so a long download is not cut off.
        .timeout(timeout)
        .http2_adaptive_window(true);
    let through = |proxy: &String| Proxy::all(proxy).context(|| format!("Cannot use the proxy {proxy}"));
    client = match (rule, &access.proxy) {
        (Some(ProxyRule { proxy: None, .. }), _) => client.no_proxy(),
        (Some(ProxyRule { proxy: Some(proxy), host: None, .. }), _) => {
            client.proxy(through(proxy)?.no_proxy(NoProxy::from_env()))
        }
        (Some(ProxyRule { proxy: Some(proxy), .. }), _) | (None, Some(proxy)) => {
            client.proxy(through(proxy)?)
        }
        (None, None) => client,
    };
    client.build().context(|| "Cannot set up the HTTP client")
}

fn tls(access: &Access, unchecked_host: Option<String>) -> Result<ClientConfig> {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone")]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    let of_files = access
        .certificate_files
        .iter()
        .flat_map(CertificateDer::pem_file_iter)
        .flat_map(|each| each.map_while(Result::ok));
    let own = certificates(&access.certificates).into_iter().chain(of_files).collect();
    let verifier = Verifier::new(own, unchecked_host, cryptography.clone())?;
    let builder = ClientConfig::builder_with_provider(cryptography)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut tls = match access.client_certificate.as_str() {
        "" => builder.with_no_client_auth(),
        pem => {
            let key = PrivateKeyDer::from_pem_slice(pem.as_bytes());
            let key = key.context(|| "The client certificate's file has no private key that can be read")?;
            builder
                .with_client_auth_cert(certificates(pem), key)
                .context(|| "Cannot use the client certificate")?
        }
    };
    tls.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(tls)
}

fn certificates(pem: &str) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(pem.as_bytes()).flatten().collect()
}
