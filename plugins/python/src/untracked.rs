//! Clears away an install that the host has no record of, as the first releases made them.
//!
//! The host would keep its files as the user's, and bring them back: a module once the project has deleted it,
//! and all of them at `uninstall-repo`.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, FileChange, Host, Result, conventions};

use crate::interpreter::{Interpreter, python_in};
use crate::shared::{self, SEEDS, Tenancy};
use crate::staging::INSTALLER;

/// Whether there is such an environment at `path`, or what a killed removal has left of one.
pub fn may_be_at(host: &Host, path: &Path) -> Result<bool> {
    let target = host.on_target();
    let is_untracked = target.exists(python_in(path))? && !target.exists(path.join(INSTALLER))?;
    Ok(is_untracked || target.exists(shared::doomed_name(path))?)
}

/// Removes an environment of the project's own that is not tracked, with its links in `scripts`.
pub fn remove_environment(
    host: &Host,
    base: &Interpreter,
    environment: &Path,
    project: &str,
    scripts: &Path,
) -> Result {
    shared::finish_removal(host, environment)?;
    if !host.on_target().exists(python_in(environment))? {
        return Ok(());
    }
    let survey = base.lend_pip_to(environment).survey(host, &[])?;
    let Some(installed) = survey.distributions.get(project) else { return Ok(()) };
    // A tracked one stays tracked when someone installs the project in it again with pip.
    if host.on_target().exists(environment.join(INSTALLER))? || installed.installer == INSTALLER {
        return Ok(());
    }
    host.info(format!(
        "`{}` is from an earlier release of Underlay, and is made anew",
        environment.display()
    ));
    let is_added = |name: &str| name != project && !SEEDS.contains(&name) && !installed.needs.contains(name);
    let added = Vec::from_iter(survey.own().map(|(name, _)| name.as_str()).filter(|name| is_added(name)));
    if !added.is_empty() {
        host.warn(format!(
            "The new environment will lack `{}`, which the project does not need",
            added.join("`, `")
        ));
    }
    for link in links_into(host, scripts, environment)? {
        host.change(link, FileChange::Remove)?;
    }
    shared::remove_environment(host, environment)?;
    // The host removes only the directories that it has made.
    for directory in environment.ancestors().skip(1).take(2) {
        if host.on_target().list(directory)?.is_empty() {
            host.change(directory, FileChange::Remove)?;
        }
    }
    Ok(())
}

/// The version of a distribution of the project's name that pip has put in a shared environment.
pub fn namesake(host: &Host, python: &Interpreter, project: &str) -> Result<Option<String>> {
    let mut survey = python.survey(host, &[])?;
    let Some(found) = survey.distributions.remove(project) else { return Ok(None) };
    // One of ours has no installer if a kill has come between its files.
    let is_ours = found.installer == INSTALLER || (found.installer.is_empty() && !found.is_egg);
    Ok((!is_ours && (found.site == survey.own_site || found.is_egg)).then_some(found.version))
}

pub fn remove_namesake(host: &Host, tenancy: &Tenancy, version: &str, scripts: Option<&Path>) -> Result {
    let Tenancy { environment, project } = tenancy;
    host.warn(format!(
        "This replaces `{project}` {version} in `{}`, which `uninstall-repo` will not put back",
        environment.path.display()
    ));
    let links = scripts.map(|scripts| links_into(host, scripts, &environment.path)).transpose()?;
    let pip: Command = host.request(conventions::PYTHON_ENVIRONMENT, environment)?;
    host.run(pip.args(["uninstall", "--yes", project]).in_directory("/"))?;
    for link in links.unwrap_or_default() {
        if !host.on_target().exists(&link)? {
            host.change(link, FileChange::Remove)?;
        }
    }
    Ok(())
}

/// The links in `scripts` that lead to the environment's commands.
fn links_into(host: &Host, scripts: &Path, environment: &Path) -> Result<Vec<PathBuf>> {
    let Some(commands) = host.on_target().info(environment.join("bin"))? else { return Ok(Vec::new()) };
    let mut links = Vec::new();
    for path in host.on_target().list(scripts)? {
        let info = host.on_target().info(&path)?;
        if info.is_some_and(|info| info.is_link && info.real_path.starts_with(&commands.real_path)) {
            links.push(path);
        }
    }
    Ok(links)
}
