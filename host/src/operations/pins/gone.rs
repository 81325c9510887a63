//! After a plain install has failed, looks whether a pin has left its repository.

use std::cell::RefCell;

use indexmap::IndexSet;
use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::Demand;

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
    let gone = find(session, document, history, at).unwrap_or_default();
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
    error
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
) -> Option<Vec<GonePin>> {
    let (key, section) = phase.section()?;
    session
        .plugins
        .adapter_of(key)
        .filter(|_| section.report.entries.iter().any(|entry| entry.has_version))?;
    let mut timeline = Timeline::new(document, history, std::slice::from_ref(&step.name))
        .ok()?
        .on(&session.machine.target_system)
        .ok()?;
    let failed =
        timeline.slots.iter().position(|slot| !slot.is_installed && slot.phase.name == phase.name)?;
    timeline.slots.truncate(failed + 1);
    timeline.slots[..failed].iter_mut().for_each(|slot| slot.is_installed = true);

    session.machine.fetcher.cache.refresh();
    let finder = Finder { key, gone: RefCell::default() };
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
    Some(finder.gone.into_inner())
}

/// Notes the hopeless pins of one ecosystem, and then ends the resolution.
struct Finder<'a> {
    key: &'a str,
    gone: RefCell<Vec<GonePin>>,
}

impl Reviser for Finder<'_> {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        if open.environment.key != self.key {
            return Ok(());
        }
        let trial = Trial::new(open, demands);
        for group in trial.group_ids() {
            for &id in trial.group(group).demands.iter().filter(|id| demands[**id].requirement.is_hopeless())
            {
                let versions =
                    trial.releases(id)?.iter().map(|release| release.candidate.version.clone()).collect();
                self.gone
                    .borrow_mut()
                    .push(GonePin { pin: survey::describe(open, &trial, id, true)?, versions });
            }
        }
        Err(Error::new("nothing needs to be solved").of_kind(ErrorKind::Interrupted))
    }
}
