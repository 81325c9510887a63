//! Makes one variant of all that is stated about a package.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use underlay_plugin_api::Domain;
use underlay_plugin_api::resolve::Variant;

use crate::resolution::conflict::{Conflict, ConflictKind, Party};
use crate::resolution::environment::Environment;
use crate::resolution::ids::{EntryId, MemberId, with_ids};
use crate::resolution::timeline::Timeline;

/// Two statements of an exclusive domain that differ, each with who made it.
#[derive(Debug, PartialEq, Eq)]
pub struct Clash<'a, W>(pub [(W, &'a Domain); 2]);

/// The entry that states a domain.
#[derive(Clone, Copy)]
struct Stater {
    member: MemberId,
    entry: EntryId,
}

/// The variant of each package that the members of an environment state one for.
pub(super) fn of_environment(
    timeline: &Timeline,
    environment: &Environment,
) -> Result<BTreeMap<String, Variant>, Vec<Conflict>> {
    let mut stated: BTreeMap<&String, Vec<(Stater, &Domain)>> = BTreeMap::new();
    for (member_id, member) in with_ids(&environment.members) {
        let Some(section) = member.section else { continue };
        for (entry_id, entry) in with_ids(&section.report.entries) {
            for domain in &entry.variant {
                stated
                    .entry(&entry.name)
                    .or_default()
                    .push((Stater { member: member_id, entry: entry_id }, domain));
            }
        }
    }

    let mut variants = BTreeMap::new();
    let mut conflicts = Vec::new();
    for (name, statements) in stated {
        match unify(&statements) {
            Ok(variant) => {
                variants.insert(name.clone(), variant);
            }
            Err(clash) => conflicts.push(conflict(timeline, environment, name, clash)),
        }
    }
    if conflicts.is_empty() { Ok(variants) } else { Err(conflicts) }
}

fn conflict(
    timeline: &Timeline,
    environment: &Environment,
    name: &str,
    Clash(sides): Clash<Stater>,
) -> Conflict {
    let [(_, domain), _] = sides;
    let reason = format!("`{name}` can have only one `{}`.", domain.name);
    let parties = sides.map(|(stater, domain)| {
        let mention = environment.mention(timeline, stater.member, Some(stater.entry));
        Party::new(timeline, mention, format!("{name} with {} {}", domain.name, domain.values.join(",")))
    });
    Conflict::new(environment, ConflictKind::Variant, parties.into(), vec![reason], "Make the two agree.")
}

/// Adds up the accumulating domains, and checks that all agree on each exclusive one.
pub fn unify<'a, W: Copy>(stated: &[(W, &'a Domain)]) -> Result<Variant, Clash<'a, W>> {
    let values: IndexSet<&String> = stated.iter().flat_map(|(_, domain)| &domain.values).collect();
    let mut domains: BTreeMap<&String, (FixedBitSet, (W, &Domain))> = BTreeMap::new();
    for &(who, domain) in stated {
        let mut bits = FixedBitSet::with_capacity(values.len());
        bits.extend(domain.values.iter().filter_map(|value| values.get_index_of(value)));
        let (so_far, first) = domains.entry(&domain.name).or_insert_with(|| (bits.clone(), (who, domain)));
        if domain.is_exclusive && *so_far != bits {
            return Err(Clash([*first, (who, domain)]));
        }
        so_far.union_with(&bits);
    }
    let sorted = |bits: FixedBitSet| {
        let mut chosen: Vec<String> = bits.ones().map(|index| values[index].clone()).collect();
        chosen.sort();
        chosen
    };
    Ok(domains.into_iter().map(|(name, (bits, _))| (name.clone(), sorted(bits))).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::documents::lockfile::variant::{canonical, hash};

    #[test]
    fn the_first_value_of_an_exclusive_domain_is_kept_and_defended() {
        let [x, y, one, two] = [
            Domain::accumulating("extras", ["x"]),
            Domain::accumulating("extras", ["y,z"]),
            Domain::exclusive("build", "1"),
            Domain::exclusive("build", "2"),
        ];
        assert_eq!(canonical(&unify(&[(0, &y), (1, &one), (2, &x)]).unwrap()), r"build:1|extras:x,y\,z");
        assert_eq!(unify(&[(0, &one), (1, &x), (2, &two)]), Err(Clash([(0, &one), (2, &two)])));
    }

    fn domain() -> impl Strategy<Value = Domain> {
        prop_oneof![
            4 => ("[ab]", prop::collection::vec("[xyz,]{1,2}", 1..4)).prop_map(|(name, values)| Domain::accumulating(&name, values)),
            1 => ("[cd]", "[xy]").prop_map(|(name, value)| Domain::exclusive(&name, value)),
        ]
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn order_changes_neither_the_result_nor_the_hash(
            (domains, shuffled) in prop::collection::vec(domain(), 0..8).prop_flat_map(|all| (Just(all.clone()), Just(all).prop_shuffle()))
        ) {
            let unified = |all: &[Domain]| unify(&Vec::from_iter(all.iter().enumerate())).ok().map(|variant| (hash(&variant), variant));
            prop_assert_eq!(unified(&domains), unified(&shuffled));
        }
    }
}
