//! Turns the host's calls into those of an adapter and of its open repositories.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::Value;

use super::{Relations, Repository, SharedId, SharedRelations, SourceAdapter};
use crate::protocol::{AdapterCall, decode, encode};
use crate::{Error, Host, Result};

type Shared<T> = Arc<Mutex<T>>;

pub struct Dispatcher<A: SourceAdapter> {
    adapter: A,
    open: Mutex<HashMap<u64, Shared<Open<A::Repository>>>>,
    opened_so_far: AtomicU64,
}

struct Open<R> {
    repository: R,
    /// The shared requirements that the host has been given.
    sent: BTreeSet<SharedId>,
}

impl<R: Repository> Open<R> {
    fn shared_relations(&mut self, host: &Host, name: &str, indices: &[usize]) -> Result<SharedRelations> {
        let each = indices.iter().map(|index| self.repository.relations(host, name, *index));
        let all = each.collect::<Result<Vec<_>>>()?;
        let ids = all
            .iter()
            .flat_map(|relations| relations.shared_requires.iter().chain(&relations.shared_forbids));
        let mut unsent = Vec::new();
        for id in BTreeSet::from_iter(ids.copied().filter(|id| !self.sent.contains(id))) {
            unsent.push((id, self.repository.shared(host, id)?));
        }
        self.sent.extend(unsent.iter().map(|(id, _)| *id));
        Ok((all, unsent))
    }

    /// For a host that knows no shared requirements.
    fn whole_relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let mut relations = self.repository.relations(host, name, index)?;
        for id in std::mem::take(&mut relations.shared_requires) {
            relations.requires.push(self.repository.shared(host, id)?);
        }
        for id in std::mem::take(&mut relations.shared_forbids) {
            relations.forbids.push(self.repository.shared(host, id)?);
        }
        Ok(relations)
    }
}

impl<A: SourceAdapter> Dispatcher<A> {
    pub fn new(adapter: A) -> Self {
        Self { adapter, open: Mutex::default(), opened_so_far: AtomicU64::new(0) }
    }

    pub fn handle(&self, host: &Host, call: AdapterCall) -> Result<Value> {
        let adapter = &self.adapter;
        let open = || self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let with = |handle: u64, ask: &dyn Fn(&mut Open<A::Repository>) -> Result<Value>| {
            let repository = open().get(&handle).cloned();
            let repository = repository.ok_or_else(|| Error::new("The host used a closed repository"))?;
            ask(&mut repository.lock().unwrap_or_else(PoisonError::into_inner))
        };
        match call {
            AdapterCall::Open { request } => {
                let (repository, opened) = adapter.open(host, decode(request)?)?;
                let handle = self.opened_so_far.fetch_add(1, Ordering::Relaxed);
                open().insert(handle, Arc::new(Mutex::new(Open { repository, sent: BTreeSet::new() })));
                encode((handle, opened))
            }
            AdapterCall::Close { handle } => encode(open().remove(&handle).map(drop)),
            AdapterCall::Candidates { handle, name } => {
                with(handle, &|open| encode(open.repository.candidates(host, &name)?))
            }
            AdapterCall::Relations { handle, name, index } => {
                with(handle, &|open| encode(open.whole_relations(host, &name, index)?))
            }
            AdapterCall::SharedRelations { handle, name, indices } => {
                with(handle, &|open| encode(open.shared_relations(host, &name, &indices)?))
            }
            AdapterCall::Describe { handle, name, index } => {
                with(handle, &|open| encode(open.repository.describe(host, &name, index)?))
            }
            AdapterCall::Review { handle, picks } => {
                with(handle, &|open| encode(open.repository.review(host, &picks)?))
            }
            AdapterCall::SimilarNames { handle, name } => {
                with(handle, &|open| encode(open.repository.similar_names(host, &name)?))
            }
            AdapterCall::Survey { cell } => encode(adapter.survey(host, cell.as_deref())?),
            AdapterCall::InstallLocked { section, transaction } => {
                let section = section.map(decode).transpose()?;
                adapter.install_locked(host, section.as_ref(), &transaction).and_then(encode)
            }
            AdapterCall::PrepareLocked { transaction, head_start } => {
                adapter.prepare_locked(host, &transaction, &head_start).and_then(encode)
            }
            AdapterCall::Inquire { handle, equipped } => {
                with(handle, &|open| encode(open.repository.inquire(host, &equipped)?))
            }
            AdapterCall::IsInstalledAs { locked, installed } => {
                encode(adapter.is_installed_as(&locked, &installed))
            }
            AdapterCall::JudgeDrift { drift } => encode(adapter.judge_drift(host, &decode(drift)?)?),
            AdapterCall::SecurityUpgrades => encode(adapter.security_upgrades(host)?),
            AdapterCall::InstalledFacts => encode(adapter.installed_facts(host)?),
            AdapterCall::TargetFiles => encode(A::TARGET_FILES),
            AdapterCall::Inventory => encode(adapter.inventory(host)?),
            AdapterCall::RepinForAll { entry, candidates } => {
                encode(adapter.repin_for_all(entry, &candidates))
            }
            AdapterCall::Owners { paths } => encode(adapter.owners(host, &paths)?),
            AdapterCall::Access => encode(adapter.access(host)?),
            AdapterCall::PrivateUrls => encode(adapter.private_urls(host)?),
            AdapterCall::Entry { name, spec } => Ok(adapter.entry(&name, spec.as_deref())),
            AdapterCall::Repin { entry, candidate } => Ok(adapter.repin(entry, &candidate)),
            AdapterCall::SplitAddition { text } => encode(adapter.split_addition(&text)),
            AdapterCall::PinAddition { addition, chosen } => Ok(adapter.pin_addition(&addition, &chosen)),
        }
    }
}
