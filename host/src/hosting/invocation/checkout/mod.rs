//! Installs a source checkout by the best recipe that it has, and removes it again.
//!
//! `choice` asks the layers, `building` has the chosen ones fill their stages, and `committing` moves the files into
//! place. The terms are at the top of `systems/checkouts/mod.rs`.

mod attempt;
mod building;
mod choice;
mod committing;
mod layer_calls;
mod recipe;
mod records;
mod source;
mod uninstalling;
mod working_copy;

use std::path::PathBuf;

use underlay_plugin_api::Checkout;

pub(crate) use self::choice::Choice;
pub(super) use self::layer_calls::{LayerRun, serve};
pub(crate) use self::records::installed;
pub(crate) use self::uninstalling::uninstall;
use crate::Result;
use crate::basics::sync::locked;
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::session::Session;
use crate::loading::shadowing::Decision;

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
    let Choice { plan, checkout } =
        choose(session, Checkout::new(request.source, request.rev), request.skip)?;
    locked(&session.machine.journal).planned_checkouts.insert(plan.directory.clone(), checkout);
    Ok(plan)
}

/// Runs the layers that the plan chose.
pub fn install(session: &Session, plan: &Plan) -> Result {
    let planned = locked(&session.machine.journal).planned_checkouts.get(&plan.directory).cloned();
    let checkout = planned.unwrap_or_else(|| Checkout::new(&plan.directory.to_string_lossy(), None));
    let plan = Plan { directory: plan.directory.clone(), decisions: plan.decisions.clone() };
    install_chosen(session, &Choice { plan, checkout })
}

/// [`plan`], for a checkout that may have options.
pub(crate) fn choose(session: &Session, checkout: Checkout, skip: &[String]) -> Result<Choice> {
    with_history(session, |looking| Choice::make(&looking, checkout, skip))
}

pub(crate) fn install_chosen(session: &Session, choice: &Choice) -> Result {
    choice.require_a_layer()?;
    while_changing(session, |installing| {
        building::install(&installing, choice)
            .map_err(|error| building::with_missing_packages(&installing, error))
    })
}

/// For a section, whose install has the history's lock already.
pub(super) fn install_for_plugin(invocation: &Invocation, checkout: Checkout) -> Result {
    let choice = Choice::make(&invocation.for_layers().only_looking(), checkout, &[])?;
    for decision in &choice.plan.decisions {
        tracing::info!("{}: {} ({})", decision.plugin, decision.verdict, decision.reason);
    }
    if invocation.session.machine.target().is_dry_run && choice.running().next().is_none() {
        let source = &choice.checkout.source;
        tracing::warn!(
            "No layer can install `{source}` yet. An earlier phase may bring the tools that one needs."
        );
        return Ok(());
    }
    choice.require_a_layer()?;
    building::install(&invocation.for_layers(), &choice)
}

fn with_history<T>(session: &Session, work: impl FnOnce(Invocation) -> Result<T>) -> Result<T> {
    session.machine.target_system.require_machine("Installing a checkout")?;
    session.plugins.ensure_none_rejected()?;
    let records = session.history.read(&session.plugins)?;
    let scope = Scope::after(records.iter().map(|record| &record.step));
    work(Invocation::looking(session, &scope, &std::env::current_dir()?))
}

/// Does `work` once other installs have ended, and the loans of a killed one have been taken back.
fn while_changing<T>(session: &Session, work: impl FnOnce(Invocation) -> Result<T>) -> Result<T> {
    let is_dry_run = session.machine.target().is_dry_run;
    let _lock = if is_dry_run { None } else { session.history.lock_if_present()? };
    with_history(session, |looking| {
        if !is_dry_run && records::can_write_history(session) {
            capabilities::take_back_abandoned(&looking.installing())?;
        }
        work(looking.installing())
    })
}
