//! All that a repository has said so far, so that nothing is asked twice.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;
use underlay_plugin_api::resolve::{Candidate, Relations};

use crate::{Error, Result};

pub trait Catalog {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>>;

    fn relations(&self, name: &str, index: usize) -> Result<Relations>;
}

/// One candidate: the number of its name, and its position among that name's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pick {
    pub name: usize,
    pub index: usize,
}

type Candidates = Rc<[Rc<Candidate>]>;

pub struct Universe<'a> {
    catalog: &'a dyn Catalog,
    names: RefCell<IndexMap<Rc<str>, Candidates>>,
    relations: RefCell<HashMap<Pick, Rc<Relations>>>,
}

/// `NAME` of `NAME[FEATURE]`.
pub fn package_name(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

impl<'a> Universe<'a> {
    pub fn new(catalog: &'a dyn Catalog) -> Self {
        Self { catalog, names: RefCell::default(), relations: RefCell::default() }
    }

    /// The number of a name whose candidates have been listed.
    pub fn known(&self, name: &str) -> Option<usize> {
        self.names.borrow().get_index_of(name)
    }

    /// The number of a name, which has candidates at all these positions.
    pub fn load(&self, name: &str, positions: &[usize]) -> Result<usize> {
        let number = match self.known(name) {
            Some(number) => number,
            None => {
                let candidates = self.catalog.candidates(name)?.into_iter().map(Rc::new).collect();
                self.names.borrow_mut().insert_full(name.into(), candidates).0
            }
        };
        match positions.iter().max() {
            Some(last) if *last >= self.candidates(number).len() => {
                Err(Error::new(format!("The plugin named a candidate of `{name}` that it has not listed")))
            }
            _ => Ok(number),
        }
    }

    pub fn name(&self, number: usize) -> Rc<str> {
        self.names.borrow().keys()[number].clone()
    }

    pub fn candidates(&self, name: usize) -> Rc<[Rc<Candidate>]> {
        self.names.borrow()[name].clone()
    }

    pub fn candidate(&self, pick: Pick) -> Rc<Candidate> {
        self.names.borrow()[pick.name][pick.index].clone()
    }

    pub fn relations(&self, pick: Pick) -> Result<Rc<Relations>> {
        if let Some(known) = self.relations.borrow().get(&pick) {
            return Ok(known.clone());
        }
        let relations = Rc::new(self.catalog.relations(&self.name(pick.name), pick.index)?);
        self.relations.borrow_mut().insert(pick, relations.clone());
        Ok(relations)
    }
}
