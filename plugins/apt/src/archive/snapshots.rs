//! Where a repository's past states are kept. apt 3's settings and the Release file's own field say so.

use underlay_plugin_api::Time;
use underlay_plugin_api::resolve::LockedRepository;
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
pub fn fixed_time(config: &Config, source: &Source, apt_version: &str) -> Option<Time> {
    let is_known = compare(apt_version, "2.7").is_ge()
        && source.option("snapshot").and_then(config::flag) != Some(false);
    let settings = [source.option("snapshot"), config.get("APT::Snapshot")];
    settings.into_iter().flatten().find_map(|id| id.parse().ok()).filter(|_| is_known)
}
