//! What differs between two layers that should be the same.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::layer::{self, MemberKind};
use crate::Result;
use crate::transfer::cache::sha256_of_stream;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Aspect {
    Contents,
    /// Only one of the layers has it.
    Presence,
    Permissions,
    Time,
}

struct Entry {
    kind: MemberKind,
    sha256: String,
    mode: u32,
    owner: (u64, u64),
    modified: u64,
}

/// Each path that differs, with the gravest way in which it does.
pub fn between(first: &Path, second: &Path) -> Result<Vec<(PathBuf, Aspect)>> {
    let (first, second) = (entries(first)?, entries(second)?);
    let aspect = |path: &PathBuf| match (first.get(path), second.get(path)) {
        (Some(a), Some(b)) if a.kind != b.kind || a.sha256 != b.sha256 => Some(Aspect::Contents),
        (Some(a), Some(b)) if a.mode != b.mode || a.owner != b.owner => Some(Aspect::Permissions),
        (Some(a), Some(b)) => (a.modified != b.modified).then_some(Aspect::Time),
        _ => Some(Aspect::Presence),
    };
    let paths = BTreeSet::from_iter(first.keys().chain(second.keys()));
    Ok(paths.into_iter().filter_map(|path| Some((path.clone(), aspect(path)?))).collect())
}

fn entries(layer: &Path) -> Result<BTreeMap<PathBuf, Entry>> {
    let mut entries = BTreeMap::new();
    layer::for_each_member(layer, |member| {
        let layer::Member { path, kind, mode, owner, modified, contents, .. } = member;
        entries.insert(path, Entry { kind, sha256: sha256_of_stream(contents)?, mode, owner, modified });
        Ok(())
    })?;
    Ok(entries)
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Contents => "has other contents",
            Self::Presence => "is in one build alone",
            Self::Permissions => "has another owner or mode",
            Self::Time => "has another time",
        })
    }
}
