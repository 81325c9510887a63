//! Whether a step's locked packages still fit a base that has changed since they were locked.
//!
//! The lockfile has no version bounds, so they are read from the `.deb` files, which the install needs anyway.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use underlay_plugin_api::resolve::{Drift, DriftVerdict, LockedPackage, Transaction};
use underlay_plugin_api::{Host, Result, in_parallel};

use super::installed::Installed;
use super::local;
use super::record::{Atom, Record, atoms, groups};
use super::repository::bare;
use crate::section::Section;
use crate::version::{compare, upstream};

const FILES_AT_ONCE: usize = 6;
/// Its first number is that of the distribution's release.
const BASE_FILES: &str = "base-files";

/// By key.
type System = BTreeMap<String, Record>;

pub fn judge(host: &Host, drift: &Drift<Section>) -> Result<DriftVerdict> {
    let installed = Installed::read(host)?;
    let mut verdict = DriftVerdict::default();
    let series =
        |version: &str| String::from_iter(upstream(version).chars().take_while(char::is_ascii_digit));
    if let (Some(expected), Some(present)) =
        (drift.expected.get(BASE_FILES), installed.records.get(BASE_FILES))
        && series(expected) != series(&present.version)
    {
        verdict.objections.push("This is another release of the distribution.".into());
        return Ok(verdict);
    }

    let faults_before = faults(&installed.records, &installed.native);
    let mut rehearsal = Rehearsal {
        installed: &installed,
        expected: &drift.expected,
        system: installed.records.clone(),
        verdict,
    };
    for (section, transaction) in &drift.phases {
        rehearsal.system.retain(|key, _| !transaction.removes.contains(key));
        rehearsal.install(host, &transaction.packages, section.as_ref())?;
        rehearsal.check_requested(transaction, section.as_ref());
        let lasting = rehearsal.system.clone();
        rehearsal.install(host, &transaction.temporary, None)?;
        let new_faults = faults(&rehearsal.system, &installed.native)
            .into_iter()
            .filter(|fault| !faults_before.contains(fault));
        rehearsal.verdict.objections.extend(new_faults);
        rehearsal.system.retain(|key, _| lasting.contains_key(key));
    }
    if drift
        .phases
        .iter()
        .any(|(section, _)| section.as_ref().is_some_and(|section| section.upgrade.is_some()))
    {
        rehearsal.check_upgraded();
    }
    let mut verdict = rehearsal.verdict;
    for list in [&mut verdict.objections, &mut verdict.superseded] {
        list.sort();
        list.dedup();
    }
    Ok(verdict)
}

/// The step, played through on a copy of dpkg's state.
struct Rehearsal<'a> {
    installed: &'a Installed,
    expected: &'a BTreeMap<String, String>,
    system: System,
    verdict: DriftVerdict,
}

impl Rehearsal<'_> {
    fn install(&mut self, host: &Host, packages: &[LockedPackage], section: Option<&Section>) -> Result {
        let mut arriving = Vec::new();
        for package @ LockedPackage { name, version, .. } in packages {
            let present = self.system.get(name).map(|record| record.version.as_str());
            let is_newer = |other: &str| compare(other, version).is_gt();
            let is_meant_to_go_back = self.expected.get(name).is_some_and(|expected| is_newer(expected));
            match present {
                Some(present) if present == version && !package.is_direct => {}
                Some(present) if is_newer(present) && !is_meant_to_go_back => {
                    if !package.is_direct && is_within_pins(section, name, present) {
                        self.verdict.superseded.push(name.clone());
                    } else {
                        self.verdict
                            .objections
                            .push(format!("`{name}` would be downgraded from {present} to {version}."));
                    }
                }
                Some(_) if self.installed.held.contains(name) => {
                    self.verdict.objections.push(format!("`{name}` is on hold."))
                }
                _ => arriving.push(package),
            }
        }
        for record in
            in_parallel(&arriving, FILES_AT_ONCE, |package| local::record_of(host, &package.artifact))?
        {
            self.system.insert(record.key(&self.installed.native), record);
        }
        Ok(())
    }

    /// An `upgrade` has left out what was new enough on the base that it was locked for.
    fn check_upgraded(&mut self) {
        for (name, Record { version, .. }) in &self.system {
            let is_untouched =
                self.installed.records.get(name).is_some_and(|present| present.version == *version);
            if let Some(expected) =
                self.expected.get(name).filter(|expected| is_untouched && compare(version, expected).is_lt())
            {
                self.verdict.objections.push(format!(
                    "`upgrade` would leave `{name}` at {version}, \
                     since it was locked on a base with {expected}."
                ));
            }
        }
    }

    /// A package that the phase lists and the base had must still be there, and no older.
    fn check_requested(&mut self, transaction: &Transaction, section: Option<&Section>) {
        for name in &transaction.requested {
            let Some(locked) = transaction.keeps.get(name) else { continue };
            let objection = match self.system.get(name).map(|record| &record.version) {
                None => format!("The step asks for `{name}`, and was locked on a base that had it."),
                Some(present)
                    if compare(present, locked).is_lt() || !is_within_pins(section, name, present) =>
                {
                    format!("The step asks for `{name}`, which was locked at {locked} and is {present} here.")
                }
                Some(_) => continue,
            };
            self.verdict.objections.push(objection);
        }
    }
}

fn is_within_pins(section: Option<&Section>, key: &str, version: &str) -> bool {
    let entries = section.into_iter().flat_map(|section| &section.packages);
    entries.filter(|entry| entry.is_named(bare(key))).all(|entry| entry.accepts(version))
}

/// A sentence for each dependency that a system does not meet, and for each conflict in it.
fn faults(system: &System, native: &str) -> BTreeSet<String> {
    let mut by_name: HashMap<&str, Vec<&Record>> = HashMap::new();
    for record in system.values() {
        record.names().for_each(|name| by_name.entry(name).or_default().push(record));
    }
    let named = |atom: &Atom| by_name.get(atom.name).map_or(&[][..], Vec::as_slice);
    let mut faults = BTreeSet::new();
    for record @ Record { name, version, .. } in system.values() {
        let is_met =
            |atom: Atom| named(&atom).iter().any(|other| other.satisfies(&atom, record.home(native), native));
        for group in groups(&record.depends).filter(|group| !atoms(group).any(is_met)) {
            faults.insert(format!("`{name}` {version} needs `{group}`."));
        }
        let twins = by_name[name.as_str()]
            .iter()
            .filter(|other| other.name == *name && other.architecture > record.architecture);
        for other in twins.filter(|other| !record.can_stand_beside(other)) {
            let [own, its] =
                [record, other].map(|side| format!("`{name}:{}` {}", side.architecture, side.version));
            faults.insert(format!("{own} cannot be installed beside {its}."));
        }
        for atom in atoms(&record.conflicts) {
            let hit =
                named(&atom).iter().filter(|other| other.name != *name && other.is_hit_by(&atom, native));
            faults.extend(
                hit.map(|other| format!("`{name}` {version} rules out `{}` {}.", other.name, other.version)),
            );
        }
    }
    faults
}
