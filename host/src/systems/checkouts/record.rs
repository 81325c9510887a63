//! What is known of one installed checkout.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::contents::{Contents, is_bytecode};

/// The version of the format.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub name: String,
    /// An absolute path, or a URL without its credentials.
    pub source: String,
    pub rev: Option<String>,
    /// The prefix or environment that it went into, if one was chosen. The same source elsewhere has its own record.
    pub destination: Option<PathBuf>,
    /// The layers that installed it.
    pub plugins: Vec<String>,
    /// False from the first change of an install or a removal until its last.
    pub is_complete: bool,
    /// What each file holds. In a record that is not complete, that may be one of several things.
    pub files: BTreeMap<PathBuf, BTreeSet<Contents>>,
    /// The files whose places it took from a package, or from a checkout of another store.
    pub taken_from_outsiders: BTreeSet<PathBuf>,
    /// Those that it needs and that some checkout has made. They go once they are empty.
    pub directories: BTreeSet<PathBuf>,
    /// By layer.
    pub receipts: BTreeMap<String, Value>,
    /// The files that its recipes wrote outside their stages.
    pub strays: BTreeSet<PathBuf>,
    /// The layers that installed without a stage, so that nothing is known of their files.
    pub untracked_plugins: BTreeSet<String>,
}

impl Record {
    /// A record of nothing yet.
    pub fn new(name: String, source: String, destination: Option<PathBuf>) -> Self {
        Self {
            format: FORMAT,
            name,
            source,
            rev: None,
            destination,
            plugins: Vec::new(),
            is_complete: false,
            files: BTreeMap::new(),
            taken_from_outsiders: BTreeSet::new(),
            directories: BTreeSet::new(),
            receipts: BTreeMap::new(),
            strays: BTreeSet::new(),
            untracked_plugins: BTreeSet::new(),
        }
    }

    /// Whether this checkout put `contents` at `path`.
    pub fn has(&self, path: &Path, contents: &Contents) -> bool {
        let is_rewritten_bytecode = is_bytecode(path) && matches!(contents, Contents::Sha256(_));
        self.files.get(path).is_some_and(|known| is_rewritten_bytecode || known.contains(contents))
    }
}
