//! What the host's solver is told about candidates, and what the lockfile gets for those that it chooses.

use underlay_plugin_api::resolve::{
    self, Artifact, Candidate, Description, LockedPackage, Relations, Review, Standing,
};
use underlay_plugin_api::{Error, Host, Result};

use super::family::Choice;
use super::repository::AptRepository;
use super::{facts, relations};
use crate::archive::has_sha512;
use crate::version::compare;

impl resolve::Repository for AptRepository {
    fn candidates(&mut self, host: &Host, key: &str) -> Result<Vec<Candidate>> {
        if relations::is_way_out(key) {
            return Ok(vec![Candidate::new("(left out)", Standing::LastResort)]);
        }
        Ok(self.family(host, key)?.choices_of(key).iter().map(|choice| choice.candidate.clone()).collect())
    }

    fn similar_names(&mut self, host: &Host, key: &str) -> Result<Vec<String>> {
        self.names_like(host, key)
    }

    fn relations(&mut self, host: &Host, key: &str, index: usize) -> Result<Relations> {
        if relations::is_way_out(key) {
            return Ok(Relations::default());
        }
        let family = self.family(host, key)?;
        relations::of(host, self, key, &family.choices[key][index])
    }

    fn describe(&mut self, host: &Host, key: &str, index: usize) -> Result<Description> {
        let family = self.family(host, key)?;
        let choice @ Choice { record, .. } = &family.choices[key][index];
        let mut package = LockedPackage::new(key, &record.version, self.artifact(choice))
            .with("architecture", &record.architecture)
            .with_purl(&self.purl_type, &record.name, &[("arch", &record.architecture)]);
        let mut is_undated = choice.lists.first().is_some_and(|position| self.lists()[*position].is_undated);
        if let Some(local) = self.local_of(choice) {
            package.artifact.url.clone_from(&local.locked_url);
            package.is_direct = true;
            is_undated = local.locked_url.starts_with("http");
        } else if let (None, Some(sha512)) = (&record.sha256, &record.sha512) {
            package.artifact = pin_by_sha512(host, &package.artifact, sha512)?;
        }
        let mut description = Description::binary(package);
        description.is_undated = is_undated;
        Ok(description)
    }

    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        warn_of_surprises(host, self, picks)?;
        let mut review = Review::default();
        review.facts = facts::of(host, self, picks)?;
        Ok(review)
    }
}

/// A lockfile has SHA-256, so the file itself has to link the two.
fn pin_by_sha512(host: &Host, artifact: &Artifact, sha512: &str) -> Result<Artifact> {
    let pinned = host.pin(artifact)?;
    if !has_sha512(host, &host.artifact(&pinned)?, sha512)? {
        return Err(Error::bad_input(format!(
            "{} does not have the SHA-512 that its index gives",
            artifact.url
        )));
    }
    Ok(pinned)
}

fn warn_of_surprises(host: &Host, repository: &mut AptRepository, picks: &[(String, usize)]) -> Result {
    for (key, index) in picks {
        let family = repository.family(host, key)?;
        let version = &family.choices[key][*index].record.version;
        if let Some(newer) =
            repository.installed.records.get(key).filter(|present| compare(version, &present.version).is_lt())
        {
            host.warn(format!("`{key}` will be downgraded from {} to {version}", newer.version));
        }
    }
    for key in repository.upgrading.iter().filter(|key| picks.iter().all(|(picked, _)| picked != *key)) {
        host.warn(format!("`{key}` is not upgraded, since a pin or another package holds it back"));
    }
    Ok(())
}
