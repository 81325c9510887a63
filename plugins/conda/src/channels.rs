//! Which channels count, and the addresses that their names stand for.

use indexmap::IndexSet;
use rattler_conda_types::ChannelConfig;
use underlay_plugin_api::{Host, Result};

use crate::condarc::Condarc;
use crate::section::Section;

const USUAL_ALIAS: &str = "https://conda.anaconda.org";
/// Has the channels whose names start with `pkgs/`.
const ANACONDA_REPOSITORY: &str = "https://repo.anaconda.com";
const USUAL_DEFAULTS: [&str; 2] = ["pkgs/main", "pkgs/r"];
/// What micromamba uses when it is given none.
const FALLBACK: &str = "conda-forge";
/// Not a channel: it leaves out those of the settings.
pub const NO_DEFAULTS: &str = "nodefaults";

/// One of the places that a channel's name stands for.
pub struct Location {
    /// What a lockfile calls it. It holds no credentials.
    pub label: String,
    pub url: String,
}

/// The channels that `sections` list, in the order that they are first seen.
pub fn listed<'a>(sections: impl Iterator<Item = &'a Section>) -> IndexSet<&'a str> {
    sections.flat_map(|section| &section.channels).map(String::as_str).collect()
}

/// All that a solve reads, highest priority first: those listed, those of the settings, and those of single packages.
pub fn in_use<'a>(
    sections: impl Iterator<Item = &'a Section> + Clone,
    condarc: &'a Condarc,
) -> IndexSet<&'a str> {
    let mut channels = listed(sections.clone());
    if !channels.contains(NO_DEFAULTS) {
        channels.extend(condarc.channels.iter().flatten().map(String::as_str));
    }
    channels.retain(|channel| !channel.is_empty() && *channel != NO_DEFAULTS);
    let packages = sections.flat_map(|section| &section.packages);
    if channels.is_empty() && packages.clone().any(|package| package.channel.is_none()) {
        channels.insert(FALLBACK);
    }
    channels.extend(packages.filter_map(|package| package.channel.as_deref()));
    channels
}

/// There are several for a name such as `defaults`.
pub fn locate(host: &Host, condarc: &Condarc, channel: &str) -> Result<Vec<Location>> {
    let custom = condarc.custom_multichannels.as_ref().and_then(|groups| groups.get(channel));
    match custom.or(condarc.default_channels.as_ref().filter(|_| channel == "defaults")) {
        Some(members) => members.iter().map(|member| locate_one(host, condarc, member)).collect(),
        None if channel == "defaults" => {
            USUAL_DEFAULTS.iter().map(|member| locate_one(host, condarc, member)).collect()
        }
        None => Ok(vec![locate_one(host, condarc, channel)?]),
    }
}

fn locate_one(host: &Host, condarc: &Condarc, channel: &str) -> Result<Location> {
    let name = channel.trim_end_matches('/');
    if name.contains("://") {
        return Ok(Location { label: label_of(name).into(), url: name.into() });
    }
    if channel.starts_with(['/', '.', '~']) {
        let here = host.on_machine().info(".")?.map_or_else(|| "/".into(), |info| info.real_path);
        let folder =
            rattler_conda_types::Channel::from_str(channel, &ChannelConfig::default_with_root_dir(here))?;
        return Ok(Location {
            label: channel.into(),
            url: folder.base_url.as_str().trim_end_matches('/').into(),
        });
    }

    // `team/label/test` is on the server of `team`. The map is in order, so the longest name that fits is the last.
    let is_above =
        |start: &str| name.strip_prefix(start).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
    let custom = condarc.custom_channels.iter().flatten().rfind(|(start, _)| is_above(start));
    let server = match custom {
        Some((_, server)) => server,
        None if name.starts_with("pkgs/") => {
            let mut defaults = condarc.default_channels.iter().flatten().map(|url| url.trim_end_matches('/'));
            let own = defaults.find_map(|url| url.strip_suffix(name).filter(|server| server.contains("://")));
            own.unwrap_or(ANACONDA_REPOSITORY)
        }
        None => condarc.channel_alias.as_deref().unwrap_or(USUAL_ALIAS),
    };
    Ok(Location { label: channel.into(), url: format!("{}/{name}", server.trim_end_matches('/')) })
}

/// The last folder of an address that is no token, or else its server.
pub fn label_of(url: &str) -> &str {
    let mut parts = url.split_once("://").map_or(url, |(_, rest)| rest).split('/');
    let server = parts.next().and_then(|authority| authority.rsplit('@').next()).unwrap_or_default();
    match Vec::from_iter(parts)[..] {
        [] | ["t", _] => server,
        [.., last] => last,
    }
}
