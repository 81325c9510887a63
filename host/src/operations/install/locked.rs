//! What `install --locked` does differently: it checks the lockfile, and installs its transactions.

use std::path::PathBuf;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::Artifact;

use crate::documents::history::Record;
use crate::documents::lockfile::{LOCK_AGAIN, LockedPhase, Lockfile};
use crate::documents::package_file::{BuildStep, Document};
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::secrets;
use crate::hosting::session::Session;
use crate::loading::plugins::Plugin;
use crate::{Error, Result};

/// Fails if the installer that was chosen for a phase cannot install what the lockfile has for it.
pub fn check_installer(session: &Session, key: &str, installer: &Plugin, locked: &LockedPhase) -> Result {
    if locked.is_unlocked && session.machine.target().is_offline {
        let error =
            Error::new(format!("No lockfile covers a `{key}` section, so it cannot be installed offline"));
        return Err(if installer.manifest.adapter.is_some() { error.hint(LOCK_AGAIN) } else { error });
    }
    locked.check_directories(&session.machine.fetcher)?;
    if locked.transactions.iter().any(|transaction| transaction.ecosystem == key)
        && installer.manifest.adapter.is_none()
    {
        return Err(Error::new(format!(
            "The plugin `{}` is chosen for `{key}`, and cannot install from a lockfile",
            installer.name()
        ))
        .hint("Leave out `--locked`, or the plugin."));
    }
    locked.transactions.iter().try_for_each(|transaction| adapter(session, &transaction.ecosystem).map(drop))
}

fn adapter<'a>(session: &'a Session, ecosystem: &str) -> Result<&'a Plugin> {
    session
        .plugins
        .adapter_of(ecosystem)
        .ok_or_else(|| Error::new(format!("No plugin can install locked `{ecosystem}` packages")))
}

/// Installs what a phase needs of other ecosystems.
pub fn install_needs(installing: Invocation, own_key: &str, locked: &LockedPhase) -> Result {
    for ecosystem in locked
        .transactions
        .iter()
        .map(|transaction| &transaction.ecosystem)
        .filter(|ecosystem| *ecosystem != own_key)
    {
        let call = AdapterCall::InstallLocked { section: None, transaction: locked.transaction(ecosystem) };
        installing.ask::<()>(adapter(installing.session, ecosystem)?, PluginCall::Adapter(call))?;
    }
    Ok(())
}

/// Puts every artifact of the named steps, or of all, in the cache. Returns each with its size.
pub fn fetch<'l>(
    session: &Session,
    document: &Document,
    history: &[Record],
    lockfile: &'l Lockfile,
    steps: &[&BuildStep],
) -> Result<Vec<(&'l Artifact, u64)>> {
    let files = fetch_files(session, document, history, lockfile, steps)?;
    files.into_iter().map(|(artifact, path)| Ok((artifact, fs_err::metadata(path)?.len()))).collect()
}

/// The same, with each one's file.
pub(crate) fn fetch_files<'l>(
    session: &Session,
    document: &Document,
    history: &[Record],
    lockfile: &'l Lockfile,
    steps: &[&BuildStep],
) -> Result<Vec<(&'l Artifact, PathBuf)>> {
    let is_installed = |step: &&BuildStep| {
        lockfile.step(&step.name).is_none() && history.iter().any(|record| record.step.name == step.name)
    };
    let locked = steps
        .iter()
        .copied()
        .filter(|step| !is_installed(step))
        .map(|step| lockfile.fresh_step(step))
        .collect::<Result<Vec<_>>>()?;
    let installed = || history.iter().map(|record| &record.step);
    let planned = document.model.build_steps.iter().filter(|step| {
        lockfile.step(&step.name).is_some() && installed().all(|other| other.name != step.name)
    });
    let (scope, directory) = (Scope::after(installed().chain(planned)), document.directory()?);
    let looking = Invocation::looking(session, &scope, &directory);
    let all_steps = installed().chain(&document.model.build_steps);
    secrets::learn_for_lockfile(&looking, all_steps.flat_map(|step| &step.phases), &locked)?;
    for phase in locked.iter().flat_map(|step| &step.phases) {
        phase.check_directories(&session.machine.fetcher)?;
    }

    let artifacts: indexmap::IndexSet<_> = locked.iter().flat_map(|step| step.artifacts()).collect();
    capabilities::find_git_for(&looking, &Vec::from_iter(artifacts.iter().copied()));
    let paths = session.machine.artifacts(&artifacts.iter().copied().cloned().collect::<Vec<_>>())?;
    Ok(artifacts.into_iter().zip(paths).collect())
}
