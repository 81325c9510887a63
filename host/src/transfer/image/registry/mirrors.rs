//! The servers that are asked for an image, by our own flags and by Docker's and podman's settings.

use underlay_plugin_api::{Access, ProxyRule};

use super::endpoint::{Endpoint, Role};
use super::engines::{PodmanSettings, docker_mirrors, folders_of, with_ending};
use crate::basics::text;
use crate::transfer::fetch::Fetcher;
use crate::transfer::image::reference::{DEFAULT_REGISTRY, DEFAULT_REGISTRY_SERVERS, Name, is_on_loopback};
use crate::{Error, Result};

/// In the order to ask them. A `--mirror` stands in for the registry and for the engines' mirrors.
pub fn endpoints(fetcher: &Fetcher, name: &Name) -> Result<Vec<Endpoint>> {
    let mut servers = vec![name.registry.as_str()];
    servers.extend(DEFAULT_REGISTRY_SERVERS.iter().filter(|_| name.registry == DEFAULT_REGISTRY));
    let (mut mirrors, mut fallbacks) = (Vec::new(), Vec::new());
    for server in servers {
        for scheme in ["https", "http"] {
            let [own, fallback] =
                fetcher.addresses.at_mirrors(&format!("{scheme}://{server}/v2/{}", name.repository));
            mirrors.extend(own);
            fallbacks.extend(fallback);
        }
    }

    let required = |addresses: Vec<String>| {
        addresses.into_iter().map(|address| Endpoint::new(&address, Role::Authority))
    };
    let mut endpoints =
        if mirrors.is_empty() { by_engines(name)? } else { required(mirrors).collect::<Result<_>>()? };
    endpoints.extend(required(fallbacks).collect::<Result<Vec<_>>>()?);
    endpoints.iter().for_each(|endpoint| learn_route(fetcher, endpoint));
    Ok(endpoints)
}

/// The registry itself. A mirror only serves pulls.
pub fn own_endpoint(fetcher: &Fetcher, name: &Name) -> Result<Endpoint> {
    let endpoint = Endpoint::new(&address_of(&name.without_tag()), Role::Authority)?;
    learn_route(fetcher, &endpoint);
    Ok(endpoint)
}

fn learn_route(fetcher: &Fetcher, endpoint: &Endpoint) {
    let key = format!("registry {}", endpoint.server());
    fetcher.http.routes.learn(&key, access_to(endpoint));
    fetcher.http.routes.assign(endpoint.url.as_str(), &key);
}

/// The engines' mirrors, and then the registry.
fn by_engines(name: &Name) -> Result<Vec<Endpoint>> {
    let whole_name = name.without_tag();
    let (prefix, rule) = PodmanSettings::read()?.rule_for(&whole_name).unwrap_or_default();
    if rule.blocked {
        return Err(Error::bad_input(format!("This machine's `registries.conf` blocks `{prefix}`")));
    }
    let at = |location: &str| address_of(&format!("{location}{}", &whole_name[prefix.len()..]));

    let mut endpoints = Vec::new();
    for mirror in &rule.mirror {
        let is_for_digests = rule.mirror_by_digest_only || mirror.pull_from_mirror == "digest-only";
        endpoints.push(Endpoint::new(
            &at(&mirror.location),
            if is_for_digests { Role::CacheOfDigests } else { Role::Cache },
        )?);
    }
    for mirror in docker_mirrors().iter().filter(|_| name.registry == DEFAULT_REGISTRY) {
        endpoints.push(Endpoint::new(
            &format!("{}/v2/{}", mirror.trim_end_matches('/'), name.repository),
            Role::Cache,
        )?);
    }
    endpoints.push(Endpoint::new(
        &at(if rule.location.is_empty() { prefix } else { &rule.location }),
        Role::Authority,
    )?);
    Ok(endpoints)
}

/// The address of `SERVER/REPOSITORY`.
fn address_of(whole_name: &str) -> String {
    let (server, repository) = whole_name.split_once('/').unwrap_or((whole_name, ""));
    let server = if server == DEFAULT_REGISTRY { DEFAULT_REGISTRY_SERVERS[0] } else { server };
    format!("{}://{server}/v2/{repository}", if is_on_loopback(server) { "http" } else { "https" })
}

/// The certificates that the engines have for a server. No proxy can reach our loopback.
fn access_to(endpoint: &Endpoint) -> Access {
    let mut access = Access::default();
    for folder in folders_of("docker").chain(folders_of("containers")) {
        let folder = folder.join("certs.d").join(endpoint.server());
        access.certificate_files.extend(with_ending(&folder, "crt"));
        if let Some(certificate) = with_ending(&folder, "cert").next() {
            let parts =
                [certificate.with_extension("key"), certificate].map(|file| text::read(&file).ok().flatten());
            if let [Some(key), Some(certificate)] = parts {
                access.client_certificate = format!("{certificate}\n{key}");
            }
        }
    }
    if is_on_loopback(endpoint.server()) {
        access.proxy_rules.push(ProxyRule::new(endpoint.url.scheme(), endpoint.url.host_str(), None));
    }
    access
}
