//! Requirements that name their own URL.

use underlay_plugin_api::resolve::{Artifact, LockedPackage, Variant};
use underlay_plugin_api::{Error, Host, Result};

use super::project::Direct;
use crate::variant::{REFERENCE, SUBDIRECTORY};

/// Pins the URL, or keeps the pin that `locked` has for it.
pub fn pin(
    host: &Host,
    typed: &str,
    sha256: Option<&str>,
    mut variant: Variant,
    locked: Option<&LockedPackage>,
) -> Result<Direct> {
    let (address, fragment) = typed.split_once('#').unwrap_or((typed, ""));
    let option = |name: &str| fragment.split('&').find_map(|part| part.strip_prefix(name)?.strip_prefix('='));
    variant.extend(option(SUBDIRECTORY).map(|path| (SUBDIRECTORY.into(), vec![path.into()])));

    let mut artifact = match address.split_once('+').filter(|(kind, _)| !kind.contains(':')) {
        Some(("git", repository)) => {
            // An `@` before the path belongs to the user's name.
            let path_start = repository.match_indices('/').nth(2).map_or(0, |(at, _)| at);
            let (url, revision) = match repository[path_start..].rfind('@') {
                Some(at) => (&repository[..path_start + at], &repository[path_start + at + 1..]),
                None => (repository, "HEAD"),
            };
            variant.insert(REFERENCE.into(), vec![revision.into()]);
            Artifact::git(url, revision)
        }
        Some((kind, _)) => {
            return Err(
                Error::bad_input(format!("A `{kind}+` URL cannot be locked")).hint("Use git, or an archive.")
            );
        }
        None => Artifact::file(address, sha256.or(option("sha256"))),
    };

    if artifact.sha256.is_some() {
        // A wheel's metadata is read in parts, which would leave a wrong hash to be found by the install.
        host.artifact(&artifact)?;
    }

    let is_same = |old: &&LockedPackage| {
        old.artifact.has_address_of(&artifact) && old.variant.get(REFERENCE) == variant.get(REFERENCE)
    };
    if let Some(old) =
        locked.filter(is_same).filter(|_| artifact.sha256.is_none() && !address.starts_with("file:"))
    {
        (artifact.sha256, artifact.revision) = (old.artifact.sha256.clone(), old.artifact.revision.clone());
    }
    Ok(Direct { typed: typed.into(), artifact: host.pin(&artifact)?, variant })
}
