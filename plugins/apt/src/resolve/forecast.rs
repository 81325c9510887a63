//! Foresees which phase first brings each package, by following dependencies greedily as apt does.
//!
//! All phases are solved at once, but three things depend on the phase: its repositories, its
//! `target_release`, and whether recommendations count. The forecast only ranks. The solver still decides.

use std::collections::HashMap;

use underlay_plugin_api::resolve::{Matches, Request};
use underlay_plugin_api::{Error, Host, Result};

use super::family::Viewpoint;
use super::priority::is_release;
use super::record::{Record, groups};
use super::repository::AptRepository;
use super::{demands, obstacles, relations, upgrades};
use crate::build_tools;
use crate::section::{Package, Section};

pub fn apply(host: &Host, repository: &mut AptRepository, request: &Request<Section>) -> Result {
    let planned = || request.phases.iter().enumerate().filter(|(_, phase)| !phase.is_installed);
    let first_phase = planned().next().map_or(0, |(position, _)| position);
    let is_special = |section: &Section| {
        section.target_release.is_some()
            || section.packages.iter().any(|package| section.recommends_for(package))
    };
    let do_phases_differ = repository.lists().iter().any(|list| list.first_phase > first_phase)
        || planned().any(|(_, phase)| phase.section.as_ref().is_some_and(is_special));
    if repository.is_frozen || !do_phases_differ {
        return Ok(());
    }

    let mut forecast = Forecast { host, repository, brought: HashMap::new() };
    for (position, phase) in planned() {
        let target_release = phase.section.as_ref().and_then(|section| section.target_release.clone());
        forecast.enter(Viewpoint { phase: position, target_release })?;
        if let Some(section) = &phase.section {
            forecast.install_section(section, position)?;
        }
        let lasting = forecast.brought.clone();
        for need in &phase.needs {
            forecast.install(&Vec::from_iter(&build_tools::packages_for(need)?), position, false)?;
        }
        forecast.brought = lasting;
    }
    repository.look_from(Viewpoint::AFTER_EVERY_PHASE);
    Ok(())
}

struct Forecast<'a> {
    host: &'a Host<'a>,
    repository: &'a mut AptRepository,
    /// The version of each key that a phase has installed so far.
    brought: HashMap<String, String>,
}

impl Forecast<'_> {
    fn enter(&mut self, viewpoint: Viewpoint) -> Result {
        let mut seen = self.repository.lists().iter().filter(|list| viewpoint.sees(list));
        if let Some(release) = viewpoint
            .target_release
            .as_ref()
            .filter(|release| !seen.any(|list| is_release(&list.release, release)))
        {
            let obstacle = obstacles::no_such_release(release);
            return Err(Error::bad_input("`target_release` cannot be used")
                .because(obstacle.reason)
                .hint(obstacle.advice));
        }
        self.repository.look_from(viewpoint);
        Ok(())
    }

    /// In the order of a plain install.
    fn install_section(&mut self, section: &Section, phase: usize) -> Result {
        for (recommends, packages) in section.batches() {
            self.install(&packages, phase, recommends)?;
        }
        if let Some(scope) = section.upgrade {
            let pending = upgrades::pending(self.host, self.repository, scope)?;
            let packages = Vec::from_iter(pending.iter().map(|upgrade| Package::named(&upgrade.name)));
            self.install(&Vec::from_iter(&packages), phase, false)?;
        }
        Ok(())
    }

    fn install(&mut self, packages: &[&Package], phase: usize, recommends: bool) -> Result {
        let mut arrivals = Vec::new();
        for package in packages {
            // A package that is listed again may get a newer version.
            let key = self.repository.key_of(package);
            self.repository.fix_viewpoint(&key);
            for demand in demands::of_entry(self.host, self.repository, package, phase)? {
                arrivals.extend(self.bring(&demand.requirement.options, recommends)?);
            }
        }
        arrivals.iter().try_for_each(|record| self.follow(record, recommends))
    }

    fn follow(&mut self, record: &Record, recommends: bool) -> Result {
        let key = record.key(&self.repository.installed.native);
        let wished = if recommends && self.repository.recommending.contains(&key) {
            record.recommends.as_str()
        } else {
            ""
        };
        for group in groups(&record.depends).chain(groups(wished)) {
            let options = relations::options_for(self.host, self.repository, record, group)?;
            if self.meeting(&options)?.is_none()
                && let Some(next) = self.bring(&options, recommends)?
            {
                self.follow(&next, recommends)?;
            }
            if let Some(taken) = self.meeting(&options)?.filter(|_| options.len() > 1) {
                self.repository.foreseen.insert((key.clone(), group.into()), taken);
            }
        }
        Ok(())
    }

    /// The first of the options that is there. A key that was brought counts in any version, since only the
    /// solver can settle a disagreement.
    fn meeting(&mut self, options: &[Matches]) -> Result<Option<String>> {
        for Matches { name, candidates, .. } in
            options.iter().filter(|matches| !matches.candidates.is_empty())
        {
            let family = self.repository.family(self.host, name)?;
            if self.brought.contains_key(name)
                || candidates.iter().any(|index| family.choices[name][*index].is_installed())
            {
                return Ok(Some(name.clone()));
            }
        }
        Ok(None)
    }

    /// Takes the best of the options. Returns it, unless it is there already.
    fn bring(&mut self, options: &[Matches], recommends: bool) -> Result<Option<Record>> {
        let possible =
            options.iter().filter_map(|matches| Some((&matches.name, *matches.candidates.first()?)));
        let Some((key, index)) = possible.min_by_key(|(_, index)| *index > 0) else { return Ok(None) };
        let family = self.repository.family(self.host, key)?;
        let choice = &family.choices[key][index];
        if choice.is_installed() || self.brought.get(key) == Some(&choice.record.version) {
            return Ok(None);
        }
        let was_brought = self.brought.insert(key.clone(), choice.record.version.clone()).is_some();
        if recommends && !was_brought && !self.repository.installed.records.contains_key(key) {
            self.repository.recommending.insert(key.clone());
        }
        // The installed packages of its source follow it.
        let siblings = self.repository.built_from.get(&choice.record.source).cloned().unwrap_or_default();
        siblings.iter().chain([key]).for_each(|key| self.repository.fix_viewpoint(key));
        Ok(Some(choice.record.clone()))
    }
}
