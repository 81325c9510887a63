//! Checks that a machine is the one that a step was locked for.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use crate::documents::history::Record;
use crate::documents::lockfile::{LockedEnvironment, LockedStep, Lockfile, apply, environment_name, stale};
use crate::hosting::invocation::Invocation;
use crate::{Error, Result};

const MOST_DIFFERENCES: usize = 10;

/// Fails, naming the difference, unless the machine has the base and the earlier steps.
pub fn check(looking: &Invocation, lockfile: &Lockfile, step: &LockedStep, history: &[Record]) -> Result {
    lockfile.check_platform(looking.session.machine.target())?;
    let installed = installed_steps(lockfile, step, history)?;
    for environment in &lockfile.environments {
        let is_used = step.transactions().any(|transaction| environment.owns(transaction));
        let plugin = looking.session.plugins.adapter_of(&environment.ecosystem);
        // The system's packages bear on every other ecosystem.
        let Some(plugin) = plugin.filter(|_| is_used || environment.is_whole_base) else { continue };
        let call = PluginCall::Adapter(AdapterCall::Survey { cell: environment.cell.clone() });
        let is_same = |locked: &String, present: &String| {
            let call = || AdapterCall::IsInstalledAs { locked: locked.clone(), installed: present.clone() };
            locked == present
                || plugin.knows_api_1_2() && looking.ask(plugin, PluginCall::Adapter(call())).unwrap_or(false)
        };
        let mut differences =
            differences(environment, &installed, step, &looking.ask(plugin, call)?, &is_same);
        if differences.is_empty() {
            continue;
        }
        if differences.len() > MOST_DIFFERENCES {
            let left_out = differences.split_off(MOST_DIFFERENCES).len();
            differences.push(format!("and {left_out} more"));
        }
        let name = environment_name(&environment.ecosystem, environment.cell.as_deref());
        let error = Error::bad_input(format!(
            "The {name} packages on this machine differ from those that the lockfile assumes"
        ));
        return Err(error
            .because(differences.join("\n"))
            .hint("Use the base image that was locked against, or run `underlay lock` on this one, with the same `--prefix` if any."));
    }
    Ok(())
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

fn differences(
    environment: &LockedEnvironment,
    installed: &[&LockedStep],
    step: &LockedStep,
    present: &BTreeMap<String, String>,
    is_same: &dyn Fn(&String, &String) -> bool,
) -> Vec<String> {
    let mut expected = environment.base.clone();
    let earlier = installed.iter().flat_map(|step| step.transactions());
    earlier
        .filter(|transaction| environment.owns(transaction))
        .for_each(|transaction| apply(transaction, &mut expected));

    // An install that was cut short may have got part of the way.
    let mut underway: HashMap<&String, Option<&String>> = HashMap::new();
    for transaction in step.transactions().filter(|transaction| environment.owns(transaction)) {
        underway.extend(transaction.removes.iter().map(|name| (name, None)));
        underway.extend(
            transaction
                .packages
                .iter()
                .chain(&transaction.temporary)
                .map(|package| (&package.name, Some(&package.version))),
        );
    }

    // After the first step, a Dockerfile's own commands may have added packages.
    let extra = present.keys().filter(|_| environment.is_whole_base && installed.is_empty());
    let describe = |name: &String| match (expected.get(name), present.get(name)) {
        (Some(expected), Some(present)) if is_same(expected, present) => None,
        (_, None) if underway.contains_key(name) => None,
        (_, Some(present))
            if underway.get(name).copied().flatten().is_some_and(|locked| is_same(locked, present)) =>
        {
            None
        }
        (Some(expected), Some(present)) => Some(format!("`{name}` is {present}, and should be {expected}")),
        (Some(expected), None) => Some(format!("`{name}` {expected} is missing")),
        (None, present) => Some(format!("`{name}` {} is extra", present?)),
    };
    BTreeSet::from_iter(expected.keys().chain(extra)).into_iter().filter_map(describe).collect()
}
