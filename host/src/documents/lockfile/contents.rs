//! What some steps of a lockfile leave in one environment.

use std::collections::{BTreeMap, BTreeSet};

use underlay_plugin_api::resolve::LockedPackage;

use super::{LockedEnvironment, LockedStep, Lockfile, apply, install_order};

pub struct Contents {
    /// The last version of each that the steps install and do not remove again, in install order.
    pub packages: Vec<LockedPackage>,
    /// The version of each that is asked for or required, and that comes from elsewhere: the base, another
    /// ecosystem or another step.
    pub present: BTreeMap<String, String>,
    /// Those from elsewhere that the steps remove.
    pub removed: BTreeSet<String>,
}

impl Contents {
    pub fn of(
        lockfile: &Lockfile,
        environment: &LockedEnvironment,
        is_chosen: impl Fn(&LockedStep) -> bool,
    ) -> Self {
        let mut versions = environment.base.clone();
        let mut packages = BTreeMap::new();
        let (mut needed, mut removed) = (BTreeSet::new(), BTreeSet::new());
        for (step, _, transaction) in lockfile.transactions().filter(|(.., own)| environment.owns(own)) {
            versions.extend(transaction.keeps.clone());
            apply(transaction, &mut versions);
            if !is_chosen(step) {
                continue;
            }
            for name in &transaction.removes {
                if packages.remove(name).is_none() {
                    removed.insert(name.clone());
                }
            }
            packages.extend(transaction.packages.iter().map(|package| (&package.name, package)));
            needed.extend(&transaction.requested);
        }
        needed.extend(packages.values().flat_map(|package| &package.requires));
        versions.retain(|name, _| needed.contains(name) && !packages.contains_key(name));
        removed.retain(|name| !packages.contains_key(name));
        let packages = install_order(&Vec::from_iter(packages.into_values().cloned()));
        Self { packages, present: versions, removed }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOCKFILE: &str = "
lock_version: 1
platform: linux-x86_64
environments: [{ecosystem: e, base: {unused: '1', old: '1'}}]
steps:
- name: first
  digest: ''
  phases:
  - name: p
    transactions:
    - ecosystem: e
      keeps: {kept: '7'}
      packages: [{name: a, version: '1'}, {name: b, version: '1', requires: [kept]}, {name: gone, version: '1'}]
      temporary: [{name: lent, version: '1'}]
    - {ecosystem: e, cell: apart, packages: [{name: a, version: '9'}]}
- name: second
  digest: ''
  phases:
  - name: p
    transactions:
    - {ecosystem: e, removes: [gone, old], packages: [{name: a, version: '2', requires: [b]}]}
";

    fn describe(is_chosen: fn(&LockedStep) -> bool) -> String {
        let lockfile: Lockfile = serde_yaml::from_str(LOCKFILE).unwrap();
        let Contents { packages, present, removed } =
            Contents::of(&lockfile, &lockfile.environments[0], is_chosen);
        let packages = Vec::from_iter(packages.iter().map(|package| package.name.clone() + &package.version));
        format!("{packages:?} {present:?} {removed:?}").replace('"', "")
    }

    #[test]
    fn the_last_version_wins_and_a_removal_counts() {
        assert_eq!(describe(|_| true), "[b1, a2] {kept: 7} {old}");
    }

    #[test]
    fn what_another_step_installs_is_taken_to_be_there() {
        assert_eq!(describe(|step| step.name == "second"), "[a2] {b: 1} {gone, old}");
    }
}
