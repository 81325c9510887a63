//! Finds out what an install changes, and says so once a command has installed all its steps.

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use crate::Result;
use crate::basics::sync::locked;
use crate::basics::words;
use crate::documents::lockfile::changes::{Kind, from_and_to, tally};
use crate::documents::lockfile::{LockedStep, apply, environment_name};
use crate::documents::package_file::{BuildStep, Phase};
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::loading::plugins::Plugin;
use crate::os::progress::terminal::{self, FAINT, GOOD, paint};
use crate::systems::journal::{Move, Versions};

/// Logs what the session's installs have changed. After a dry run, or with no step installed, it says nothing.
pub(crate) fn print_summary(session: &Session) {
    let journal = locked(&session.machine.journal);
    if journal.steps.is_empty() {
        return;
    }
    let mut text = String::new();
    let mut kinds = Vec::new();
    for ((environment, name), Move { from, to }) in &journal.moves {
        let kind = Kind::of(from.as_deref(), to.as_deref());
        let versions = from_and_to(from.as_ref(), to.as_ref());
        text += &format!(" {} {environment} {name} {}\n", kind.sign(), paint(FAINT, versions));
        kinds.push(kind);
    }
    let caveat = if journal.has_gaps { "at least " } else { "" };
    let changes = tally(kinds).map(|tally| format!(": {caveat}{tally}")).unwrap_or_default();
    tracing::info!(
        "{text}{} {} in {}{changes}.",
        paint(GOOD, "Finished"),
        words::counted(journal.steps.len(), "step"),
        words::duration(journal.started.elapsed())
    );
}

/// Notes a step that has been installed. A locked one's transactions say what it did to the environments,
/// and those were surveyed when its base was checked.
pub(super) fn note_step(session: &Session, name: &str, locked_step: Option<&LockedStep>) {
    let mut journal = locked(&session.machine.journal);
    journal.steps.push(name.into());
    for transaction in locked_step.into_iter().flat_map(LockedStep::transactions) {
        let environment = environment_name(&transaction.ecosystem, transaction.cell.as_deref());
        let before = journal.surveys.remove(&environment).unwrap_or_default();
        let mut after = before.clone();
        apply(transaction, &mut after);
        journal.compare(&environment, &before, &after);
        journal.surveys.insert(environment, after);
    }
}

/// An install takes nothing away, since other programs may have come to use it. `new` is `None` for a list that is empty now.
pub(super) fn warn_of_unlisted(old: &BuildStep, new: Option<&BuildStep>) {
    fn listed(step: &BuildStep) -> Vec<&String> {
        let section = step.phases.last().and_then(Phase::section);
        section.iter().flat_map(|(_, section)| &section.report.entries).map(|entry| &entry.name).collect()
    }
    let (mut unlisted, kept) = (listed(old), new.map(listed).unwrap_or_default());
    unlisted.retain(|name| !kept.contains(name));
    if !unlisted.is_empty() {
        let names = words::quoted_list(unlisted);
        tracing::warn!("What `{}` no longer lists is not removed, and may change version: {names}", old.name);
    }
}

/// Runs the plain install of a phase between two surveys. Those may start an interpreter, so a log goes
/// without: it has the package managers' own accounts.
pub(super) fn around_plain_phase(
    looking: Invocation,
    phase: &Phase,
    install: impl FnOnce() -> Result,
) -> Result {
    let journal = || locked(&looking.session.machine.journal);
    let environments = environments_of(looking.session, phase);
    if !terminal::shows_progress() {
        journal().has_gaps |= !environments.is_empty();
        return install();
    }
    let survey = |environment: &Environment| {
        let call = AdapterCall::Survey { cell: environment.cell.map(Into::into) };
        looking.ask::<Versions>(environment.plugin, PluginCall::Adapter(call))
    };
    let earlier = Vec::from_iter(environments.iter().map(survey));
    install()?;
    for (environment, before) in environments.iter().zip(earlier) {
        let name = environment_name(environment.key, environment.cell);
        match before.and_then(|before| Ok((before, survey(environment)?))) {
            Ok((before, after)) => journal().compare(&name, &before, &after),
            Err(error) => {
                journal().has_gaps = true;
                tracing::info!("The summary leaves out the {name} packages: {}", error.message);
            }
        }
    }
    Ok(())
}

struct Environment<'a> {
    key: &'a str,
    cell: Option<&'a str>,
    plugin: &'a Plugin,
}

/// The phase's own, and those that supply its needs.
fn environments_of<'a>(session: &'a Session, phase: &'a Phase) -> Vec<Environment<'a>> {
    let Some((own_key, section)) = phase.section() else { return Vec::new() };
    let mut environments = Vec::new();
    for (key, plugin) in session.plugins.adapters() {
        let mut supplied = plugin.manifest.adapter.iter().flat_map(|adapter| &adapter.supplies);
        if key == own_key {
            environments.push(Environment { key, cell: phase.cell().map(|(_, name)| name), plugin });
        } else if supplied.any(|name| section.report.needs.iter().any(|need| need.capability == *name)) {
            environments.push(Environment { key, cell: None, plugin });
        }
    }
    environments
}
