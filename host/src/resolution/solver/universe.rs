//! All that an adapter has said so far, so that nothing is asked twice.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use underlay_plugin_api::resolve::{
    Candidate, Inquiry, Matches, Opened, Relations, Requirement, SharedId, SharedRelations, Standing,
};

use super::holds::Holds;
use crate::basics::words;
use crate::resolution::ids::{CandidateId, NameId, Position};
use crate::{Error, Result};

/// Where a universe gets its answers.
pub trait Catalog {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>>;

    fn relations(&self, name: &str, index: usize) -> Result<Relations>;

    /// Those of several candidates, with the shared requirements that no earlier answer had.
    #[doc(hidden)]
    fn shared_relations(&self, name: &str, indices: &[usize]) -> Result<SharedRelations> {
        one_by_one(self, name, indices)
    }

    /// The names that may have been meant by one that has no candidate.
    #[doc(hidden)]
    fn similar_names(&self, _name: &str) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// For a catalog that shares no requirements.
pub fn one_by_one(
    catalog: &(impl Catalog + ?Sized),
    name: &str,
    indices: &[usize],
) -> Result<SharedRelations> {
    Ok((indices.iter().map(|index| catalog.relations(name, *index)).collect::<Result<_>>()?, Vec::new()))
}

/// The [`Relations`] of a candidate. A requirement that many candidates share is in memory once.
pub struct Needs {
    pub requires: Vec<Rc<Requirement>>,
    pub forbids: Vec<Rc<Requirement>>,
    pub unusable: Option<String>,
    pub inquiry: Option<Box<Inquiry>>,
}

/// Has an adapter ask the builds of some sources, with tools that it chooses in the same universe.
pub trait Inquirer {
    fn inquire(&self, universe: &Universe, inquiries: &[Inquiry]) -> Result<Option<Opened>>;
}

pub type Candidates = Rc<[Rc<Candidate>]>;

pub struct Universe<'a> {
    catalog: &'a dyn Catalog,
    inquirer: Option<&'a dyn Inquirer>,
    /// See [`Opened::decides_in_order`].
    pub(super) decides_in_order: bool,
    /// See [`Opened::has_cheap_relations`].
    pub(super) has_cheap_relations: bool,
    /// Whether only what is installed may be chosen, since no phase is left to install anything.
    pub(super) is_settled: bool,
    /// A name's position here is its ID.
    names: RefCell<IndexMap<Rc<str>, Candidates>>,
    relations: RefCell<FxHashMap<CandidateId, Rc<Needs>>>,
    shared: RefCell<FxHashMap<SharedId, Rc<Requirement>>>,
    pub(crate) holds: Holds,
}

/// `NAME` of `NAME[FEATURE]`.
pub fn package_name(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

impl<'a> Universe<'a> {
    pub fn new(catalog: &'a dyn Catalog) -> Self {
        Self {
            catalog,
            inquirer: None,
            decides_in_order: false,
            has_cheap_relations: false,
            is_settled: false,
            names: RefCell::default(),
            relations: RefCell::default(),
            shared: RefCell::default(),
            holds: Holds::default(),
        }
    }

    /// "Did you mean ...?", if a requirement is for a name that has no version at all, and another is like it.
    pub(crate) fn suggestion_for(&self, requirement: &Requirement) -> Option<String> {
        for matches in &requirement.options {
            let candidates = self.candidates_of(self.look_up(&matches.name).ok()?);
            if candidates.iter().any(|candidate| candidate.standing != Standing::Removal) {
                return None;
            }
        }
        let name = package_name(&requirement.options.first()?.name);
        // The conflict stands whether or not the plugin can help.
        let similar = self.catalog.similar_names(name);
        words::did_you_mean(&similar.inspect_err(|error| tracing::debug!("{error}")).ok()?)
    }

    pub(crate) fn inquiring(self, inquirer: &'a dyn Inquirer) -> Self {
        Self { inquirer: Some(inquirer), ..self }
    }

    pub(crate) fn in_order(self, decides_in_order: bool) -> Self {
        Self { decides_in_order, ..self }
    }

    pub(crate) fn eager(self, has_cheap_relations: bool) -> Self {
        Self { has_cheap_relations, ..self }
    }

    pub(crate) fn settled(self, is_settled: bool) -> Self {
        Self { is_settled, ..self }
    }

    pub(crate) fn held_by(self, holds: Holds) -> Self {
        Self { holds, ..self }
    }

    /// Has the inquiries of these candidates answered, and says whether there were any.
    pub(super) fn inquire_about(&self, candidates: impl Iterator<Item = CandidateId>) -> Result<bool> {
        let mut by_source = BTreeMap::new();
        for candidate in candidates {
            if let Some(inquiry) = &self.relations_of(candidate)?.inquiry {
                by_source.insert(inquiry.source.clone(), Inquiry::clone(inquiry));
            }
        }
        let Some(inquirer) = self.inquirer.filter(|_| !by_source.is_empty()) else { return Ok(false) };
        inquirer.inquire(self, &Vec::from_iter(by_source.into_values()))?;
        self.relations.borrow_mut().retain(|_, relations| relations.inquiry.is_none());
        Ok(true)
    }

    /// The ID of a name, if its candidates have been listed.
    pub(crate) fn id_of(&self, name: &str) -> Option<NameId> {
        self.names.borrow().get_index_of(name).map(NameId)
    }

    /// The ID of a name. The adapter is asked for its candidates the first time.
    pub(crate) fn look_up(&self, name: &str) -> Result<NameId> {
        if let Some(id) = self.id_of(name) {
            return Ok(id);
        }
        let candidates = self.catalog.candidates(name)?.into_iter().map(Rc::new).collect();
        let (position, _) = self.names.borrow_mut().insert_full(name.into(), candidates);
        Ok(NameId(position))
    }

    /// The candidates that an adapter means by some positions, in that order.
    pub(crate) fn matched_by(&self, matches: &Matches) -> Result<Vec<CandidateId>> {
        let name = self.look_up(&matches.name)?;
        let count = self.candidates_of(name).len();
        if matches.candidates.iter().any(|position| *position >= count) {
            return Err(Error::new(format!(
                "The plugin named a candidate of `{}` that it has not listed",
                matches.name
            )));
        }
        Ok(matches
            .candidates
            .iter()
            .map(|position| CandidateId { name, position: Position(*position) })
            .collect())
    }

    pub(crate) fn name_of(&self, name: NameId) -> Rc<str> {
        self.names.borrow().keys()[name.0].clone()
    }

    pub(crate) fn is_feature(&self, name: NameId) -> bool {
        self.name_of(name).contains('[')
    }

    /// The name of the package that a candidate is, or is a feature of.
    pub(crate) fn package_of(&self, candidate: CandidateId) -> String {
        package_name(&self.name_of(candidate.name)).into()
    }

    pub(crate) fn is_installed_package(&self, candidate: CandidateId) -> bool {
        self.get(candidate).standing == Standing::Installed && !self.is_feature(candidate.name)
    }

    pub(crate) fn candidates_of(&self, name: NameId) -> Candidates {
        self.names.borrow()[name.0].clone()
    }

    pub(crate) fn all_of(&self, name: NameId) -> impl Iterator<Item = CandidateId> + use<> {
        (0..self.candidates_of(name).len())
            .map(move |position| CandidateId { name, position: Position(position) })
    }

    pub(crate) fn get(&self, candidate: CandidateId) -> Rc<Candidate> {
        self.names.borrow()[candidate.name.0][candidate.position.0].clone()
    }

    pub(crate) fn relations_of(&self, candidate: CandidateId) -> Result<Rc<Needs>> {
        self.learn_relations(&[candidate])?;
        let known = self.relations.borrow().get(&candidate).cloned();
        known.ok_or_else(|| Error::new("The plugin left out the relations of a candidate"))
    }

    /// Asks for those that are not known yet in one call. The candidates are all of one name.
    pub(super) fn learn_relations(&self, candidates: &[CandidateId]) -> Result {
        let unknown =
            Vec::from_iter(candidates.iter().filter(|id| !self.relations.borrow().contains_key(id)));
        let Some(first) = unknown.first() else { return Ok(()) };
        let indices = Vec::from_iter(unknown.iter().map(|candidate| candidate.position.0));
        let (all, newly_shared) = self.catalog.shared_relations(&self.name_of(first.name), &indices)?;
        self.shared.borrow_mut().extend(newly_shared.into_iter().map(|(id, shared)| (id, Rc::new(shared))));
        for (candidate, relations) in unknown.into_iter().zip(all) {
            let needs = Needs {
                requires: self.with_shared(relations.requires, &relations.shared_requires)?,
                forbids: self.with_shared(relations.forbids, &relations.shared_forbids)?,
                unusable: relations.unusable,
                inquiry: relations.inquiry.map(Box::new),
            };
            self.relations.borrow_mut().insert(*candidate, Rc::new(needs));
        }
        Ok(())
    }

    fn with_shared(&self, own: Vec<Requirement>, ids: &[SharedId]) -> Result<Vec<Rc<Requirement>>> {
        let mut all = Vec::with_capacity(own.len() + ids.len());
        all.extend(own.into_iter().map(Rc::new));
        for id in ids {
            let shared = self.shared.borrow().get(id).cloned();
            all.push(
                shared.ok_or_else(|| Error::new("The plugin named a requirement that it has not sent"))?,
            );
        }
        Ok(all)
    }
}
