//! Work that one plugin does for another, for good or as a loan.
//!
//! A loan is written down before it is made, so that the next install can end it after a crash.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use underlay_plugin_api::protocol::{PluginCall, decode};
use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Offer, conventions};

use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::loading::shadowing;
use crate::os::{files, git};
use crate::{Context, Error, Result};

#[derive(Serialize, Deserialize)]
struct Loan {
    plugin: String,
    receipt: Value,
}

pub fn check(invocation: &Invocation, capability: &str, args: Value) -> Result {
    prepare(invocation, capability, args).map(drop)
}

pub fn request(invocation: &Invocation, capability: &str, args: Value) -> Result<Value> {
    let (provider, receipt) = prepare(invocation, capability, args)?;
    invocation.ask(provider, PluginCall::Provide { capability: capability.into(), receipt })
}

/// Sees to git if one of the artifacts takes it.
pub fn find_git_for(invocation: &Invocation, artifacts: &[&Artifact]) {
    if artifacts.iter().any(|artifact| invocation.session.machine.fetcher.may_clone(artifact)) {
        find_git(invocation);
    }
}

/// Has a plugin stand in for git, if the machine has none.
pub fn find_git(invocation: &Invocation) {
    if invocation.session.machine.target().is_dry_run || git::is_at_hand() {
        return;
    }
    match request(invocation, conventions::GIT, Value::Null).and_then(decode::<PathBuf>) {
        Ok(directory) => git::use_stand_in(directory.join("git")),
        // The cache may yet have all that is needed. If not, the clone fails and says what it lacks.
        Err(error) => tracing::warn!("This machine has no git, and none can be had: {error}"),
    }
}

pub fn borrow(invocation: &Invocation, capability: &str, args: Value) -> Result {
    let (provider, receipt) = prepare(invocation, capability, args)?;
    let loan = Loan { plugin: provider.name().into(), receipt: receipt.clone() };
    invocation
        .session
        .machine
        .remember(&loan_path(invocation, capability)?, &serde_json::to_string(&loan)?)?;
    invocation
        .ask::<Value>(provider, PluginCall::Provide { capability: capability.into(), receipt })
        .map(drop)
}

pub fn take_back(invocation: &Invocation, capability: &str) -> Result {
    let (machine, path) = (&invocation.session.machine, loan_path(invocation, capability)?);
    let Some(text) = machine.recall(&path)? else { return Ok(()) };
    let Loan { plugin, receipt } =
        serde_json::from_str(&text).context(|| format!("`{}` is damaged", path.display()))?;
    let provider = invocation.session.plugins.named(&plugin)?;
    invocation.ask::<()>(provider, PluginCall::Withdraw { capability: capability.into(), receipt })?;
    machine.forget(&path)
}

/// Ends the loans of an install that was killed.
pub fn take_back_abandoned(invocation: &Invocation) -> Result {
    for entry in invocation.session.history.own_directory("loans").read_dir().into_iter().flatten() {
        let capability = entry?.file_name().to_string_lossy().into_owned();
        if !capability.starts_with('.') {
            tracing::info!("Taking back `{capability}`, which an interrupted install left behind");
            take_back(invocation, &capability)?;
        }
    }
    Ok(())
}

fn prepare<'a>(invocation: &Invocation<'a>, capability: &str, args: Value) -> Result<(&'a Plugin, Value)> {
    let plugins = &invocation.session.plugins;
    let providers = plugins
        .iter()
        .filter(|plugin| plugin.manifest.provided_capabilities.iter().any(|own| own == capability));
    let decisions =
        shadowing::decide(providers.map(|plugin| plugin.bid(Offer::of([capability], ""))).collect())?;
    let highest =
        decisions.first().ok_or_else(|| Error::new(format!("No plugin provides `{capability}`")))?;
    let provider = plugins.named(&highest.plugin)?;
    Ok((provider, invocation.ask(provider, PluginCall::Prepare { capability: capability.into(), args })?))
}

fn loan_path(invocation: &Invocation, capability: &str) -> Result<PathBuf> {
    if !files::is_plain_name(capability) {
        return Err(Error::new(format!("`{capability}` cannot be a capability's name")));
    }
    Ok(invocation.session.history.own_directory("loans").join(capability))
}
