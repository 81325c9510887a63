//! Makes one variant of all that is stated about a package.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use underlay_plugin_api::Domain;
use underlay_plugin_api::resolve::Variant;

/// Two statements of an exclusive domain that differ, each with who made it.
#[derive(Debug, PartialEq, Eq)]
pub struct Clash<'a, W>(pub [(W, &'a Domain); 2]);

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
            let unified = |all: &[Domain]| unify(&Vec::from_iter(all.iter().enumerate())).ok().map(|it| (hash(&it), it));
            prop_assert_eq!(unified(&domains), unified(&shuffled));
        }
    }
}
