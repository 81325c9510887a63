//! Has each chosen layer build and fill its stage, and then hands the stages on to be moved into place.

use std::path::PathBuf;

use underlay_plugin_api::Host;
use underlay_plugin_api::missing::{Owner, missing_files};
use underlay_plugin_api::protocol::PluginCall;

use super::choice::{self, Choice};
use super::committing::Commit;
use super::layer_calls::{Built, LayerRun};
use super::{recipe, records};
use crate::hosting::invocation::Invocation;
use crate::os::files;
use crate::systems::checkouts::owners::Owners;
use crate::systems::checkouts::store::Store;
use crate::{Error, Result};

pub fn install(installing: &Invocation, choice: &Choice) -> Result {
    let session = installing.session;
    let store = records::own_store(session)?;
    let new_directories = records::missing_on_the_way_to(&store);
    let destination = destination_of(installing, choice)?;
    let mut built = Vec::new();
    let outcome = build(installing, choice, &store, destination.as_ref(), &mut built).and_then(|()| {
        let (store, new_directories, built) = (&store, &new_directories, &built);
        Commit { installing, choice, store, destination, new_directories, built }.carry_out()
    });
    if outcome.is_err() && !session.machine.target().is_dry_run {
        records::tidy(session, &store, &new_directories);
    }
    let strays = built.into_iter().flat_map(|built| built.strays).collect();
    outcome.map_err(|error| recipe::with_strays(error, &strays))
}

/// An install elsewhere is another install, and removes nothing from this one.
fn destination_of(installing: &Invocation, choice: &Choice) -> Result<Option<PathBuf>> {
    let is_a_prefix =
        |(name, value): &&(String, String)| name.to_lowercase().ends_with("prefix") && value.starts_with('/');
    let of_options = choice.checkout.options.iter().rfind(is_a_prefix).map(|(_, value)| value.into());
    let mut destination = installing.session.machine.target().prefix.clone().or(of_options);
    for layer in choice.running() {
        let plugin = installing.session.plugins.named(&layer.plugin)?;
        if destination.is_none() && plugin.knows_api_1_8() {
            destination = choice::offer_of(installing, plugin, &choice.plan.directory)?.destination;
        }
    }
    Ok(destination.map(|path| files::without_links(&path)))
}

/// Adds to `built` as each layer ends, so that a later one's failure loses nothing.
fn build(
    installing: &Invocation,
    choice: &Choice,
    store: &Store,
    destination: Option<&PathBuf>,
    built: &mut Vec<Built>,
) -> Result {
    let mut others = store.records()?;
    let own = records::take_own(&mut others, &choice.checkout.source, destination.map(PathBuf::as_path));
    let owners = Owners { store, own: &own, others: &others, outsiders: &Default::default() };
    for layer in choice.running() {
        let name = &layer.plugin;
        tracing::info!("Installing with `{name}`");
        let run = LayerRun::new(name, choice, owners);
        let call = PluginCall::InstallCheckout { checkout: choice.plan.directory.clone() };
        let invocation = installing.granted(&layer.granted).in_layer(&run);
        invocation.ask::<()>(installing.session.plugins.named(name)?, call).map_err(|error| {
            let hint = match can_run_temporary_files() {
                true => {
                    format!("To try the layers below it, run `underlay install-repo` with `--skip {name}`.")
                }
                false => {
                    "The build is in a directory that is mounted `noexec`. Set `TMPDIR` to another.".into()
                }
            };
            error
                .context(format!("The `{name}` layer failed to install `{}`", choice.checkout.source))
                .hint(hint)
        })?;
        built.push(run.finish());
    }
    Ok(())
}

fn can_run_temporary_files() -> bool {
    let mount = rustix::fs::statvfs(std::env::temp_dir());
    !mount.is_ok_and(|mount| mount.f_flag.contains(rustix::fs::StatVfsMountFlags::NOEXEC))
}

/// Names the packages that have what a failed build missed.
pub fn with_missing_packages(installing: &Invocation, mut error: Error) -> Error {
    let host = Host::new(installing);
    let missed = missing_files(&error.output).unwrap_or_default();
    let owners = Owner::of_absent(&host, missed).unwrap_or_default();
    if !owners.is_empty() {
        let packages = indexmap::IndexSet::<_>::from_iter(owners.iter().map(|owner| &owner.packages[0]));
        error = error.because(Vec::from_iter(owners.iter().map(Owner::sentence)).join("\n"));
        error.hint = Some(format!("Install {}, and try again.", crate::basics::words::quoted_list(packages)));
    }
    error
}
