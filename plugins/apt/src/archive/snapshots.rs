//! Where a repository's past states are kept. apt 3's settings and the Release file's own field say so.

use underlay_plugin_api::resolve::LockedRepository;
use underlay_plugin_api::{Error, Result, Time};
use url::Url;

use super::release::Release;
use super::source::Source;
use crate::config::{self, Config};
use crate::version::compare;

const SCOPE: &str = "Acquire::Snapshots::URI";
/// What counts where the target's settings are silent, by the rest of the key.
const DEFAULTS: [(&str, &str); 5] = [
    ("Override::Label::Debian-Security", "https://snapshot.debian.org/archive/debian-security/@SNAPSHOTID@/"),
    ("Origin::Debian", "https://snapshot.debian.org/archive/debian/@SNAPSHOTID@/"),
    ("Origin::Debian Backports", "https://snapshot.debian.org/archive/debian/@SNAPSHOTID@/"),
    ("Origin::Ubuntu", "https://snapshot.ubuntu.com/ubuntu/@SNAPSHOTID@/"),
    ("Host::ppa.launchpadcontent.net", "https://snapshot.ppa.launchpadcontent.net/@PATH@/@SNAPSHOTID@/"),
];

/// The service's address, as a [`LockedRepository`] has it.
pub fn service(config: &Config, source: &Source, release: &Release, place: &str) -> Option<String> {
    if source.option("snapshot").and_then(config::flag) == Some(false) {
        return None;
    }
    let url = Url::parse(place).ok()?;
    let setting = |kind: &str, name: Option<&str>| {
        let key = format!("{kind}::{}", name?);
        let default = DEFAULTS.iter().find(|(known, _)| *known == key).map(|(_, address)| *address);
        config.get(&format!("{SCOPE}::{key}")).or(default)
    };
    let (label, origin) = (release.get("Label"), release.get("Origin"));
    // A setting of the user's for a server counts over our defaults, which would otherwise always hide it.
    let of_server = url.host_str().and_then(|name| config.get(&format!("{SCOPE}::Host::{name}")));
    let address = setting("Override::Label", label)
        .or(setting("Override::Origin", origin))
        .or(release.get("Snapshots"))
        .or(setting("Label", label))
        .or(of_server)
        .or(setting("Origin", origin))
        .or(setting("Host", url.host_str()))?;
    let address = address
        .replace("@PATH@", url.path().trim_matches('/'))
        .replace("@SNAPSHOTID@", LockedRepository::TIME);
    // The setting `no` turns it off.
    let is_usable = address.starts_with("http") && address.contains(LockedRepository::TIME);
    is_usable.then(|| format!("{}/", address.trim_end_matches('/')))
}

/// The time that the source's `snapshot` option or `APT::Snapshot` holds it at, if the target's apt knows of those.
/// The general setting passes over a repository that has no service.
pub fn fixed_time(
    config: &Config,
    source: &Source,
    apt_version: &str,
    has_service: bool,
) -> Result<Option<Time>> {
    let own = source.option("snapshot").filter(|id| config::flag(id).is_none());
    let general = config.get("APT::Snapshot").filter(|_| has_service);
    let Some(id) = own.or(general).filter(|_| compare(apt_version, "2.7").is_ge()) else { return Ok(None) };
    if !has_service {
        return Err(Error::bad_input(format!(
            "It is held at the snapshot `{id}`, and no snapshot service is known for it"
        ))
        .hint("Name one with `Acquire::Snapshots::URI::Host`, or take the option away."));
    }
    id.parse().map(Some)
}
