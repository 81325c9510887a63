//! Fetches the `Packages` indexes that an accepted Release file names, each under its hash.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};
use underlay_plugin_api::resolve::{Artifact, LockedRepository};
use underlay_plugin_api::{Error, ErrorKind, Host, Result, Time};

use super::places::{self, Places};
use super::release::Release;
use super::source::Source;
use crate::config::{self, Config};

/// Unlike apt, we take gzip first. Debian's is 4 MB larger than its xz, and unpacks a second sooner.
const COMPRESSIONS: [&str; 5] = [".gz", ".xz", ".zst", ".bz2", ""];
const USUAL_GROWTH: u64 = 5;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct List {
    /// It may be compressed.
    pub file: Artifact,
    /// About how large it is once it is not.
    pub bytes: u64,
    pub repository: LockedRepository,
    /// What a `Pin: release` can ask about, by its letter.
    pub release: BTreeMap<char, String>,
    pub default_priority: i32,
    /// The position of the first phase that has it.
    pub first_phase: usize,
    /// Whether apt would install from it without asking.
    pub is_trusted: bool,
    /// Whether it is newer than `exclude_newer`, and has no snapshot.
    pub is_undated: bool,
    pub date: Option<Time>,
    pub valid_until: Option<Time>,
    /// The indexes of its packages' files: that of its architecture, and then that of `all`.
    pub contents: Vec<Artifact>,
}

impl List {
    /// The address of a package's `Filename`.
    pub fn url_of(&self, file_name: &str) -> String {
        places::join(&self.repository.url, file_name)
    }

    pub fn is_for_security(&self) -> bool {
        let is_named_so = |name: &String| name.to_lowercase().ends_with("-security");
        ['a', 'n', 'l'].iter().filter_map(|letter| self.release.get(letter)).any(is_named_so)
    }
}

/// A source whose Release file has been accepted.
pub struct Suite<'a> {
    pub host: &'a Host<'a>,
    pub config: &'a Config,
    pub source: &'a Source,
    pub places: Places,
    /// It lists no hashes if the source may do without.
    pub release: Release,
    pub repository: LockedRepository,
    pub is_trusted: bool,
    pub is_undated: bool,
    pub valid_until: Option<Time>,
}

impl Suite<'_> {
    pub fn lists(&self) -> Result<Vec<List>> {
        let release = &self.release;
        let repeats_all =
            release.get("No-Support-for-Architecture-all").is_some_and(|files| files.contains("Packages"));
        let lacks_all = release
            .get("Architectures")
            .is_some_and(|names| names.split_whitespace().all(|name| name != "all"));
        let mut lists = Vec::new();
        for ((component, architecture), first_phase) in &self.source.parts {
            if architecture == "all" && (repeats_all || lacks_all) {
                continue;
            }
            let path = if self.source.is_folder() {
                "Packages".into()
            } else {
                format!("{component}/binary-{architecture}/Packages")
            };
            let Some(file) = self.fetch(&path)? else {
                if architecture != "all" {
                    self.host.warn(format!("{} has no `{path}`", self.source));
                }
                continue;
            };
            let size = || self.size_of(&file).map(|bytes| bytes * USUAL_GROWTH);
            lists.push(List {
                bytes: release.listed("SHA256", &path).map_or_else(size, |listed| Ok(listed.bytes))?,
                file,
                repository: self.repository.clone(),
                release: self.facts(component, architecture),
                default_priority: match (
                    release.says_yes("NotAutomatic"),
                    release.says_yes("ButAutomaticUpgrades"),
                ) {
                    (true, true) => 100,
                    (true, false) => 1,
                    (false, _) => 500,
                },
                first_phase: *first_phase,
                is_trusted: self.is_trusted,
                is_undated: self.is_undated,
                date: release.date,
                valid_until: self.valid_until,
                contents: self.contents(component, architecture)?,
            });
        }
        Ok(lists)
    }

    fn facts(&self, component: &str, architecture: &str) -> BTreeMap<char, String> {
        let fields = [('a', "Suite"), ('n', "Codename"), ('o', "Origin"), ('l', "Label"), ('v', "Version")];
        let stated = fields.into_iter().filter_map(|(letter, name)| Some((letter, self.release.get(name)?)));
        let own = [('c', component), ('b', architecture)].into_iter().filter(|(_, value)| !value.is_empty());
        stated.chain(own).map(|(letter, value)| (letter, value.into())).collect()
    }

    /// The index at `path` in the best compression that is there, which is now in the cache.
    fn fetch(&self, path: &str) -> Result<Option<Artifact>> {
        let mut missing = None;
        for path in COMPRESSIONS.map(|ending| format!("{path}{ending}")) {
            match self.fetch_exactly(&path) {
                Ok(Some(file)) => return Ok(Some(file)),
                Ok(None) => {}
                // A Release file may list more forms than the server has, and object stores answer 403 for those.
                Err(error) if matches!(error.kind, ErrorKind::NotFound | ErrorKind::Authentication) => {
                    missing = missing.or(Some(error))
                }
                Err(error) => return Err(about_index(error, &path)),
            }
        }
        missing.map_or(Ok(None), |error| Err(about_index(error, path)))
    }

    /// `None` if the suite has no such file.
    fn fetch_exactly(&self, path: &str) -> Result<Option<Artifact>> {
        let listed = |algorithm| self.release.listed(algorithm, path);
        if let Some(listed) = listed("SHA256").filter(|_| !self.config.distrusts("SHA256")) {
            let file = self.listed_file(path, listed.hash)?;
            if self.size_of(&file)? != listed.bytes {
                return Err(Error::bad_input("It does not have the size that the Release file gives"));
            }
            return Ok(Some(file));
        }
        let sha512 = listed("SHA512");
        if self.release.has_strong_hashes(self.config) && sha512.is_none() {
            return Ok(None);
        }
        let whole_path = format!("{}{path}", self.source.folder());
        let Some(page) = self.places.clone().page(self.host, &whole_path)? else {
            return sha512.map_or(Ok(None), |_| Err(Error::not_found("The server does not have it")));
        };
        if let Some(listed) = sha512
            && !has_sha512(self.host, &page.path, listed.hash)?
        {
            return Err(Error::bad_input("It does not have the SHA-512 that the Release file gives"));
        }
        self.places.artifact(self.host, &[whole_path], &page.sha256).map(Some)
    }

    fn size_of(&self, file: &Artifact) -> Result<u64> {
        Ok(self.host.on_machine().info(self.host.artifact(file)?)?.map_or(0, |info| info.bytes))
    }

    /// Under its hash, an index stays in place while the repository moves on.
    fn listed_file(&self, path: &str, sha256: &str) -> Result<Artifact> {
        let by_name = format!("{}{path}", self.source.folder());
        let by_hash =
            format!("{}by-hash/SHA256/{sha256}", by_name.trim_end_matches(|character| character != '/'));
        let is_offered = self.release.says_yes("Acquire-By-Hash");
        let setting = self.source.setting("by-hash", self.config, "Acquire::By-Hash").unwrap_or("yes");
        let is_wanted = setting == "force" || is_offered && config::flag(setting) != Some(false);
        self.places.artifact(
            self.host,
            &Vec::from_iter(is_wanted.then_some(by_hash).into_iter().chain([by_name])),
            sha256,
        )
    }

    /// Debian has them in each component, and Ubuntu beside its Release file.
    fn contents(&self, component: &str, architecture: &str) -> Result<Vec<Artifact>> {
        let mut indexes = Vec::new();
        for name in [architecture, "all"].map(|architecture| format!("Contents-{architecture}.gz")) {
            let mut paths = [format!("{component}/{name}"), name].into_iter();
            if let Some((listed, path)) =
                paths.find_map(|path| Some((self.release.listed("SHA256", &path)?, path)))
            {
                indexes.push(self.places.artifact(
                    self.host,
                    &[format!("{}{path}", self.source.folder())],
                    listed.hash,
                )?);
            }
        }
        Ok(indexes)
    }
}

/// The host checks only SHA-256, which some repositories do not give.
pub fn has_sha512(host: &Host, file: &Path, expected: &str) -> Result<bool> {
    Ok(hex::encode(Sha512::digest(host.on_machine().bytes(file)?)).eq_ignore_ascii_case(expected))
}

fn about_index(mut error: Error, path: &str) -> Error {
    if !error.kind.is_outage() {
        error = error.hint(
            "A mirror may be halfway through an update, so try again later. \
             Otherwise the index has been tampered with.",
        );
    }
    error.context(format!("Its index `{path}` cannot be used"))
}
