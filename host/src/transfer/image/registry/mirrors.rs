//! The servers that are asked for an image, by our own flags and by Docker's and podman's settings.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use underlay_plugin_api::{Access, ProxyRule};
use url::{Host, Url};

use super::endpoint::Endpoint;
use crate::basics::text;
use crate::os::files;
use crate::transfer::fetch::Fetcher;
use crate::transfer::image::reference::{DEFAULT_REGISTRY, DEFAULT_REGISTRY_SERVERS, Name};
use crate::{Context, Error, Result};

/// A `[[registry]]` of containers-registries.conf(5).
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Rule {
    prefix: Option<String>,
    location: String,
    blocked: bool,
    mirror_by_digest_only: bool,
    mirror: Vec<RuleMirror>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct RuleMirror {
    location: String,
    pull_from_mirror: String,
}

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

    let required =
        |addresses: Vec<String>| addresses.into_iter().map(|address| Endpoint::new(&address, false));
    let mut endpoints =
        if mirrors.is_empty() { by_engines(name)? } else { required(mirrors).collect::<Result<_>>()? };
    endpoints.extend(required(fallbacks).collect::<Result<Vec<_>>>()?);
    for endpoint in &endpoints {
        let key = format!("registry {}", endpoint.server());
        fetcher.http.routes.learn(&key, access_to(endpoint));
        fetcher.http.routes.assign(endpoint.url.as_str(), &key);
    }
    Ok(endpoints)
}

/// The engines' mirrors, and then the registry.
fn by_engines(name: &Name) -> Result<Vec<Endpoint>> {
    let whole_name = format!("{}/{}", name.registry, name.repository);
    let (prefix, rule) = podman_rule(&whole_name)?.unwrap_or_default();
    if rule.blocked {
        return Err(Error::bad_input(format!("This machine's `registries.conf` blocks `{prefix}`")));
    }
    let at = |location: &str| address_of(&format!("{location}{}", &whole_name[prefix.len()..]));

    let mut endpoints = Vec::new();
    // Such a mirror may be behind on tags, and one list of endpoints serves both tags and digests.
    let takes_tags =
        |mirror: &&RuleMirror| !rule.mirror_by_digest_only && mirror.pull_from_mirror != "digest-only";
    for mirror in rule.mirror.iter().filter(|mirror| name.tag.is_none() || takes_tags(mirror)) {
        endpoints.push(Endpoint::new(&at(&mirror.location), true)?);
    }
    for mirror in docker_mirrors().iter().filter(|_| name.registry == DEFAULT_REGISTRY) {
        endpoints
            .push(Endpoint::new(&format!("{}/v2/{}", mirror.trim_end_matches('/'), name.repository), true)?);
    }
    endpoints
        .push(Endpoint::new(&at(if rule.location.is_empty() { &prefix } else { &rule.location }), false)?);
    Ok(endpoints)
}

/// The address of `SERVER/REPOSITORY`.
fn address_of(whole_name: &str) -> String {
    let (server, repository) = whole_name.split_once('/').unwrap_or((whole_name, ""));
    let server = if server == DEFAULT_REGISTRY { DEFAULT_REGISTRY_SERVERS[0] } else { server };
    let is_local = Url::parse(&format!("http://{server}")).is_ok_and(|url| is_on_loopback(&url));
    format!("{}://{server}/v2/{repository}", if is_local { "http" } else { "https" })
}

fn is_on_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// An engine's folders of settings: the system's, and then the user's.
fn settings_of(engine: &'static str) -> impl Iterator<Item = PathBuf> {
    let of_user = files::xdg_directory("XDG_CONFIG_HOME", ".config");
    [Some("/etc".into()), of_user].into_iter().flatten().map(move |folder: PathBuf| folder.join(engine))
}

/// The daemon's file is often for root alone, and is then passed over.
fn docker_mirrors() -> Vec<String> {
    let listed_in = |folder: PathBuf| -> Option<Vec<String>> {
        let settings: serde_json::Value =
            serde_json::from_str(&text::read(&folder.join("daemon.json")).ok()??).ok()?;
        serde_json::from_value(settings.get("registry-mirrors")?.clone()).ok()
    };
    settings_of("docker").filter_map(listed_in).flatten().collect()
}

/// The rule with the longest prefix of `whole_name`, and that prefix. A later file's rule replaces an earlier one's.
fn podman_rule(whole_name: &str) -> Result<Option<(String, Rule)>> {
    let mut paths = Vec::new();
    for folder in settings_of("containers") {
        paths.push(folder.join("registries.conf"));
        paths.extend(with_ending(&folder.join("registries.conf.d"), "conf"));
    }
    paths.extend(std::env::var_os("CONTAINERS_REGISTRIES_CONF").map(Into::into));

    let mut rules = IndexMap::new();
    for path in paths.iter().filter(|path| path.is_file()) {
        for rule in rules_in(path).context(|| format!("Cannot read `{}`", path.display()))? {
            rules.insert(rule.prefix.clone().unwrap_or_else(|| rule.location.clone()), rule);
        }
    }
    let server = whole_name.split('/').next().unwrap_or_default();
    let matching = rules.into_iter().filter_map(|(prefix, rule)| match prefix.strip_prefix('*') {
        Some(domain) => server.ends_with(domain).then_some((domain.len(), server.into(), rule)),
        None => Path::new(whole_name)
            .starts_with(&prefix)
            .then(|| (prefix.len(), prefix.trim_end_matches('/').into(), rule)),
    });
    Ok(matching.max_by_key(|(length, ..)| *length).map(|(_, prefix, rule)| (prefix, rule)))
}

fn rules_in(path: &Path) -> Result<Vec<Rule>> {
    #[derive(Deserialize)]
    struct Settings {
        #[serde(default)]
        registry: Vec<Rule>,
    }
    Ok(toml::from_str::<Settings>(&text::read(path)?.unwrap_or_default())?.registry)
}

/// The certificates that the engines have for a server. No proxy can reach our loopback.
fn access_to(endpoint: &Endpoint) -> Access {
    let mut access = Access::default();
    for folder in settings_of("docker").chain(settings_of("containers")) {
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
    if is_on_loopback(&endpoint.url) {
        access.proxy_rules.push(ProxyRule::new(endpoint.url.scheme(), endpoint.url.host_str(), None));
    }
    access
}

fn with_ending(folder: &Path, ending: &'static str) -> impl Iterator<Item = PathBuf> + use<> {
    files::list(folder).into_iter().filter(move |file| file.extension().is_some_and(|own| own == ending))
}
