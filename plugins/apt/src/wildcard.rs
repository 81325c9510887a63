//! Turns a version with a `*` into one that apt has.

use underlay_plugin_api::{Error, Host, Result};

use crate::apt_get::AptGet;
use crate::section::Package;

/// Each package as an argument of apt-get, with a `*` replaced by the first version that it matches.
pub fn resolve(host: &Host, apt: &AptGet, packages: &[Package]) -> Result<Vec<String>> {
    let names: Vec<_> =
        packages.iter().filter(|package| has_wildcard(package)).map(|package| &package.name).collect();
    if names.is_empty() {
        return Ok(packages.iter().map(Package::argument).collect());
    }
    let madison = apt.command("apt-cache").args(["-o", "quiet=0", "madison"]).args(names);
    if host.target()?.is_dry_run {
        // The update has not happened, and apt-cache would rewrite its cache files.
        host.run(madison)?;
        return Ok(packages.iter().map(Package::argument).collect());
    }

    let listing = host.query(madison)?;
    let pin = |package: &Package| {
        let Some(pattern) = package.version.as_ref().filter(|_| has_wildcard(package)) else {
            return Ok(package.argument());
        };
        let versions = listed_versions(&listing, package);
        let version = versions.iter().find(|version| package.accepts(version)).ok_or_else(|| {
            let cause = if versions.is_empty() {
                "apt has no such package".into()
            } else {
                format!("apt has {}", versions.join(", "))
            };
            Error::not_found(format!("No version of `{}` matches `{pattern}`", package.name)).because(cause)
        })?;
        host.info(format!("Resolved version={version} for {} with wildcard: {pattern}", package.name));
        Ok(format!("{}={version}", package.name))
    };
    packages.iter().map(pin).collect()
}

fn has_wildcard(package: &Package) -> bool {
    package.version.as_ref().is_some_and(|version| version.contains('*'))
}

fn listed_versions<'a>(listing: &'a str, package: &Package) -> Vec<&'a str> {
    let of = |wanted: &str| -> Vec<&'a str> {
        let rows = listing.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
        let binary_version = |row: Vec<&'a str>| match row[..] {
            [name, version, index] if name.eq_ignore_ascii_case(wanted) && !index.ends_with("Sources") => {
                Some(version)
            }
            _ => None,
        };
        rows.filter_map(binary_version).collect()
    };
    // madison drops the qualifier of the machine's own architecture.
    let mut versions =
        Some(of(&package.name)).filter(|found| !found.is_empty()).unwrap_or_else(|| of(package.bare_name()));
    versions.dedup();
    versions
}
