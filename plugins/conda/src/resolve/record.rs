//! What a channel or an environment records about one build of a package.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};
use underlay_plugin_api::Value;

use super::flavour::Flavour;

/// Text that stays in the bytes that it was read from, where it can.
#[derive(Default, Deserialize)]
pub struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// The part of a repodata or conda-meta entry that a solve reads.
#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
pub struct Record<'a> {
    pub name: Text<'a>,
    pub version: Text<'a>,
    pub build: Text<'a>,
    pub build_number: u64,
    pub depends: Option<Vec<Text<'a>>>,
    pub constrains: Option<Vec<Text<'a>>>,
    pub extra_depends: Option<BTreeMap<String, Vec<String>>>,
    pub flags: Option<Vec<String>>,
    pub purls: Option<Vec<String>>,
    pub timestamp: Option<f64>,
    pub sha256: Option<Digest>,
    /// Only `conda-meta` has it.
    pub extracted_package_dir: Option<String>,
    /// Text or a list.
    track_features: Value,
    /// Text, or `true` for `generic`.
    noarch: Value,
}

impl Record<'_> {
    /// A build that tracks a feature is chosen last.
    pub fn tracks_features(&self) -> bool {
        let features = &self.track_features;
        features.as_str().is_some_and(|text| !text.trim().is_empty())
            || features.as_array().is_some_and(|list| !list.is_empty())
    }

    /// Whether its files go wherever the environment's Python has its packages.
    pub fn is_for_any_python(&self) -> bool {
        self.noarch == "python"
    }

    pub fn flavour(&self) -> Flavour {
        Flavour::of(
            &self.version.0,
            self.depends.iter().chain(&self.constrains).flatten().map(|spec| &*spec.0),
        )
    }

    pub fn needs(&self, name: &str) -> bool {
        self.depends.iter().flatten().any(|spec| name_of(&spec.0) == name)
    }
}

/// A hash in hexadecimal. Sharded repodata has the bytes themselves.
pub struct Digest(pub String);

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DigestVisitor)
    }
}

struct DigestVisitor;

impl<'de> Visitor<'de> for DigestVisitor {
    type Value = Digest;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a hash")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Digest, E> {
        Ok(Digest(text.into()))
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Digest, E> {
        Ok(Digest(hex::encode(bytes)))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, bytes: A) -> Result<Digest, A::Error> {
        Vec::<u8>::deserialize(de::value::SeqAccessDeserializer::new(bytes))
            .map(|bytes| Digest(hex::encode(bytes)))
    }
}

/// The name that a dependency starts with.
pub fn name_of(spec: &str) -> &str {
    let before_brackets = spec.split('[').next().unwrap_or(spec);
    let bare = before_brackets.rsplit("::").next().unwrap_or(spec).trim_start();
    bare.split([' ', '=', '<', '>', '!', '~']).next().unwrap_or(bare)
}
