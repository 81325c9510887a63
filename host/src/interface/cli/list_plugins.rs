//! `underlay list-plugins` lists the plugins, and the files that were refused.

use serde::Serialize;
use serde_json::json;
use underlay_plugin_api::protocol::Traits;

use super::options::{Format, Options};
use super::output;
use crate::loading::plugins::{Plugin, Plugins};
use crate::{Context, Result};

#[derive(Serialize)]
struct Listing<'a> {
    name: &'a str,
    version: &'a str,
    api_version: &'a str,
    layer: &'a str,
    rank: u32,
    capabilities: Vec<&'a str>,
    sections: Vec<&'a str>,
    roles: Vec<&'static str>,
    locks_for_base: BaseLocking,
    /// The lower plugins that can offer something that this one can cover.
    shadows: Vec<&'a str>,
    /// The other lower layers, if it does not say whether its offers cover everything below.
    may_shadow: Vec<&'a str>,
    /// The origins of the plugins of the same name that this one hides.
    overrides: Vec<String>,
    origin: String,
}

/// What a lock for a base image can hold of a plugin's section.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum BaseLocking {
    Yes,
    /// It has no adapter, so only the files that it names as its downloads, if it names any.
    DownloadsOnly,
    No,
}

impl BaseLocking {
    fn of(plugin: &Plugin) -> Self {
        match (&plugin.manifest.section, &plugin.manifest.adapter) {
            // It would read the machine in place of the base.
            _ if plugin.is_of_api_1_0() => Self::No,
            (None, _) => Self::No,
            (Some(_), None) => Self::DownloadsOnly,
            (Some(_), Some(_)) => Self::Yes,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::DownloadsOnly => "downloads only",
            Self::No => "no",
        }
    }
}

pub fn run(options: &Options) -> Result {
    let plugins = Plugins::load(&options.settings().plugin_dirs)?;
    let listings = plugins.iter().map(|plugin| listing(plugin, &plugins)).collect::<Result<Vec<_>>>()?;
    if options.format == Format::Json {
        let rejected = plugins
            .rejected()
            .iter()
            .map(|file| json!({"origin": file.path.to_string_lossy(), "reason": file.reason}));
        return output::print_json(&json!({"plugins": listings, "rejected": Vec::from_iter(rejected)}));
    }

    if options.verbose {
        listings.iter().try_for_each(|listing| output::print(&in_full(listing)))?;
    } else {
        output::print_table(
            ["NAME", "VERSION", "LAYER", "ROLES", "LOCKS FOR A BASE", "SHADOWS", "CAPABILITIES", "ORIGIN"],
            listings.iter().map(row),
        )?;
    }
    plugins
        .rejected()
        .iter()
        .try_for_each(|file| output::print(&format!("rejected: {}: {}\n", file.path.display(), file.reason)))
}

fn listing<'a>(plugin: &'a Plugin, all: &'a Plugins) -> Result<Listing<'a>> {
    let manifest = &plugin.manifest;
    let traits =
        plugin.traits().context(|| format!("The plugin `{}` cannot list its roles", plugin.name()))?;
    let (mut shadows, mut may_shadow) = (Vec::new(), Vec::new());
    for lower in all.iter().filter(|other| other.manifest.layer.rank < manifest.layer.rank) {
        let are_layers = is_layer(plugin) && is_layer(lower);
        if compete(plugin, lower) || are_layers && traits.covers_lower_layers == Some(true) {
            shadows.push(lower.name());
        } else if are_layers && traits.covers_lower_layers.is_none() {
            may_shadow.push(lower.name());
        }
    }
    Ok(Listing {
        name: &manifest.name,
        version: &manifest.version,
        api_version: &manifest.api_version,
        layer: &manifest.layer.name,
        rank: manifest.layer.rank,
        capabilities: plugin.capabilities(),
        sections: plugin.section_key().into_iter().collect(),
        roles: roles(plugin, traits),
        locks_for_base: BaseLocking::of(plugin),
        shadows,
        may_shadow,
        overrides: plugin.overrides.iter().map(ToString::to_string).collect(),
        origin: plugin.origin.to_string(),
    })
}

fn is_layer(plugin: &Plugin) -> bool {
    !plugin.manifest.layer_capabilities.is_empty()
}

/// Whether they can offer one capability for the same work.
fn compete(Plugin { manifest: one, .. }: &Plugin, Plugin { manifest: other, .. }: &Plugin) -> bool {
    let overlap = |some: &[String], others: &[String]| some.iter().any(|name| others.contains(name));
    let sections = one.section.as_ref().zip(other.section.as_ref());
    sections
        .is_some_and(|(one, other)| one.key == other.key && overlap(&one.capabilities, &other.capabilities))
        || overlap(&one.layer_capabilities, &other.layer_capabilities)
        || overlap(&one.provided_capabilities, &other.provided_capabilities)
}

fn roles(plugin: &Plugin, traits: Traits) -> Vec<&'static str> {
    let manifest = &plugin.manifest;
    let roles = [
        ("section installer", manifest.section.is_some()),
        ("source adapter", manifest.adapter.is_some()),
        ("source layer", is_layer(plugin)),
        ("provider", !manifest.provided_capabilities.is_empty()),
        ("importer", traits.is_importer),
        ("exporter", traits.is_exporter),
    ];
    roles.into_iter().filter_map(|(role, has_it)| has_it.then_some(role)).collect()
}

fn row(listing: &Listing) -> [String; 8] {
    let last_words = listing.roles.iter().filter_map(|role| role.split(' ').next_back());
    let mut shadows = Vec::from_iter(listing.shadows.iter().map(ToString::to_string));
    if !listing.may_shadow.is_empty() {
        shadows.push(format!("perhaps {}", listing.may_shadow.join(", ")));
    }
    [
        listing.name.into(),
        listing.version.into(),
        format!("{} ({})", listing.layer, listing.rank),
        Vec::from_iter(last_words).join(", "),
        listing.locks_for_base.label().into(),
        shadows.join(", "),
        listing.capabilities.join(", "),
        listing.origin.clone(),
    ]
}

fn in_full(listing: &Listing) -> String {
    let [name, version, layer, _, locks_for_base, shadows, capabilities, origin] = row(listing);
    let facts = [
        ("origin", origin),
        ("plugin API", listing.api_version.into()),
        ("layer", layer),
        ("roles", listing.roles.join(", ")),
        ("sections", listing.sections.join(", ")),
        ("locks a base", locks_for_base),
        ("capabilities", capabilities),
        ("shadows", shadows),
        ("overrides", listing.overrides.join(", ")),
    ];
    let lines = facts
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(label, value)| format!("  {label:<13} {value}\n"));
    format!("{name} {version}\n{}\n", lines.collect::<String>())
}
