//! Checks the solver against brute force, on small random repositories.

use proptest::prelude::*;
use underlay_plugin_api::resolve::{Candidate, Matches, Relations};

use super::*;

const NAMES: usize = 5;
const VERSIONS: usize = 3;

/// The relations of each version of the names `0`, `1` and so on.
#[derive(Debug)]
struct Random(Vec<Vec<(Standing, Relations)>>);

impl Catalog for Random {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>> {
        let versions = self.0[name.parse::<usize>()?].iter().enumerate();
        Ok(versions.map(|(index, (standing, _))| Candidate::new(index.to_string(), *standing)).collect())
    }

    fn relations(&self, name: &str, index: usize) -> Result<Relations> {
        Ok(self.0[name.parse::<usize>()?][index].1.clone())
    }
}

fn requirement() -> impl Strategy<Value = Requirement> {
    let matches = (0..NAMES, prop::sample::subsequence(Vec::from_iter(0..VERSIONS), 0..=VERSIONS));
    let options = prop::collection::vec(
        matches.prop_map(|(name, versions)| Matches::new(name.to_string(), versions)),
        1..3,
    );
    options.prop_map(|options| Requirement::new("it", options))
}

fn repository() -> impl Strategy<Value = Random> {
    let standing = prop_oneof![4 => Just(Standing::Available), 1 => Just(Standing::LastResort), 1 => Just(Standing::Installed)];
    let relations = (prop::collection::vec(requirement(), 0..3), prop::collection::vec(requirement(), 0..2));
    let relations = relations.prop_map(|(requires, forbids)| {
        let mut relations = Relations::default();
        (relations.requires, relations.forbids) = (requires, forbids);
        relations
    });
    prop::collection::vec(prop::collection::vec((standing, relations), VERSIONS), NAMES).prop_map(Random)
}

fn demands() -> impl Strategy<Value = Vec<Demand>> {
    let demand = (requirement(), prop::bool::weighted(0.2)).prop_map(|(requirement, is_veto)| {
        let mut demand = Demand::new(0, None, requirement);
        demand.is_veto = is_veto;
        demand
    });
    prop::collection::vec(demand, 1..5)
}

/// `choice` has a version for each name, and one past the last stands for none.
fn is_valid(repository: &Random, demands: &[Demand], choice: &[usize]) -> bool {
    let is_met = |requirement: &Requirement, apart_from: usize| {
        let mut options = requirement
            .options
            .iter()
            .map(|option| (option.name.parse::<usize>().unwrap(), &option.candidates));
        options.any(|(name, versions)| name != apart_from && versions.contains(&choice[name]))
    };
    let mut chosen = (0..NAMES).filter_map(|name| Some((name, &repository.0[name].get(choice[name])?.1)));
    demands.iter().all(|demand| is_met(&demand.requirement, NAMES) != demand.is_veto)
        && chosen.all(|(name, relations)| {
            relations.requires.iter().all(|required| is_met(required, NAMES))
                && !relations.forbids.iter().any(|forbidden| is_met(forbidden, name))
        })
}

fn brute_force(repository: &Random, demands: &[Demand]) -> bool {
    let base = VERSIONS + 1;
    let choice =
        |number: usize| Vec::from_iter((0..NAMES as u32).map(|place| number / base.pow(place) % base));
    (0..base.pow(NAMES as u32)).any(|number| is_valid(repository, demands, &choice(number)))
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn solutions_and_their_absence_agree_with_brute_force(repository in repository(), demands in demands()) {
        agrees_with_brute_force(&repository, &demands, false)?;
    }

    #[test]
    fn so_do_those_of_the_search_in_order(mut repository in repository(), mut demands in demands()) {
        // With these, it would leave nearly every case to the rounds.
        for (_, relations) in repository.0.iter_mut().flatten() {
            relations.forbids.clear();
            relations.requires.iter_mut().for_each(|requirement| requirement.options.truncate(1));
        }
        demands.iter_mut().for_each(|demand| demand.requirement.options.truncate(1));
        agrees_with_brute_force(&repository, &demands, true)?;

        repository.0.iter_mut().flatten().for_each(|(standing, _)| *standing = Standing::Available);
        let universe = Universe::new(&repository);
        let solver = Solver { universe: &universe, favourites: &Favourites::default(), ignores_installed: false };
        let found = in_order::solve(solver, &Vec::from_iter(&demands)).unwrap();
        prop_assert_eq!(found.is_some(), brute_force(&repository, &demands));
    }
}

fn agrees_with_brute_force(
    repository: &Random,
    demands: &[Demand],
    is_in_order: bool,
) -> Result<(), TestCaseError> {
    let universe = Universe::new(repository).in_order(is_in_order);
    let solver = Solver { universe: &universe, favourites: &Favourites::default(), ignores_installed: false };
    match solver.solve(demands).unwrap() {
        Ok(solution) => {
            let version = |name: usize| Some(solution.0.get(&universe.id_of(&name.to_string())?)?.position.0);
            let choice = Vec::from_iter((0..NAMES).map(|name| version(name).unwrap_or(VERSIONS)));
            prop_assert!(is_valid(repository, demands, &choice));
        }
        Err(failure) => {
            let blamed = solver.narrow(demands, failure).unwrap().demands;
            let without = |spared| {
                Vec::from_iter(blamed.iter().filter(|id| **id != spared).map(|id| demands[id.0].clone()))
            };
            prop_assert!(!brute_force(repository, &without(DemandId(usize::MAX))));
            prop_assert!(blamed.iter().all(|spared| brute_force(repository, &without(*spared))));
        }
    }
    Ok(())
}

#[test]
fn an_error_stops_the_solve_and_no_older_version_is_taken() {
    struct Unreachable;
    impl Catalog for Unreachable {
        fn candidates(&self, _name: &str) -> Result<Vec<Candidate>> {
            Ok(["2", "1"].map(|version| Candidate::new(version, Standing::Available)).into())
        }

        fn relations(&self, _name: &str, index: usize) -> Result<Relations> {
            if index == 0 { Err(Error::new("no network")) } else { Ok(Relations::default()) }
        }
    }
    let universe = Universe::new(&Unreachable);
    let solver = Solver { universe: &universe, favourites: &Favourites::default(), ignores_installed: false };
    let demand = Demand::new(0, None, Requirement::new("a", [Matches::new("a", [0, 1])]));
    assert_eq!(solver.solve(&[demand]).unwrap_err().message, "no network");
}
