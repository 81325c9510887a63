//! Which installed packages have a newer version, and what the key `upgrade` asks of a solve.

use underlay_plugin_api::resolve::{
    Demand, LockedPackage, Matches, Requirement, SecurityUpgrade, Standing, Use,
};
use underlay_plugin_api::{Host, Result};

use super::family::Choice;
use super::relations::way_out;
use super::repository::AptRepository;
use crate::section::UpgradeScope;
use crate::version::compare;

/// Each key with its installed version and the one that apt prefers.
pub fn pending(
    host: &Host,
    repository: &mut AptRepository,
    scope: UpgradeScope,
) -> Result<Vec<SecurityUpgrade>> {
    let mut upgrades = Vec::new();
    for (key, installed) in repository.installed.versions() {
        let family = repository.family(host, &key)?;
        let choices = family.choices_of(&key);
        let is_newer =
            |choice: &&Choice| !choice.is_removal() && compare(&choice.record.version, &installed).is_gt();
        let Some(best) = choices.first().filter(|best| best.is_preferred()).filter(is_newer) else {
            continue;
        };
        // A point release may have a version that is newer still, and that has the fix too.
        let is_fix = |choice: &Choice| {
            choice.candidate.standing != Standing::OnRequest
                && choice.lists.iter().any(|list| repository.lists()[*list].is_for_security())
        };
        if scope == UpgradeScope::All || choices.iter().filter(is_newer).any(is_fix) {
            upgrades.push(SecurityUpgrade::new(&key, &installed, &best.record.version));
        }
    }
    Ok(upgrades)
}

/// Each is a wish, which gives way to a pin. It takes the best version, or the one that `locked` has.
pub fn demands(
    host: &Host,
    repository: &mut AptRepository,
    scope: UpgradeScope,
    phase: usize,
    locked: &[LockedPackage],
) -> Result<Vec<Demand>> {
    let mut demands = Vec::new();
    for SecurityUpgrade { name: key, available, .. } in pending(host, repository, scope)? {
        let is_locked = |version: &String| {
            locked.iter().any(|package| package.name == key && package.version == *version)
        };
        let is_wanted = |choice: &Choice| {
            !choice.is_installed()
                && !choice.is_removal()
                && (choice.record.version == available || is_locked(&choice.record.version))
        };
        let wanted = Matches::among(&key, repository.family(host, &key)?.choices_of(&key), is_wanted);
        let wish = Requirement::new(format!("an upgrade of {key}"), [wanted, way_out(&key, "an upgrade")]);
        demands.push(Demand::new(phase, None, wish.to(Use::Keep)));
        repository.upgrading.insert(key);
    }
    Ok(demands)
}
