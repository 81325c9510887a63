//! The versions of each package, in the order that apt would prefer them.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use underlay_plugin_api::resolve::{
    self, Artifact, Candidate, Description, LockedPackage, Packed, Relations, Review, Standing, Stanza,
    fingerprint,
};
use underlay_plugin_api::{Host, Result};

use super::index::{Index, Listing};
use super::installed::{Installed, Mentions};
use super::lists::{List, Sources};
use super::priority::Preferences;
use super::record::{Record, compare};
use super::{facts, relations};
use crate::section::Section;

/// From this priority on, apt downgrades.
const FORCING: i32 = 1000;
/// After a key, it stands for not upgrading that package with the rest of its source.
pub const LEFT_BEHIND: &str = "[left behind]";

/// A candidate, with what it stands for.
pub struct Choice {
    pub candidate: Candidate,
    /// For a removal, the package that goes.
    pub record: Record,
    /// The positions of the lists that have it.
    pub lists: Vec<usize>,
}

impl Choice {
    pub fn is_removal(&self) -> bool {
        self.candidate.standing == Standing::Removal
    }
}

/// A choice with its pin priority.
struct Ranked {
    priority: i32,
    choice: Choice,
}

impl Ranked {
    fn best_first(&self, other: &Self) -> Ordering {
        let rank = |ranked: &Self| (ranked.choice.candidate.unusable.is_none(), ranked.priority);
        rank(other)
            .cmp(&rank(self))
            .then_with(|| compare(&other.choice.record.version, &self.choice.record.version))
    }
}

/// All that goes by one name.
#[derive(Default)]
pub struct Family {
    /// By key, which is the name and any foreign architecture.
    pub choices: BTreeMap<String, Vec<Choice>>,
    pub providers: BTreeSet<String>,
}

pub struct AptRepository {
    /// `None` under a prefix, where only what is installed counts.
    index: Option<Index>,
    pub is_frozen: bool,
    pub installed: Installed,
    pub depended_on_by: Mentions,
    pub opposed_by: Mentions,
    pub built_from: Mentions,
    provided_by: Mentions,
    preferences: Preferences,
    pub purl_type: String,
    families: HashMap<String, Arc<Family>>,
}

impl AptRepository {
    pub fn open<'a>(host: &Host, planned: impl Iterator<Item = &'a Section>) -> Result<Self> {
        let installed = Installed::read(host)?;
        let is_frozen = host.target()?.prefix.is_some();
        let os = host.on_target().read("/etc/os-release")?.unwrap_or_default().replace('=', ":");
        Ok(Self {
            index: if is_frozen {
                None
            } else {
                Some(Index::open(host, Sources::new(host, planned, &installed.native)?)?)
            },
            is_frozen,
            depended_on_by: installed.mentions(|record| &record.depends),
            opposed_by: installed.mentions(|record| &record.conflicts),
            built_from: installed.mentions(|record| &record.source),
            provided_by: installed.mentions(|record| &record.provides),
            installed,
            preferences: Preferences::read(host)?,
            purl_type: format!("deb/{}", Stanza(&os).get("ID").unwrap_or("debian").trim_matches('"')),
            families: HashMap::new(),
        })
    }

    /// For work outside a solve. It has the repositories of the earlier phases.
    pub fn as_of_this_phase(host: &Host) -> Result<Self> {
        Self::open(host, host.earlier_sections::<Section>("apt")?.iter())
    }

    /// The native versions of a package that have a file, best first, whether or not one is installed.
    pub fn downloadable(&mut self, host: &Host, name: &str) -> Result<Vec<Choice>> {
        let listing =
            self.index.as_mut().map(|index| index.look_up(host, name)).transpose()?.unwrap_or_default();
        let mut choices = Vec::new();
        for ranked in self
            .family(host, name)?
            .choices
            .get(name)
            .into_iter()
            .flatten()
            .filter(|choice| !choice.is_removal())
        {
            let is_same = |record: &Record| {
                record.version == ranked.record.version && record.key(&self.installed.native) == name
            };
            if let Some((list, record)) = listing.records.iter().find(|(_, record)| is_same(record)) {
                choices.push(Choice {
                    candidate: ranked.candidate.clone(),
                    record: record.clone(),
                    lists: vec![*list],
                });
            }
        }
        Ok(choices)
    }

    /// The files that a package installs.
    pub fn files(&self, choice: &Choice) -> Packed {
        Packed::new(self.artifact(choice), Some("data.tar*"))
    }

    pub fn lists(&self) -> &[List] {
        self.index.as_ref().map_or(&[], |index| &index.lists)
    }

    pub fn state(&self) -> String {
        let lists = serde_json::to_string(self.lists()).unwrap_or_default();
        fingerprint(format!(
            "{lists} {} {:?} {}",
            self.installed.fingerprint, self.preferences, self.purl_type
        ))
    }

    /// The family of a name or a key.
    pub fn family(&mut self, host: &Host, key: &str) -> Result<Arc<Family>> {
        let name = bare(key);
        if let Some(known) = self.families.get(name) {
            return Ok(known.clone());
        }
        let listing =
            self.index.as_mut().map(|index| index.look_up(host, name)).transpose()?.unwrap_or_default();
        let family = Arc::new(self.arrange(name, listing));
        self.families.insert(name.into(), family.clone());
        Ok(family)
    }

    fn arrange(&self, name: &str, listing: Listing) -> Family {
        let mut family = Family::default();
        let installed_providers =
            self.provided_by.get(name).into_iter().flatten().map(|key| bare(key).into());
        family.providers = listing.providers.into_iter().chain(installed_providers).collect();

        let present = self
            .installed
            .records
            .range(name.to_owned()..=format!("{name}:~"))
            .filter(|(key, _)| bare(key) == name);
        for (key, record) in present {
            let candidate = Candidate::new(&record.version, Standing::Installed);
            family
                .choices
                .insert(key.clone(), vec![Choice { candidate, record: record.clone(), lists: Vec::new() }]);
        }
        for (list, record) in listing.records {
            let choices = family.choices.entry(record.key(&self.installed.native)).or_default();
            match choices.iter_mut().find(|choice| choice.record.version == record.version) {
                Some(same) => same.lists.push(list),
                None => choices.push(Choice {
                    candidate: Candidate::new(&record.version, Standing::Available),
                    record,
                    lists: vec![list],
                }),
            }
        }
        family.choices.iter_mut().for_each(|(key, choices)| self.rank(key, choices));
        family
    }

    fn rank(&self, key: &str, choices: &mut Vec<Choice>) {
        let (installed, is_held) = (self.installed.records.get(key), self.installed.held.contains(key));
        let mut ranked = Vec::new();
        for mut choice in choices.drain(..) {
            let is_installed = choice.candidate.standing == Standing::Installed;
            let lists: Vec<_> = choice.lists.iter().map(|position| &self.lists()[*position]).collect();
            let priority = self.preferences.of(&choice.record, &self.installed.native, &lists, is_installed);
            let newer =
                installed.filter(|installed| compare(&choice.record.version, &installed.version).is_lt());
            choice.candidate.unusable = match newer {
                _ if is_installed => None,
                _ if is_held => Some("would replace a package that is on hold".into()),
                Some(newer) if priority < FORCING => {
                    Some(format!("is older than the installed {}", newer.version))
                }
                _ => None,
            };
            ranked.push(Ranked { priority, choice });
        }
        ranked.sort_by(Ranked::best_first);
        for (position, Ranked { priority, mut choice }) in ranked.into_iter().enumerate() {
            match choice.candidate.standing {
                Standing::Available if priority < 0 => choice.candidate.standing = Standing::OnRequest,
                // apt takes the best version even if the installed packages have to follow it.
                Standing::Available if position > 0 => choice.candidate.standing = Standing::LastResort,
                _ => {}
            }
            choices.push(choice);
        }
        if let Some(record) = installed.filter(|record| !record.is_essential && !is_held && !self.is_frozen) {
            choices.push(Choice {
                candidate: Candidate::new("(removed)", Standing::Removal),
                record: record.clone(),
                lists: Vec::new(),
            });
        }
    }

    pub fn artifact(&self, choice: &Choice) -> Artifact {
        // Object stores read a `+` as a space, so apt escapes it too.
        let escapes = [("%", "%25"), ("+", "%2b"), (" ", "%20"), ("#", "%23"), ("?", "%3f")];
        let path = escapes
            .iter()
            .fold(choice.record.file.trim_start_matches("./").to_owned(), |path, (from, to)| {
                path.replace(from, to)
            });
        let base = choice.lists.first().map_or("", |position| &self.lists()[*position].url);
        Artifact::file(format!("{base}{path}"), choice.record.sha256.as_deref())
    }
}

impl resolve::Repository for AptRepository {
    fn candidates(&mut self, host: &Host, key: &str) -> Result<Vec<Candidate>> {
        if key.ends_with(LEFT_BEHIND) {
            return Ok(vec![Candidate::new("(left behind)", Standing::LastResort)]);
        }
        Ok(self
            .family(host, key)?
            .choices
            .get(key)
            .into_iter()
            .flatten()
            .map(|choice| choice.candidate.clone())
            .collect())
    }

    fn relations(&mut self, host: &Host, key: &str, index: usize) -> Result<Relations> {
        if key.ends_with(LEFT_BEHIND) {
            return Ok(Relations::default());
        }
        let family = self.family(host, key)?;
        relations::of(host, self, key, &family.choices[key][index])
    }

    fn describe(&mut self, host: &Host, key: &str, index: usize) -> Result<Description> {
        let family = self.family(host, key)?;
        let choice @ Choice { record, .. } = &family.choices[key][index];
        let package = LockedPackage::new(key, &record.version, self.artifact(choice))
            .with("architecture", &record.architecture)
            .with_purl(&self.purl_type, &record.name, &[("arch", &record.architecture)]);
        Ok(Description::binary(package))
    }

    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        let mut review = Review::default();
        review.facts = facts::of(host, self, picks)?;
        Ok(review)
    }
}

pub fn bare(key: &str) -> &str {
    key.split(':').next().unwrap_or(key)
}
