//! What pip's settings say about reaching its servers, for the host's own downloads.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Access, Host, Login, Result, View};

use super::settings::{Settings, fill_in_variables};
use crate::environment::Environment;
use crate::section::Section;

/// The settings of each environment that a section so far installs into.
pub fn all_settings(host: &Host) -> Result<Vec<Settings>> {
    let mut cells =
        Vec::from_iter(host.earlier_sections::<Section>("pip")?.into_iter().map(|section| section.cell));
    cells.push(None);
    cells.sort();
    cells.dedup();
    // With no Python declared there are only the machine's files, and the install will say what is wrong.
    let of_cell = |cell: &Option<String>| match Environment::of(host, cell.as_deref()) {
        Ok(environment) => environment.settings(host),
        Err(_) => Settings::read(host, None),
    };
    cells.iter().map(of_cell).collect()
}

pub fn read(host: &Host) -> Result<Access> {
    let target = host.on_target();
    let mut access = Access::default();
    let mut bundles = Vec::new();
    for name in ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"] {
        bundles.extend(target.variable(name)?);
    }
    for settings in all_settings(host)? {
        bundles.extend(settings.get("cert").map(Into::into));
        access.unchecked_hosts.extend(settings.list("trusted-host"));
        if let Some(file) = settings.get("client-cert") {
            access.client_certificate = pem_at(target, file)?;
        }
        if let Some(proxy) = settings.get("proxy") {
            access.proxy = Some(if proxy.contains("://") { proxy.into() } else { format!("http://{proxy}") });
        }
    }
    bundles.sort();
    bundles.dedup();
    // The host trusts this one anyway.
    let system_bundle = host
        .on_machine()
        .variable("SSL_CERT_FILE")?
        .filter(|_| host.target().is_ok_and(|target| !target.is_separate));
    for bundle in bundles.iter().filter(|bundle| Some(*bundle) != system_bundle.as_ref()) {
        access.certificates += &pem_at(target, bundle)?;
    }
    access.logins = Login::from_netrc(host)?;
    access.aliases = aliases(host)?;
    Ok(access)
}

/// The text of a file, or of all those in a directory. It is empty if an apt phase has yet to bring the file.
fn pem_at(target: View, path: &str) -> Result<String> {
    let path = under_home(target, path)?;
    let files = if target.is_directory(&path)? { target.list(&path)? } else { vec![path] };
    let mut pem = String::new();
    for file in files {
        pem += &target.read(file)?.unwrap_or_default();
        pem.push('\n');
    }
    Ok(pem.trim_start().into())
}

fn under_home(target: View, path: &str) -> Result<PathBuf> {
    Ok(match (Path::new(path).strip_prefix("~"), target.home()?) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    })
}

/// The host fills in variables among an address's credentials. Any other may be a secret too, so the
/// lockfile keeps it as it is written.
fn aliases(host: &Host) -> Result<Vec<(String, String)>> {
    let mut aliases = Vec::new();
    for section in host.earlier_sections::<Section>("pip")? {
        let of_packages = section.packages.iter().filter_map(|package| package.url.as_ref());
        for url in section.index_url.iter().chain(&section.extra_index_urls).chain(of_packages) {
            let address = url.trim_start_matches("git+").split(['?', '#']).next().unwrap_or_default();
            let Some(end) = address.rfind('}') else { continue };
            let (written, rest) = address.split_at(end + 1);
            if !rest.split('/').next().is_some_and(|authority| authority.contains('@')) {
                aliases.push((written.into(), fill_in_variables(host, written)?));
            }
        }
    }
    Ok(aliases)
}
