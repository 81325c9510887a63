//! Gathers what `outdated` reports: the pins, the lockfile's files and the base.

use underlay_plugin_api::ErrorKind;

use super::base::{self, BaseReport};
use super::locked_files::{FileReport, Gone};
use super::security::{self, PendingUpgrade};
use super::survey::{Goal, Pin, PinSurvey};
use super::tools;
use crate::Result;
use crate::documents::lockfile::{changes, files};
use crate::documents::package_file::Document;
use crate::operations::locking::Locking;
use crate::resolution::conflict::Conflict;
use crate::resolution::resolver::Upgrade;

pub struct PinReport {
    /// Every package's pin in the steps that are not installed.
    pub pins: Vec<Pin>,
    /// The same for the versions of tools.
    pub tools: Vec<Pin>,
    /// The conflicts that no change of pins would end.
    pub conflicts: Vec<Conflict>,
    /// Every file of the lockfile, if there is one.
    pub locked: Vec<FileReport>,
    pub security_upgrades: Vec<PendingUpgrade>,
    pub base: Option<BaseReport>,
}

pub fn outdated(locking: &Locking, document: &Document) -> Result<PinReport> {
    locking.warn_of_installed_steps(document, None)?;
    locking.session.machine.fetcher.cache.refresh();
    let mut gone = Gone::find(locking, document)?;
    let tools = tools::survey(locking, document)?;

    // Unlike `everything`, a list of the packages leaves the hashes that are known, so nothing is fetched for those.
    let locked = locking.previous.iter().flat_map(files::all_of).filter_map(|file| file.package);
    let upgrade =
        Upgrade { everything: false, packages: locked.map(|package| package.name.clone()).collect() };
    let survey = PinSurvey::new(Goal::Report);
    let is_explained = !gone.is_empty() || tools.iter().any(|tool| tool.pin.status.is_broken());
    let outcome = match locking.resolve_upgrading(&upgrade, document, Some(&survey)) {
        Err(error) if error.kind == ErrorKind::NotFound && is_explained => {
            tracing::warn!(
                "The file does not resolve, so this report may lack pins and newer versions: {error}"
            );
            Err(Vec::new())
        }
        outcome => outcome?,
    };

    if let (Some(old), Ok(upgraded)) = (&locking.previous, &outcome) {
        gone.forget_those_of_snapshots(locking, document, upgraded);
        gone.add_replaced(old, upgraded);
        // Where a newer version hides the locked one, it takes a resolution that keeps that.
        if !changes::between(old, upgraded).is_empty()
            && let Ok(Ok(kept)) = locking.resolve_upgrading(&Upgrade::default(), document, None)
        {
            gone.forget_those_of_snapshots(locking, document, &kept);
            gone.add_replaced(old, &kept);
        }
    }

    let report = |lockfile| gone.report(lockfile, outcome.as_ref().ok());
    let all_pins = survey.into_pins().into_iter().chain(tools.into_iter().map(|tool| tool.pin));
    let (tools, pins) = all_pins.partition(|pin| pin.is_of_a_tool);
    Ok(PinReport {
        locked: locking.previous.as_ref().map(report).unwrap_or_default(),
        pins,
        tools,
        conflicts: outcome.err().unwrap_or_default(),
        security_upgrades: security::pending(locking, document)?,
        base: base::report(locking, document)?,
    })
}
