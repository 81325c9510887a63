//! After a plain install has failed, looks whether a pin has left its repository, or a name is misspelt.

use std::cell::RefCell;

use indexmap::IndexSet;
use underlay_plugin_api::resolve::Demand;
use underlay_plugin_api::{Entry, ErrorKind};

use super::relax::Trial;
use super::survey::{self, Pin};
use crate::basics::words;
use crate::documents::history::Record;
use crate::documents::package_file::{BuildStep, Document, Phase};
use crate::hosting::session::Session;
use crate::os::command::shell_words;
use crate::resolution::profile::Profile;
use crate::resolution::resolve::resolve;
use crate::resolution::resolver::{OpenEnvironment, Resolver, Reviser, Upgrade};
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

/// The error, with the versions that exist and the command that mends the file, if that is the trouble.
pub fn explain_failure(
    session: &Session,
    document: &Document,
    history: &[Record],
    at: (&BuildStep, &Phase),
    mut error: Error,
) -> Error {
    let Findings { gone, misspelt } = find(session, document, history, at, &error).unwrap_or_default();
    for GonePin { pin, versions } in &gone {
        let existing = match versions.len() {
            0 => "no version".into(),
            _ => words::short_list(&versions.iter().map(String::as_str).collect::<Vec<_>>()),
        };
        error = error.because(format!(
            "{} pins `{}` to `{}`, which is gone. The repositories have {existing}.",
            pin.place, pin.name, pin.pinned
        ));
    }
    if gone.iter().any(|gone| !gone.versions.is_empty()) {
        let file = shell_words([&document.path.display().to_string()]);
        error.hint =
            Some(format!("Run `underlay update --package-file {file}` to repair the pins that are gone."));
    }
    if !misspelt.is_empty() {
        error.hint = Some(Vec::from_iter(misspelt.into_iter().chain(error.hint)).join("\n"));
    }
    error
}

#[derive(Default)]
struct Findings {
    gone: Vec<GonePin>,
    /// A suggestion for each name that no repository has, and that is like another.
    misspelt: Vec<String>,
}

struct GonePin {
    pin: Pin,
    /// The versions that the repositories do have.
    versions: IndexSet<String>,
}

fn find(
    session: &Session,
    document: &Document,
    history: &[Record],
    (step, phase): (&BuildStep, &Phase),
    error: &Error,
) -> Option<Findings> {
    let (key, section) = phase.section()?;
    // Reading the indexes takes a while, and a tool that cannot find a package names it.
    let complaint = error.output.to_lowercase();
    let is_suspect = |entry: &Entry| {
        let is_from_an_index = !entry.place.steps().is_empty();
        is_from_an_index && (entry.has_version || complaint.contains(&entry.name.to_lowercase()))
    };
    session.plugins.adapter_of(key).filter(|_| section.report.entries.iter().any(is_suspect))?;
    let mut timeline = Timeline::new(document, history, std::slice::from_ref(&step.name))
        .ok()?
        .on(&session.machine.target_system)
        .ok()?;
    let failed =
        timeline.slots.iter().position(|slot| !slot.is_installed && slot.phase.name == phase.name)?;
    timeline.slots.truncate(failed + 1);
    timeline.slots[..failed].iter_mut().for_each(|slot| slot.is_installed = true);

    session.machine.fetcher.cache.refresh();
    let finder = Finder { key, findings: RefCell::default() };
    let resolver = Resolver {
        session,
        timeline: &timeline,
        previous: None,
        peer: None,
        upgrade: &Upgrade::default(),
        reviser: Some(&finder),
        profile: &Profile::default(),
        forbids_builds: true,
        exclude_newer: None,
    };
    if let Err(error) = resolve(&resolver) {
        tracing::debug!("The search for pins that are gone has ended: {error}");
    }
    Some(finder.findings.into_inner())
}

/// Notes the hopeless pins and names of one ecosystem, and then ends the resolution.
struct Finder<'a> {
    key: &'a str,
    findings: RefCell<Findings>,
}

impl Reviser for Finder<'_> {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        if open.environment.key != self.key {
            return Ok(());
        }
        let mut findings = self.findings.borrow_mut();
        for demand in demands.iter() {
            if let Some(question) = open.solver.universe.suggestion_for(&demand.requirement) {
                let place = open.mention_of(demand).line(open.timeline);
                let text = &demand.requirement.text;
                findings.misspelt.push(format!("No repository has `{text}`, at {place}. {question}"));
            }
        }
        let trial = Trial::new(open, demands);
        for group in trial.group_ids() {
            for &id in trial.group(group).demands.iter().filter(|id| demands[**id].requirement.is_hopeless())
            {
                let versions =
                    trial.releases(id)?.iter().map(|release| release.candidate.version.clone()).collect();
                findings.gone.push(GonePin { pin: survey::describe(open, &trial, id, true)?, versions });
            }
        }
        Err(Error::new("nothing needs to be solved").of_kind(ErrorKind::Interrupted))
    }
}
