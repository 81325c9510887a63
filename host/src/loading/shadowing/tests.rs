//! The rules of shadowing, by example and as properties.

use proptest::prelude::*;
use proptest::sample::subsequence;
use proptest::test_runner::RngSeed;

use super::*;

fn bid(plugin: &str, rank: u32, capabilities: &[&str]) -> Bid {
    Bid {
        plugin: plugin.into(),
        layer: Layer::new(plugin, rank),
        offer: Offer::of(capabilities.iter().copied(), ""),
    }
}

fn bids() -> impl Strategy<Value = Vec<Bid>> {
    let offer = (0..12u32, subsequence(vec!["a", "b", "c", "d"], 0..=3), proptest::bool::weighted(0.2));
    proptest::collection::vec(offer, 0..6).prop_map(|offers| {
        let build = |(index, (rank, capabilities, covers_lower)): (usize, (u32, Vec<&str>, bool))| {
            let mut bid = bid(&format!("plugin{index}"), rank, &capabilities);
            bid.offer.covers_lower_layers = covers_lower;
            bid
        };
        offers.into_iter().enumerate().map(build).collect()
    })
}

fn running(decisions: &[Decision]) -> impl Iterator<Item = &Decision> {
    decisions.iter().filter(|decision| decision.verdict == Verdict::Run)
}

#[test]
fn two_plugins_of_equal_rank_with_one_capability_are_an_error_that_names_both() {
    let error = decide(vec![bid("b", 1, &["x"]), bid("a", 1, &["x", "y"])]).unwrap_err();
    assert_eq!(error.message, "The plugins `a` and `b` both offer `x` at rank 1");
}

#[test]
fn a_partly_covered_plugin_runs_for_the_rest() {
    let decisions = decide(vec![bid("low", 1, &["x", "y"]), bid("high", 2, &["x"])]).unwrap();
    let low = &decisions[1];
    assert_eq!(
        (low.verdict, &low.granted, &low.shadowed_by),
        (Verdict::Run, &vec!["y".into()], &vec!["high".into()])
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_offered_capability_is_covered_once(bids in bids()) {
        let decisions = decide(bids.clone());
        prop_assume!(decisions.is_ok());
        let decisions = decisions.unwrap();
        for capability in bids.iter().flat_map(|bid| &bid.offer.capabilities) {
            prop_assert_eq!(running(&decisions).filter(|decision| decision.granted.contains(capability)).count(), 1);
        }
    }

    #[test]
    fn a_plugin_runs_exactly_when_it_adds_a_capability(bids in bids()) {
        let decisions = decide(bids);
        prop_assume!(decisions.is_ok());
        let decisions = decisions.unwrap();
        for (index, decision) in decisions.iter().enumerate() {
            let higher: Vec<_> = running(&decisions[..index]).flat_map(|higher| &higher.capabilities).collect();
            let adds = decision.capabilities.iter().any(|capability| !higher.contains(&capability));
            prop_assert_eq!(decision.verdict == Verdict::Run, adds);
        }
    }

    #[test]
    fn discovery_order_does_not_matter(
        (bids, shuffled) in bids().prop_flat_map(|bids| (Just(bids.clone()), Just(bids).prop_shuffle()))
    ) {
        prop_assert_eq!(decide(bids), decide(shuffled));
    }
}
