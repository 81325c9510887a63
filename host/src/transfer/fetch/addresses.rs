//! From the address in a file to the ones that are asked, and back.

use std::path::Path;
use std::sync::Mutex;

use indexmap::IndexSet;
use serde_json::Value;
use url::Url;

use super::credentials::{Credentials, PathStart};
use crate::basics::redact;
use crate::basics::sync::locked;
use crate::transfer::mirror::Mirror;

pub struct Addresses {
    mirrors: Vec<Mirror>,
    fallback_mirrors: Vec<Mirror>,
    /// What a file or a lockfile writes for an address that only the environment knows.
    aliases: Mutex<IndexSet<Mirror>>,
    /// The way back from each mirror that has been applied.
    ways_back: Mutex<IndexSet<Mirror>>,
    credentials: Credentials,
    /// The directory of the package file, from which an address that starts with `./` is taken.
    project: Mutex<Option<Url>>,
}

impl Addresses {
    pub fn new(mirrors: Vec<Mirror>, fallback_mirrors: Vec<Mirror>) -> Self {
        Self {
            mirrors,
            fallback_mirrors,
            aliases: Mutex::default(),
            ways_back: Mutex::default(),
            credentials: Credentials::default(),
            project: Mutex::default(),
        }
    }

    pub(super) fn with_the_same_mirrors(&self) -> Self {
        Self::new(self.mirrors.clone(), self.fallback_mirrors.clone())
    }

    /// The addresses of `url` at each `--mirror`, and at each `--fallback-mirror`.
    pub(crate) fn at_mirrors(&self, url: &str) -> [Vec<String>; 2] {
        [&self.mirrors, &self.fallback_mirrors]
            .map(|mirrors| Mirror::matching(mirrors, url).into_iter().map(|(_, url)| url).collect())
    }

    pub(crate) fn set_project_directory(&self, directory: &Path) {
        *locked(&self.project) = Url::from_directory_path(directory).ok();
    }

    /// The address at the best `--mirror`, or itself.
    pub fn mirrored(&self, url: &str) -> String {
        if url.starts_with("./")
            && let Some(absolute) = locked(&self.project).as_ref().and_then(|project| project.join(url).ok())
        {
            return absolute.into();
        }
        let aliases = locked(&self.aliases);
        let Some((mirror, rewritten)) =
            Mirror::matching(self.mirrors.iter().chain(&*aliases), url).into_iter().next()
        else {
            return url.into();
        };
        locked(&self.ways_back).insert(mirror.reversed(|url| self.without_credentials(url)));
        rewritten
    }

    /// The address for a lockfile: it has no credentials, and names no mirror of this run.
    pub fn public(&self, url: &str) -> String {
        self.learn(url);
        let url = self.without_credentials(url);
        let ways_back = locked(&self.ways_back);
        let original = Mirror::matching(&*ways_back, &url).into_iter().next();
        original.map_or(url, |(_, original)| self.without_credentials(&original))
    }

    /// Notes the credentials in an address, for later requests to the same server.
    pub fn learn(&self, url: &str) {
        self.credentials.learn(url);
    }

    pub(crate) fn learn_alias(&self, written: &str, meant: &str) {
        locked(&self.aliases).insert(Mirror::new(&self.without_credentials(written), meant));
    }

    pub(crate) fn without_credentials(&self, url: &str) -> String {
        self.credentials.remove_from(url)
    }

    /// Notes the tokens that an address and its mirrors have in one of the `SERVER/FOLDER`s.
    pub(crate) fn learn_tokens(&self, url: &str, token_folders: &[String]) {
        if token_folders.is_empty() {
            return;
        }
        self.credentials.learn_token(url, token_folders);
        let mirrors = self.mirrors.iter().chain(&self.fallback_mirrors);
        for (_, mirrored) in Mirror::matching(mirrors, &self.without_credentials(url)) {
            self.credentials.learn_token(&mirrored, token_folders);
        }
    }

    /// Notes all the secrets of an address that a file or a setting states. What is no token need not be hidden.
    pub(crate) fn learn_stated(&self, url: &str, token_folders: &[String]) {
        self.learn_tokens(url, token_folders);
        self.learn(url);
        if let Some(path) = PathStart::of(url) {
            redact::note_verdict(&path.server, &path.start, false);
        }
    }

    /// Does that for every address that some data holds.
    pub(crate) fn learn_from_data(&self, data: &Value, token_folders: &[String]) {
        let mut pending = vec![data];
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(keys) => pending.extend(keys.values()),
                Value::String(text) => {
                    for word in text.split_whitespace() {
                        self.learn_stated(word.trim_start_matches("git+"), token_folders);
                    }
                }
                _ => {}
            }
        }
    }

    /// The mirrors that have been applied, for a cache key.
    pub fn ways_back(&self) -> String {
        format!("{:?}", locked(&self.ways_back))
    }

    /// The address to ask.
    pub fn first(&self, url: &str) -> String {
        self.with_credentials(&self.mirrored(&self.public(url)))
    }

    /// Every address that may have a file, in the order to ask them.
    pub fn all(&self, url: &str) -> IndexSet<String> {
        let public = self.public(url);
        let others = self.at_mirrors(&public).into_iter().flatten().map(|url| self.with_credentials(&url));
        [self.first(url)].into_iter().chain(others).collect()
    }

    fn with_credentials(&self, url: &str) -> String {
        self.learn(url);
        self.credentials.restore(&self.without_credentials(url))
    }
}
