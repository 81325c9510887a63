//! Installs a source checkout by the best recipe that it has.

use std::path::PathBuf;

use underlay_plugin_api::Offer;
use underlay_plugin_api::protocol::PluginCall;

use crate::basics::urls;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::loading::shadowing::{self, Decision, Verdict};
use crate::os::git;
use crate::{Context, Error, Result};

/// What to install.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// A directory or a git URL.
    pub source: &'a str,
    pub rev: Option<&'a str>,
    /// Plugins to leave out.
    pub skip: &'a [String],
}

/// A checkout on disk, and what each layer will do with it.
pub struct Plan {
    pub directory: PathBuf,
    pub decisions: Vec<Decision>,
}

/// Asks every layer for its offer. It runs none of the checkout's code.
pub fn plan(session: &Session, request: Request) -> Result<Plan> {
    with_history(session, |looking| plan_in(looking, request))
}

/// Runs the layers that the plan chose.
pub fn install(session: &Session, plan: &Plan) -> Result {
    with_history(session, |looking| install_in(looking.installing(), plan))
}

fn with_history<T>(session: &Session, work: impl FnOnce(Invocation) -> Result<T>) -> Result<T> {
    session.machine.target_system.require_machine("Installing a checkout")?;
    session.plugins.ensure_none_rejected()?;
    let records = session.history.read(&session.plugins)?;
    let scope = Scope::after(records.iter().map(|record| &record.step));
    work(Invocation::looking(session, &scope, &std::env::current_dir()?))
}

pub(crate) fn install_for_plugin(invocation: &Invocation, source: &str, rev: Option<&str>) -> Result {
    let looking = Invocation::looking(invocation.session, invocation.scope, invocation.base_directory);
    let plan = plan_in(looking, Request { source, rev, skip: &[] })?;
    for decision in &plan.decisions {
        tracing::info!("{}: {} ({})", decision.plugin, decision.verdict, decision.reason);
    }
    if invocation.session.machine.target().is_dry_run && running(&plan).next().is_none() {
        tracing::warn!(
            "No layer can install `{source}` yet. An earlier phase may bring the tools that one needs."
        );
        return Ok(());
    }
    install_in(*invocation, &plan)
}

fn plan_in(looking: Invocation, request: Request) -> Result<Plan> {
    let plugins = &looking.session.plugins;
    request.skip.iter().try_for_each(|name| plugins.named(name).map(drop))?;
    let directory = obtain(&looking, request)?;
    let layers = plugins.iter().filter(|plugin| !plugin.manifest.layer_capabilities.is_empty());
    let bids = layers.map(|plugin| {
        if request.skip.iter().any(|name| name == plugin.name()) {
            return Ok(plugin.bid(Offer::unsupported("skipped with `--skip`")));
        }
        let offer = looking.ask(plugin, PluginCall::OfferCheckout { checkout: directory.clone() });
        Ok(plugin.bid(offer.context(|| format!("The plugin `{}` cannot read the checkout", plugin.name()))?))
    });
    let decisions = shadowing::decide(bids.collect::<Result<_>>()?)?;
    Ok(Plan { directory, decisions })
}

fn running(plan: &Plan) -> impl Iterator<Item = &Decision> {
    plan.decisions.iter().filter(|decision| decision.verdict == Verdict::Run)
}

fn install_in(installing: Invocation, plan: &Plan) -> Result {
    if running(plan).next().is_none() {
        let error = Error::new(format!("No layer can install `{}`", plan.directory.display()));
        return Err(plan
            .decisions
            .iter()
            .fold(error, |error, layer| error.because(format!("`{}`: {}", layer.plugin, layer.reason))));
    }
    running(plan).try_for_each(|layer| {
        tracing::info!("Installing with `{}`", layer.plugin);
        let call = PluginCall::InstallCheckout { checkout: plan.directory.clone() };
        installing
            .granted(&layer.granted)
            .ask(installing.session.plugins.named(&layer.plugin)?, call)
            .map_err(|error| {
                error
                    .context(format!(
                        "The `{}` layer failed to install `{}`",
                        layer.plugin,
                        plan.directory.display()
                    ))
                    .hint(format!(
                        "To try the layers below it, run `underlay install-repo` with `--skip {}`.",
                        layer.plugin
                    ))
            })
    })
}

/// The checkout's directory, which is a fresh clone for a URL or a revision.
fn obtain(looking: &Invocation, Request { source, rev, .. }: Request) -> Result<PathBuf> {
    let local = looking.base_directory.join(source);
    let is_url = source.split_once(':').is_some_and(|(before, _)| !before.contains('/'));
    match (local.is_dir(), rev) {
        (true, None) => Ok(fs_err::canonicalize(local)?),
        (true, Some(_)) => clone(looking, &fs_err::canonicalize(local)?.to_string_lossy(), rev),
        (false, _) if is_url => {
            clone(looking, &looking.session.machine.mirrored(source.trim_start_matches("git+")), rev)
        }
        (false, _) => Err(Error::not_found(format!("`{source}` is neither a directory nor a git URL"))),
    }
}

/// A dry run clones too, into a temporary directory: there is nothing to detect otherwise.
fn clone(looking: &Invocation, url: &str, rev: Option<&str>) -> Result<PathBuf> {
    let name = urls::file_name(url.trim_end_matches('/').trim_end_matches(".git"));
    let directory = looking.session.machine.real_temp_directory(None)?.join(name);
    git::clone(url, rev, &directory).map(|()| directory)
}
