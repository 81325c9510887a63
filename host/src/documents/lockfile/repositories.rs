//! Which repositories a transaction has files from, and when they were read.

use underlay_plugin_api::resolve::{Artifact, LockedRepository, Transaction};

use super::Lockfile;

fn files_from<'a>(
    transaction: &'a Transaction,
    repository: &'a LockedRepository,
) -> impl Iterator<Item = &'a Artifact> {
    transaction
        .all_packages()
        .map(|package| &package.artifact)
        .filter(|file| file.url.starts_with(&repository.url))
}

pub fn used_by(transaction: &Transaction, all: &[LockedRepository]) -> Vec<LockedRepository> {
    all.iter().filter(|repository| files_from(transaction, repository).next().is_some()).cloned().collect()
}

/// A repository had the same files at the last reading, so that time stays, and locking again changes nothing.
pub fn keep_times(previous: &Lockfile, next: &mut Lockfile) {
    let phases = next.steps.iter_mut().flat_map(|step| &mut step.phases);
    for transaction in phases.flat_map(|phase| &mut phase.transactions) {
        let mut repositories = std::mem::take(&mut transaction.repositories);
        for repository in &mut repositories {
            let had_them_all = |old: &&Transaction| {
                files_from(transaction, repository)
                    .all(|file| files_from(old, repository).any(|same| same == file))
            };
            let earlier = previous.transactions().map(|(.., old)| old).filter(had_them_all);
            let same = earlier.flat_map(|old| &old.repositories).filter(|old| old.url == repository.url);
            repository.as_of = same.map(|old| old.as_of).fold(repository.as_of, Ord::min);
        }
        transaction.repositories = repositories;
    }
}
