//! Asks each layer what it can do for a checkout, and decides which run.

use std::path::Path;

use underlay_plugin_api::protocol::PluginCall;
use underlay_plugin_api::{Checkout, Offer};
use wildmatch::WildMatch;

use super::{Plan, source};
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::loading::shadowing::{self, Bid, Decision, Verdict};
use crate::os::files;
use crate::{Context, Error, Result};

/// The files of build systems, to name in the error when no layer applies.
const BUILD_SYSTEMS: [(&str, &str); 27] = [
    ("CMakeLists.txt", "CMake"),
    ("meson.build", "Meson"),
    ("configure.ac", "Autoconf"),
    ("Cargo.toml", "Cargo"),
    ("go.mod", "Go"),
    ("package.json", "npm"),
    ("pom.xml", "Maven"),
    ("build.gradle*", "Gradle"),
    ("build.xml", "Ant"),
    ("MODULE.bazel", "Bazel"),
    ("WORKSPACE", "Bazel"),
    ("SConstruct", "SCons"),
    ("wscript", "Waf"),
    ("*.pro", "qmake"),
    ("Imakefile", "imake"),
    ("build.zig", "Zig"),
    ("xmake.lua", "xmake"),
    ("premake*.lua", "Premake"),
    ("Makefile.PL", "Perl's MakeMaker"),
    ("Build.PL", "Perl's Module::Build"),
    ("*.gemspec", "RubyGems"),
    ("*.cabal", "Cabal"),
    ("dune-project", "Dune"),
    ("mix.exs", "Mix"),
    ("composer.json", "Composer"),
    ("*.csproj", "MSBuild"),
    ("justfile", "just"),
];

/// A plan, with the checkout that it is for. That has its source in public form.
pub struct Choice {
    pub plan: Plan,
    pub checkout: Checkout,
}

impl Choice {
    pub(super) fn make(looking: &Invocation, mut checkout: Checkout, skip: &[String]) -> Result<Self> {
        let plugins = &looking.session.plugins;
        skip.iter().try_for_each(|name| plugins.named(name).map(drop))?;
        let directory = source::obtain(looking, &checkout)?;
        checkout.source = source::public_form(looking, &checkout.source);

        let (mut bids, mut older_layers) = (Vec::new(), Vec::new());
        for plugin in plugins.iter().filter(|plugin| !plugin.manifest.layer_capabilities.is_empty()) {
            let mut offer = if skip.iter().any(|name| name == plugin.name()) {
                Offer::unsupported("skipped with `--skip`")
            } else {
                offer_of(looking, plugin, &directory)?
            };
            if !checkout.options.is_empty() && !offer.capabilities.is_empty() && !offer.takes_options {
                offer = Offer::unsupported("cannot pass on the build options");
            }
            bids.push(plugin.bid(offer));
            older_layers.extend((!plugin.knows_api_1_8()).then(|| plugin.name()));
        }
        withdraw_deferring(&mut bids);
        Ok(Self { plan: Plan { directory, decisions: decide(bids, &older_layers)? }, checkout })
    }

    /// Highest first.
    pub fn running(&self) -> impl Iterator<Item = &Decision> {
        self.plan.decisions.iter().filter(|decision| decision.verdict == Verdict::Run)
    }

    pub fn require_a_layer(&self) -> Result {
        if self.running().next().is_some() {
            return Ok(());
        }
        let mut error = Error::new(format!("No layer can install `{}`", self.checkout.source));
        for layer in &self.plan.decisions {
            error = error.because(format!("`{}`: {}", layer.plugin, layer.reason));
        }
        let at_top = build_systems_in(&self.plan.directory);
        if !at_top.is_empty() {
            let found = Vec::from_iter(at_top.iter().map(|(file, system)| format!("{system} (`{file}`)")));
            error.message += &format!(", which is built with {}", found.join(" or "));
            return Err(
                error.hint("If it has a layer, see to that layer's reason. If not, a plugin can add one.")
            );
        }
        for folder in files::list(&self.plan.directory) {
            if let Some((file, system)) = build_systems_in(&folder).first() {
                let folder = folder.file_name().unwrap_or_default().display();
                return Err(error.hint(format!("`{folder}/{file}` is for {system}. Try that folder.")));
            }
        }
        Err(error)
    }
}

pub(super) fn offer_of(invocation: &Invocation, plugin: &Plugin, directory: &Path) -> Result<Offer> {
    let offer =
        invocation.only_looking().ask(plugin, PluginCall::OfferCheckout { checkout: directory.into() });
    offer.context(|| format!("The plugin `{}` cannot read the checkout", plugin.name()))
}

/// A layer stays in if the one that the project prefers is skipped, or unsupported.
fn withdraw_deferring(bids: &mut [Bid]) {
    let offering = bids.iter().filter(|bid| !bid.offer.capabilities.is_empty());
    let offering = Vec::from_iter(offering.map(|bid| bid.plugin.clone()));
    for bid in bids {
        if bid.offer.defers_to.as_ref().is_some_and(|plugin| offering.contains(plugin)) {
            bid.offer.capabilities.clear();
        }
    }
}

/// Where one of the `older_layers` would run without the layers that yield to them, those stay out.
fn decide(bids: Vec<Bid>, older_layers: &[&str]) -> Result<Vec<Decision>> {
    let mut established = bids.clone();
    for bid in established.iter_mut().filter(|bid| bid.offer.yields_to_older_layers) {
        bid.offer.capabilities.clear();
    }
    let mut decisions = shadowing::decide(established)?;
    let is_older_and_runs = |decision: &&Decision| {
        decision.verdict == Verdict::Run && older_layers.contains(&decision.plugin.as_str())
    };
    let Some(older) = decisions.iter().find(is_older_and_runs).map(|decision| decision.plugin.clone()) else {
        return shadowing::decide(bids);
    };
    for bid in
        bids.iter().filter(|bid| bid.offer.yields_to_older_layers && !bid.offer.capabilities.is_empty())
    {
        for decision in decisions.iter_mut().filter(|decision| decision.plugin == bid.plugin) {
            decision.verdict = Verdict::Shadowed;
            decision.capabilities.clone_from(&bid.offer.capabilities);
            decision.shadowed_by = vec![older.clone()];
            decision.reason =
                format!("covered by `{older}`, which is older than this layer; {}", bid.offer.reason);
        }
    }
    Ok(decisions)
}

/// Each file's name, with its build system.
fn build_systems_in(directory: &Path) -> Vec<(String, &'static str)> {
    let mut found = Vec::new();
    for path in files::list(directory) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let known = BUILD_SYSTEMS.iter().find(|(pattern, _)| WildMatch::new(pattern).matches(&name));
        found.extend(known.map(|(_, system)| (name.into(), *system)));
    }
    found
}

#[cfg(test)]
mod tests {
    use underlay_plugin_api::Layer;

    use super::*;

    #[test]
    fn a_vendors_layer_that_won_before_the_newer_layers_still_wins() {
        let bid = |name: &str, rank, offer| Bid { plugin: name.into(), layer: Layer::new(name, rank), offer };
        for (rank, capability, is_older, running) in [
            (150, "make-install", false, vec!["vendor"]),
            (150, "own", false, vec!["vendor", "newer"]),
            (150, "own", true, vec!["vendor"]),
            (102, "make-install", true, vec!["vendor"]),
            (50, "make-install", true, vec!["vendor"]),
        ] {
            let bids = vec![
                bid("vendor", rank, Offer::of([capability], "")),
                bid("newer", 102, Offer::of(["make-install"], "").yielding_to_older_layers()),
            ];
            let mut decisions = decide(bids, if is_older { &["vendor"] } else { &[] }).unwrap();
            decisions.retain(|decision| decision.verdict == Verdict::Run);
            assert_eq!(Vec::from_iter(decisions.iter().map(|decision| &decision.plugin)), running, "{rank}");
        }
    }
}
