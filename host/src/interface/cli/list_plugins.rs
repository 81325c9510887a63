//! `underlay list-plugins` lists the plugins, and the files that were refused.

use serde::Serialize;
use serde_json::json;

use super::options::{Format, Options};
use super::output;
use crate::Result;
use crate::loading::plugins::{Plugin, Plugins};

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
    /// The lower plugins that can offer something that this one can.
    shadows: Vec<&'a str>,
    /// The origins of the plugins of the same name that this one hides.
    overrides: Vec<String>,
    origin: String,
}

pub fn run(options: &Options) -> Result {
    let plugins = Plugins::load(&options.settings().plugin_dirs)?;
    let listings: Vec<_> = plugins.iter().map(|plugin| listing(plugin, &plugins)).collect();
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
            ["NAME", "VERSION", "LAYER", "CAPABILITIES", "ORIGIN"],
            listings.iter().map(row),
        )?;
    }
    plugins
        .rejected()
        .iter()
        .try_for_each(|file| output::print(&format!("rejected: {}: {}\n", file.path.display(), file.reason)))
}

fn listing<'a>(plugin: &'a Plugin, all: &'a Plugins) -> Listing<'a> {
    let (manifest, capabilities) = (&plugin.manifest, plugin.capabilities());
    let can_shadow = |lower: &&Plugin| {
        lower.manifest.layer.rank < manifest.layer.rank
            && lower.capabilities().iter().any(|name| capabilities.contains(name))
    };
    let roles = [
        ("section installer", manifest.section.is_some()),
        ("source adapter", manifest.adapter.is_some()),
        ("source layer", !manifest.layer_capabilities.is_empty()),
        ("provider", !manifest.provided_capabilities.is_empty()),
    ];
    Listing {
        name: &manifest.name,
        version: &manifest.version,
        api_version: &manifest.api_version,
        layer: &manifest.layer.name,
        rank: manifest.layer.rank,
        sections: plugin.section_key().into_iter().collect(),
        roles: roles.into_iter().filter_map(|(role, has_it)| has_it.then_some(role)).collect(),
        shadows: all.iter().filter(can_shadow).map(Plugin::name).collect(),
        overrides: plugin.overrides.iter().map(ToString::to_string).collect(),
        origin: plugin.origin.to_string(),
        capabilities,
    }
}

fn row(listing: &Listing) -> [String; 5] {
    let layer = format!("{} ({})", listing.layer, listing.rank);
    [
        listing.name.into(),
        listing.version.into(),
        layer,
        listing.capabilities.join(", "),
        listing.origin.clone(),
    ]
}

fn in_full(listing: &Listing) -> String {
    let [name, version, layer, capabilities, origin] = row(listing);
    let facts = [
        ("origin", origin),
        ("plugin API", listing.api_version.into()),
        ("layer", layer),
        ("roles", listing.roles.join(", ")),
        ("sections", listing.sections.join(", ")),
        ("capabilities", capabilities),
        ("shadows", listing.shadows.join(", ")),
        ("overrides", listing.overrides.join(", ")),
    ];
    let lines = facts
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(label, value)| format!("  {label:<13} {value}\n"));
    format!("{name} {version}\n{}\n", lines.collect::<String>())
}
