//! How apt would reach its servers. The network is the machine's, so its settings count, and the target's logins too.

use std::collections::BTreeSet;

use underlay_plugin_api::{Access, Command, Host, Login, ProxyRule, Result};
use url::Url;

use super::{Config, flag, logins};
use crate::section::Section;
use crate::sources;

pub fn read(host: &Host) -> Result<Access> {
    let config = Config::read(host.on_machine())?;
    let of_separate_target =
        host.target()?.is_separate.then(|| Config::read(host.on_target())).transpose()?;
    let addresses = source_addresses(host, of_separate_target.as_ref().unwrap_or(&config))?;

    let mut access = Access::default();
    access.logins.extend(addresses.iter().filter_map(|address| logins::in_address(address)));
    access
        .logins
        .extend(of_separate_target.iter().flat_map(|config| logins::of_files(host.on_target(), config)));
    access.logins.extend(logins::of_files(host.on_machine(), &config));

    let servers = addresses.iter().filter_map(|address| Url::parse(address).ok());
    let servers = BTreeSet::from_iter(
        servers.filter_map(|url| Some((url.scheme().to_owned(), url.host_str()?.to_owned()))),
    );
    access.proxy_rules = proxy_rules(host, &config, &servers)?;
    for proxy in access.proxy_rules.iter_mut().flat_map(|rule| &mut rule.proxy) {
        *proxy = with_login(proxy, &access.logins).unwrap_or_else(|| proxy.clone());
    }

    access.certificate_files.extend(tls_settings(&config, "cainfo").map(|(_, path)| path.into()));
    let contents = |(_, path): (Option<&str>, &str)| host.on_machine().read(path).ok().flatten();
    let client_files = ["sslcert", "sslkey"].map(|name| tls_settings(&config, name).find_map(contents));
    if client_files[0].is_some() {
        access.client_certificate = client_files.map(Option::unwrap_or_default).join("\n");
    }
    for (server, _) in tls_settings(&config, "verify-peer").filter(|(_, value)| flag(value) == Some(false)) {
        match server {
            Some(name) => access.unchecked_hosts.push(name.into()),
            None => access.unchecked_hosts.extend(servers.iter().map(|(_, name)| name.clone())),
        }
    }
    Ok(access)
}

/// Every address in the target's sources, and in those that the phases add.
fn source_addresses(host: &Host, config: &Config) -> Result<Vec<String>> {
    let mut files = sources::read(host, config)?;
    let sections: Vec<Section> = host.earlier_sections("apt")?;
    let repos = sections.into_iter().flat_map(|section| section.repos.into_values());
    files.extend(repos.map(|repo| (repo.list_file(), repo.entry)));

    let mut addresses = Vec::new();
    for (path, text) in &files {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
        let words = lines.flat_map(str::split_whitespace).filter(|word| word.contains("://"));
        // apt decodes a word of the one-line form before it decodes the login in it.
        let is_one_line = path.extension().is_none_or(|ending| ending != "sources");
        addresses.extend(words.map(|word| if is_one_line { word.replace("%25", "%") } else { word.into() }));
    }
    Ok(addresses)
}

/// Each value of a setting of `Acquire::https`, with the server that it is for. That may come before or after the name.
fn tls_settings<'a>(config: &'a Config, name: &'a str) -> impl Iterator<Item = (Option<&'a str>, &'a str)> {
    config.under("acquire::https::").filter_map(move |(key, value)| match key.split_once("::") {
        None if key == name => Some((None, value)),
        Some((first, server)) if first == name => Some((Some(server), value)),
        Some((server, last)) if last == name => Some((Some(server), value)),
        _ => None,
    })
}

/// A server's own setting comes first, then what a detecting program says, and then the general one.
fn proxy_rules(host: &Host, config: &Config, servers: &BTreeSet<(String, String)>) -> Result<Vec<ProxyRule>> {
    let mut rules = Vec::new();
    // https takes http's settings where it has none.
    for (scheme, scopes) in [("http", &["http"][..]), ("https", &["https", "http"])] {
        let rule = |server: Option<&str>, proxy: &str| {
            let is_direct = proxy == "DIRECT" || flag(proxy) == Some(false);
            ProxyRule::new(scheme, server, Some(proxy).filter(|_| !is_direct))
        };
        for scope in scopes {
            let of_servers = format!("acquire::{scope}::proxy::");
            rules.extend(config.under(&of_servers).map(|(server, proxy)| rule(Some(server), proxy)));
        }
        let setting = |name: &str| config.get(&format!("Acquire::{scheme}::{name}"));
        if let Some(program) = setting("Proxy-Auto-Detect").or(setting("ProxyAutoDetect")) {
            for (_, server) in servers.iter().filter(|(own, _)| own == scheme) {
                let answer = host.probe(Command::new(program).arg(format!("{scheme}://{server}/")));
                let answer =
                    answer.inspect_err(|error| host.warn(format!("Cannot detect apt's proxy: {error}")));
                let proxy = answer.as_ref().ok().and_then(|output| output.stdout.split_whitespace().next());
                rules.extend(proxy.map(|proxy| rule(Some(server), proxy)));
            }
        }
        let general = scopes.iter().find_map(|scope| config.get(&format!("Acquire::{scope}::Proxy")));
        rules.extend(general.map(|proxy| rule(None, proxy)));
    }
    Ok(rules)
}

/// A proxy's address with the login that `auth.conf` has for it.
fn with_login(proxy: &str, logins: &[Login]) -> Option<String> {
    let mut url = Url::parse(proxy).ok().filter(|url| url.username().is_empty())?;
    let login = logins.iter().find(|login| {
        login.host.as_deref() == url.host_str()
            && login.scheme.as_deref() == Some(url.scheme())
            && login.path == "/"
            && login.port.is_none_or(|port| Some(port) == url.port_or_known_default())
    })?;
    url.set_username(&login.user.replace('%', "%25")).ok()?;
    url.set_password(Some(&login.password.replace('%', "%25"))).ok()?;
    Some(url.into())
}
