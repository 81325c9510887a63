//! Pins each section's checkout. Each is a package with no relations, whose other candidates are its later tags.

use std::collections::BTreeMap;
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use underlay_plugin_api::resolve::{
    Artifact, Candidate, Demand, Description, LockedPackage, Matches, Opened, Relations, Repository, Request,
    Requirement, SourceAdapter, Standing, Transaction,
};
use underlay_plugin_api::{Error, Host, Result, Value};

use crate::section::{Section, as_word, without_query};
use crate::{install, pitfalls, tags};

const PURL_TYPE: &str = "generic";
/// The domain of the variant that has `rev` as the file does.
const REFERENCE: &str = "reference";
/// Work on a Python project leaves these in it, and no project has them among its sources.
const LEFT_OUT: [&str; 4] = ["__pycache__", "*.egg-info", ".venv", ".tox"];
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = Checkouts;

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(Checkouts, Opened)> {
        let mut checkouts = Checkouts::default();
        let mut opened = Opened::default();
        opened.purl_type = Some(PURL_TYPE.into());
        opened.honours_exclude_newer = true;
        let mut counts = BTreeMap::<String, usize>::new();
        for (phase, section) in request.sections() {
            // Every phase installs its checkout, though an earlier one has the same or a namesake.
            let count = counts.entry(section.name()).and_modify(|count| *count += 1).or_insert(1);
            let name = if *count == 1 { section.name() } else { format!("{}:{count}", section.name()) };
            if request.phases[phase].is_installed {
                continue;
            }
            if section.has_absolute_path() && !section.is_directory_here(host)? {
                let path = section.source();
                host.warn(format!(
                    "`{path}` is not on this machine, so it is not pinned, and is installed as it is found"
                ));
                continue;
            }
            let choice = Choice::of(host, section, &name, &request.locked)?;
            opened.demands.push(choice.demand(phase));
            checkouts.0.insert(name, choice);
        }
        Ok((checkouts, opened))
    }

    fn survey(&self, _host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        Ok(BTreeMap::new())
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        let Some(section) = section else { return Ok(()) };
        let locked = transaction.packages.first();
        if locked.is_none() {
            let problem = format!("The lockfile pins nothing for the checkout `{}`", section.name());
            // Only a path of the target's, or a phase that an older release has marked `unlocked`, has no pin.
            if host.target()?.is_locked && !section.has_absolute_path() {
                return Err(Error::bad_input(problem).hint("Run `underlay lock`."));
            }
            host.warn(format!("{problem}, which is installed as it is now. Run `underlay lock` to pin it."));
        }
        install::install(host, section, locked)
    }

    fn repin(&self, mut section: Value, candidate: &Candidate) -> Value {
        if !candidate.build.is_empty() {
            section["rev"] = candidate.build.clone().into();
        }
        section
    }
}

/// What each section may be locked to, by its package's name.
#[derive(Default)]
pub struct Checkouts(BTreeMap<String, Choice>);

struct Choice {
    /// What the section says now.
    own: LockedPackage,
    /// Newest first. `None` unless it names a release's tag, and the repository has been asked.
    later_tags: Option<Vec<String>>,
}

impl Choice {
    fn of(host: &Host, section: &Section, name: &str, locked: &[LockedPackage]) -> Result<Self> {
        let (Some(url), Some(rev)) = (&section.url, &section.rev) else {
            return Ok(Self { own: pin_directory(host, section.source(), name)?, later_tags: None });
        };
        let url = url.trim_start_matches("git+");
        if let Some(old) = last_pin(url, rev, name, locked) {
            let mut artifact = old.artifact.clone();
            artifact.url = url.into();
            let own = package(name, &old.version, artifact).with(REFERENCE, rev);
            return Ok(Self { own, later_tags: None });
        }
        let (own, tags) = pin_revision(host, url, rev, name)?;
        let later = tags::later_than(rev, &tags).filter(|_| tags.contains(rev));
        Ok(Self { own, later_tags: later.map(|later| later.into_iter().map(Into::into).collect()) })
    }

    fn later_tags(&self) -> &[String] {
        self.later_tags.as_deref().unwrap_or_default()
    }

    fn demand(&self, phase: usize) -> Demand {
        let (name, own) = (&self.own.name, self.later_tags().len());
        let requirement = |candidates| Requirement::new(name, [Matches::new(name, candidates)]);
        let mut demand = Demand::new(phase, Some(0), requirement(own..=own));
        demand.unpinned = self.later_tags.as_ref().map(|_| requirement(0..=own));
        demand
    }
}

impl Checkouts {
    fn choice(&self, name: &str) -> Result<&Choice> {
        self.0.get(name).ok_or_else(|| Error::not_found(format!("No `repo` section is named `{name}`")))
    }
}

impl Repository for Checkouts {
    fn candidates(&mut self, _host: &Host, name: &str) -> Result<Vec<Candidate>> {
        let choice = self.choice(name)?;
        let of_tag = |tag: &String| {
            let mut candidate = Candidate::new(as_word(tag), Standing::Available);
            // A version cannot hold every sign that a tag can.
            candidate.build.clone_from(tag);
            candidate
        };
        let own = Candidate::new(&choice.own.version, Standing::Available);
        Ok(choice.later_tags().iter().map(of_tag).chain([own]).collect())
    }

    fn relations(&mut self, _host: &Host, _name: &str, _index: usize) -> Result<Relations> {
        Ok(Relations::default())
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let choice = self.choice(name)?;
        let mut description = Description::binary(match choice.later_tags().get(index) {
            Some(tag) => pin_revision(host, &choice.own.artifact.url, tag, name)?.0,
            None => choice.own.clone(),
        });
        description.is_undated = true;
        Ok(description)
    }
}

/// A name's number changes as phases come and go, so it is the address and the revision that must be the same.
fn last_pin<'a>(url: &str, rev: &str, name: &str, locked: &'a [LockedPackage]) -> Option<&'a LockedPackage> {
    // A lockfile has the address without a token.
    let address = |url: &str| Artifact::file(without_query(url), None);
    let is_same = |old: &&LockedPackage| {
        address(&old.artifact.url).has_address_of(&address(url)) && old.values(REFERENCE) == [rev]
    };
    locked.iter().filter(is_same).max_by_key(|old| old.name == name)
}

/// Also returns the repository's tags.
fn pin_revision(host: &Host, url: &str, rev: &str, name: &str) -> Result<(LockedPackage, Vec<String>)> {
    let mut artifact = Artifact::git(url, rev);
    artifact.is_checkout = true;
    let artifact = host.pin(&artifact)?;
    let tags = tags::of(host, &artifact)?;
    let commit = artifact.revision.as_deref().unwrap_or_default();
    let version = if tags.iter().any(|tag| tag == rev) {
        as_word(rev)
    } else if commit.starts_with(&rev.to_ascii_lowercase()) {
        format!("{commit:.12}")
    } else {
        format!("{}+{commit:.12}", as_word(rev))
    };
    Ok((package(name, &version, artifact).with(REFERENCE, rev), tags))
}

/// A relative path stays so, since the lockfile travels with the project.
fn pin_directory(host: &Host, path: &str, name: &str) -> Result<LockedPackage> {
    let start = if Path::new(path).is_absolute() { "file://" } else { "./" };
    let inner = if path == "." { "" } else { path.trim_start_matches("./") };
    let mut artifact =
        Artifact::file(format!("{start}{}", utf8_percent_encode(inner, ESCAPED_IN_PATHS)), None);
    artifact.is_checkout = true;
    artifact.left_out = LEFT_OUT.map(Into::into).into();
    let artifact = host.pin(&artifact)?;
    pitfalls::warn(host, path, &LEFT_OUT)?;
    Ok(package(name, &format!("{:.12}", artifact.sha256.as_deref().unwrap_or_default()), artifact))
}

fn package(name: &str, version: &str, artifact: Artifact) -> LockedPackage {
    let mut package = LockedPackage::new(name, version, artifact).with_purl(PURL_TYPE, plain_name(name), &[]);
    package.is_direct = true;
    package
}

/// Without the number that tells namesakes apart.
fn plain_name(name: &str) -> &str {
    name.split_once(':').map_or(name, |(plain, _)| plain)
}
