//! The rules for a source adapter that show only over several commands. [`watch`](crate::watch) has those for one call.

use underlay::Package;
use underlay_plugin_api::protocol::AdapterCall;
use underlay_plugin_api::{Context, Result};

use crate::files::{self, Snapshot};
use crate::site::{Mode, Site, names_and_versions};
use crate::watch::{breach, rule};

pub fn check(site: &Site) -> Result {
    site.server.content().found.clear();
    let empty = Snapshot::of(&site.prefix())?;
    let packages = site.lock(Mode::Machine)?;
    if packages.is_empty() {
        return Err(breach("the packages of a section are locked", "the lockfile has none").hint(
            "List some in the sample. `inspect` must report each as an entry, and `open` must demand it.",
        ));
    }
    let lockfile = fs_err::read_to_string(site.lock_file())?;
    check_outages(site, &lockfile)?;
    rule("a lock is repeatable", first_difference(&lockfile, &lock_afresh(site)?))?;

    site.install(Mode::DryRun, Some(&site.lock_file())).context(|| "A dry run fails")?;
    rule("a lock and a dry run change nothing", empty.change_in(&site.prefix())?)?;
    site.install(Mode::Machine, Some(&site.lock_file()))?;
    rule("`survey` sees what `install_locked` did", unseen(site, Mode::Machine, &packages)?)?;

    files::remove(&site.history())?;
    files::remove(&site.lock_file())?;
    let again = site.lock(Mode::Machine)?;
    let evidence = again.first().map(|package| format!("`{}` would be installed again", package.name));
    rule("an installed version has `Standing::Installed`", evidence)?;
    check_bases(site, &packages)
}

fn first_difference(old: &str, new: &str) -> Option<String> {
    let lines = old.split('\n').zip(new.split('\n')).find(|(old, new)| old != new);
    lines.map(|(old, new)| format!("`{}` becomes `{}`", old.trim(), new.trim()))
}

/// The lockfile of a run that has no cache and no earlier lockfile.
fn lock_afresh(site: &Site) -> Result<String> {
    files::remove(&site.cache())?;
    files::remove(&site.lock_file())?;
    site.lock(Mode::Machine)?;
    Ok(fs_err::read_to_string(site.lock_file())?)
}

/// Has each address that the lock used fail in turn. The lock may do without it, if the result is the same.
fn check_outages(site: &Site, lockfile: &str) -> Result {
    let used = site.server.content().found.clone();
    for url in used {
        site.server.content().broken = Some(url.clone());
        let outcome = lock_afresh(site);
        site.server.content().broken = None;
        let result = match outcome {
            Ok(other) if other != lockfile => "the lock has another result".into(),
            Err(error) if !error.kind.is_outage() => error.to_string(),
            _ => continue,
        };
        return Err(breach("an outage is not taken for an answer", format!("while {url} is down: {result}"))
            .hint("Pass the host's error on, with `?` or `context`."));
    }
    Ok(())
}

/// A sentence about the first of `packages` that the survey does not have.
fn unseen(site: &Site, mode: Mode, packages: &[Package]) -> Result<Option<String>> {
    for Package { name, version, cell, .. } in packages {
        let Some(installed) = site.survey(mode, cell.clone())?.remove(name) else {
            return Ok(Some(format!("`survey` does not find `{name}`")));
        };
        let call = AdapterCall::IsInstalledAs { locked: version.clone(), installed: installed.clone() };
        if installed != *version && !site.ask_adapter::<bool>(mode, call)? {
            return Ok(Some(format!("`survey` has `{name}` {installed}, and not {version}")));
        }
    }
    Ok(None)
}

/// First the machine has the packages and the base lacks them, and then it is the other way round.
fn check_bases(site: &Site, packages: &[Package]) -> Result {
    const RULE: &str = "an adapter reads the target, and not the machine";
    let hint = "Look at what is installed through `host.on_target()`.";

    files::remove(&site.lock_file())?;
    let for_base = site.lock(Mode::Base).map_err(|error| {
        error
            .context("Cannot lock for a base")
            .hint("`Sandbox::write_on_base` gives it the files that it must have.")
    })?;
    let (expected, found) = (names_and_versions(packages), names_and_versions(&for_base));
    let evidence =
        (found != expected).then(|| format!("a base without packages gets {found:?}, not {expected:?}"));
    rule(RULE, evidence).map_err(|error| error.hint(hint))?;

    let prefix_of_base = files::under(&site.base(), &site.prefix());
    fs_err::create_dir_all(&prefix_of_base)?;
    fs_err::rename(site.prefix(), prefix_of_base)?;
    let evidence =
        unseen(site, Mode::Base, packages)?.map(|unseen| format!("on a base that has it, {unseen}"));
    rule(RULE, evidence).map_err(|error| error.hint(hint))
}
