//! Checks that a machine is the one that a step was locked for, or differs only where that does not matter.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use underlay_plugin_api::protocol::{AdapterCall, PluginCall, encode};
use underlay_plugin_api::resolve::{Drift, DriftVerdict, Transaction};

use crate::documents::history::Record;
use crate::documents::lockfile::{LockedEnvironment, LockedStep, Lockfile, apply, environment_name, stale};
use crate::documents::package_file::Phase;
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::{Error, Result};

const MOST_DIFFERENCES: usize = 10;

/// The version of each package, by name.
type Versions = BTreeMap<String, String>;

/// Fails, naming the difference, unless the machine has the base and the earlier steps.
pub fn check(looking: &Invocation, lockfile: &Lockfile, step: &LockedStep, history: &[Record]) -> Result {
    adapt(looking, lockfile, step, &[], history).map(drop)
}

/// The same, and returns the step without the packages that the machine has in a newer version.
pub(super) fn adapt(
    looking: &Invocation,
    lockfile: &Lockfile,
    step: &LockedStep,
    phases: &[Phase],
    history: &[Record],
) -> Result<LockedStep> {
    lockfile.check_platform(looking.session.machine.target())?;
    let installed = installed_steps(lockfile, step, history)?;
    let mut adapted = step.clone();
    for environment in &lockfile.environments {
        let is_used = step.transactions().any(|transaction| environment.owns(transaction));
        let plugin = looking.session.plugins.adapter_of(&environment.ecosystem);
        // The system's packages bear on every other ecosystem.
        let Some(plugin) = plugin.filter(|_| is_used || environment.is_whole_base) else { continue };
        let comparison = Comparison::new(looking, plugin, environment, &installed, step)?;
        let superseded = comparison.tolerate(phases)?;
        let transactions = adapted.phases.iter_mut().flat_map(|phase| &mut phase.transactions);
        for transaction in transactions.filter(|transaction| environment.owns(transaction)) {
            transaction.packages.retain(|package| !superseded.contains(&package.name));
            transaction.temporary.retain(|package| !superseded.contains(&package.name));
        }
    }
    Ok(adapted)
}

/// The lockfile's steps that are in history. They must include each earlier one that installs anything.
fn installed_steps<'a>(
    lockfile: &'a Lockfile,
    step: &LockedStep,
    history: &[Record],
) -> Result<Vec<&'a LockedStep>> {
    let (mut installed, mut is_earlier) = (Vec::new(), true);
    for other in &lockfile.steps {
        is_earlier &= other.name != step.name;
        match history.iter().find(|record| record.step.name == other.name) {
            Some(record) => installed.push(lockfile.fresh_step(&record.step).map_err(|_| {
                stale(format!("the installed step `{}` differs from the one that was locked", other.name))
            })?),
            None if is_earlier && other.transactions().next().is_some() => {
                return Err(Error::bad_input(format!(
                    "`{}` was locked to come after `{}`, which is not installed",
                    step.name, other.name
                ))
                .hint("Install that step first, or lock the steps that you use with `--build-step`."));
            }
            None => {}
        }
    }
    Ok(installed)
}

/// One environment as the lockfile assumes it before a step, and as it is.
struct Comparison<'a> {
    looking: &'a Invocation<'a>,
    plugin: &'a Plugin,
    environment: &'a LockedEnvironment,
    step: &'a LockedStep,
    is_first_step: bool,
    expected: Versions,
    present: Versions,
}

impl<'a> Comparison<'a> {
    fn new(
        looking: &'a Invocation,
        plugin: &'a Plugin,
        environment: &'a LockedEnvironment,
        installed: &[&LockedStep],
        step: &'a LockedStep,
    ) -> Result<Self> {
        let mut expected = environment.base.clone();
        let earlier = installed.iter().flat_map(|step| step.transactions());
        earlier
            .filter(|transaction| environment.owns(transaction))
            .for_each(|transaction| apply(transaction, &mut expected));
        let survey = AdapterCall::Survey { cell: environment.cell.clone() };
        let present = looking.ask(plugin, PluginCall::Adapter(survey))?;
        Ok(Self {
            looking,
            plugin,
            environment,
            step,
            is_first_step: installed.is_empty(),
            expected,
            present,
        })
    }

    /// Fails if a difference matters. Returns the names of the step's packages that a newer version supersedes.
    fn tolerate(&self, phases: &[Phase]) -> Result<Vec<String>> {
        let differences = self.differences();
        let has_additions =
            self.environment.is_whole_base && self.present.keys().any(|name| self.is_later_addition(name));
        if differences.is_empty() && !has_additions {
            return Ok(Vec::new());
        }
        let name = environment_name(&self.environment.ecosystem, self.environment.cell.as_deref());
        let summary =
            format!("The {name} packages on this machine differ from those that the lockfile assumes");
        match self.judge(phases)? {
            None if differences.is_empty() => Ok(Vec::new()),
            Some(verdict) if verdict.objections.is_empty() => {
                if !differences.is_empty() {
                    tracing::warn!("{summary}, in ways that its packages allow:\n{}", shortened(differences));
                }
                for name in &verdict.superseded {
                    let version = self.present.get(name).map_or("", String::as_str);
                    tracing::warn!("`{name}` stays at {version}, which is newer than the locked version");
                }
                Ok(verdict.superseded)
            }
            verdict => {
                let objections = verdict.map(|verdict| shortened(verdict.objections));
                let causes =
                    objections.into_iter().chain([shortened(differences)]).filter(|cause| !cause.is_empty());
                Err(causes.fold(Error::bad_input(summary), Error::because).hint(
                    "Use the base image that was locked against, or run `underlay lock` on this one, \
                     with the same `--prefix` if any.",
                ))
            }
        }
    }

    fn judge(&self, phases: &[Phase]) -> Result<Option<DriftVerdict>> {
        if !self.plugin.knows_api_1_3() {
            return Ok(None);
        }
        let mut own = Vec::new();
        for locked in &self.step.phases {
            let phase = phases.iter().find(|phase| phase.name == locked.name);
            let section = phase.and_then(|phase| phase.sections.get(&self.environment.ecosystem));
            let mut transactions = locked.transactions.clone();
            transactions.retain(|transaction| self.environment.owns(transaction));
            // A section may have had nothing to do on the locked base, and have something here.
            if transactions.is_empty() && section.is_some() {
                transactions.push(Transaction::default());
            }
            let data = section.map(|section| &section.data);
            own.extend(transactions.into_iter().map(|transaction| (data, transaction)));
        }
        let drift = encode(Drift::new(self.environment.cell.clone(), self.expected.clone(), own))?;
        self.looking.ask(self.plugin, PluginCall::Adapter(AdapterCall::JudgeDrift { drift }))
    }

    /// After the first step, a Dockerfile's own commands may have added packages. They are judged, but need no note.
    fn is_later_addition(&self, name: &String) -> bool {
        !self.is_first_step && !self.expected.contains_key(name)
    }

    fn is_same(&self, locked: &str, present: &str) -> bool {
        let call = || AdapterCall::IsInstalledAs { locked: locked.into(), installed: present.into() };
        locked == present
            || self.plugin.knows_api_1_2()
                && self.looking.ask(self.plugin, PluginCall::Adapter(call())).unwrap_or(false)
    }

    fn differences(&self) -> Vec<String> {
        // An install that was cut short may have got part of the way.
        let mut underway: HashMap<&String, Option<&String>> = HashMap::new();
        for transaction in self.step.transactions().filter(|transaction| self.environment.owns(transaction)) {
            underway.extend(transaction.removes.iter().map(|name| (name, None)));
            let arriving = transaction.packages.iter().chain(&transaction.temporary);
            underway.extend(arriving.map(|package| (&package.name, Some(&package.version))));
        }

        let counts = |name: &&String| {
            self.environment.is_whole_base && (!self.is_later_addition(name) || underway.contains_key(name))
        };
        let extra = self.present.keys().filter(counts);
        let describe = |name: &String| match (self.expected.get(name), self.present.get(name)) {
            (Some(expected), Some(present)) if self.is_same(expected, present) => None,
            (_, None) if underway.contains_key(name) => None,
            (_, Some(present))
                if underway
                    .get(name)
                    .copied()
                    .flatten()
                    .is_some_and(|locked| self.is_same(locked, present)) =>
            {
                None
            }
            (Some(expected), Some(present)) => {
                Some(format!("`{name}` is {present}, and should be {expected}"))
            }
            (Some(expected), None) => Some(format!("`{name}` {expected} is missing")),
            (None, present) => Some(format!("`{name}` {} is extra", present?)),
        };
        BTreeSet::from_iter(self.expected.keys().chain(extra)).into_iter().filter_map(describe).collect()
    }
}

fn shortened(mut lines: Vec<String>) -> String {
    if lines.len() > MOST_DIFFERENCES {
        let left_out = lines.split_off(MOST_DIFFERENCES).len();
        lines.push(format!("and {left_out} more"));
    }
    lines.join("\n")
}
