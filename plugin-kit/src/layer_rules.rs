//! The rules for a source layer that show only over several commands. [`watch`](crate::watch) has those for one call.

use underlay::embedding;
use underlay_plugin_api::protocol::{Described, PluginCall};
use underlay_plugin_api::{Context, Offer, Result};

use crate::files::Snapshot;
use crate::site::{Mode, Site};
use crate::watch::{breach, rule};

pub fn check(site: &Site, files: &[(&str, &str)]) -> Result {
    site.write_checkout(&[])?;
    let for_nothing = offer(site)?.capabilities;
    rule(
        "a layer offers nothing for an empty checkout",
        for_nothing.first().map(|name| format!("it offers `{name}`")),
    )?;

    site.write_checkout(files)?;
    let (checkout, prefix) = (Snapshot::of(&site.checkout())?, Snapshot::of(&site.prefix())?);
    let change =
        || -> Result<_> { Ok(checkout.change_in(&site.checkout())?.or(prefix.change_in(&site.prefix())?)) };
    let offer = offer(site)?;
    rule("`offer` changes nothing", change()?)?;
    check_claims(site, &offer)?;

    site.install_checkout(Mode::DryRun).context(|| "A dry run fails")?;
    rule("a dry run changes nothing", change()?)?;

    site.install_checkout(Mode::Machine)?;
    rule("the checkout stays as it is", checkout.change_in(&site.checkout())?)
        .map_err(|error| error.hint("Build in `Stage::copy_checkout`."))?;

    // A build may put a time or a temporary path into a file, so only the names are compared.
    const TWICE: &str = "installing twice is harmless";
    let first = Snapshot::of(&site.prefix())?.paths();
    site.install_checkout(Mode::Machine).map_err(|error| breach(TWICE, error))?;
    let second = Snapshot::of(&site.prefix())?.paths();
    rule(TWICE, (first != second).then(|| format!("it installs {first:?}, and then {second:?}")))?;

    site.uninstall_checkout()?;
    let left = Snapshot::of(&site.prefix())?.paths();
    rule("uninstalling leaves nothing behind", left.first().map(|path| format!("`{path}` stays")))
}

fn offer(site: &Site) -> Result<Offer> {
    let call = PluginCall::OfferCheckout { checkout: site.checkout() };
    site.with_session(Mode::Machine, |session| embedding::ask(session, call))
}

fn check_claims(site: &Site, offer: &Offer) -> Result {
    let Described { manifest, traits, .. } = site.describe()?;
    rule(
        "a layer makes an offer for its sample",
        offer.capabilities.is_empty().then(|| offer.reason.clone()),
    )?;
    let undeclared = offer.capabilities.iter().find(|name| !manifest.layer_capabilities.contains(name));
    rule("an offer names only declared capabilities", undeclared.map(|name| format!("it names `{name}`")))?;
    let declared = traits.and_then(|traits| traits.covers_lower_layers);
    let is_untrue = declared.is_some_and(|covers| covers != offer.covers_lower_layers);
    rule("`COVERS_LOWER_LAYERS` agrees with the offer", is_untrue.then(|| format!("it is {declared:?}")))
}
