//! All that an adapter has said so far, so that nothing is asked twice.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use indexmap::IndexMap;
use underlay_plugin_api::resolve::{Candidate, Inquiry, Matches, Opened, Relations, Standing};

use crate::resolution::ids::{CandidateId, NameId, Position};
use crate::{Error, Result};

/// Where a universe gets its answers.
pub trait Catalog {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>>;

    fn relations(&self, name: &str, index: usize) -> Result<Relations>;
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
    /// A name's position here is its ID.
    names: RefCell<IndexMap<Rc<str>, Candidates>>,
    relations: RefCell<HashMap<CandidateId, Rc<Relations>>>,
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
            names: RefCell::default(),
            relations: RefCell::default(),
        }
    }

    pub(crate) fn inquiring(self, inquirer: &'a dyn Inquirer) -> Self {
        Self { inquirer: Some(inquirer), ..self }
    }

    pub(crate) fn in_order(self, decides_in_order: bool) -> Self {
        Self { decides_in_order, ..self }
    }

    /// Has the inquiries of these candidates answered, and says whether there were any.
    pub(super) fn inquire_about(&self, candidates: impl Iterator<Item = CandidateId>) -> Result<bool> {
        let mut by_source = BTreeMap::new();
        for candidate in candidates {
            if let Some(inquiry) = &self.relations_of(candidate)?.inquiry {
                by_source.insert(inquiry.source.clone(), inquiry.clone());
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

    pub(crate) fn relations_of(&self, candidate: CandidateId) -> Result<Rc<Relations>> {
        if let Some(known) = self.relations.borrow().get(&candidate) {
            return Ok(known.clone());
        }
        let relations = Rc::new(self.catalog.relations(&self.name_of(candidate.name), candidate.position.0)?);
        self.relations.borrow_mut().insert(candidate, relations.clone());
        Ok(relations)
    }
}
