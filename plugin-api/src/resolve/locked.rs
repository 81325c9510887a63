//! Packages, their files and transactions, as a lockfile has them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Fact, LockedRepository, Requirement};

/// The values of each domain, such as `extras` or `build`.
pub type Variant = BTreeMap<String, Vec<String>>;

/// A file, a directory or a git revision that a package comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Artifact {
    /// Its address. Since API 1.3, one that starts with `./` is taken from the package file's directory.
    pub url: String,
    /// Its SHA-256. The host works it out if the index has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
    /// For a git repository: a revision, which is a whole commit ID once it is pinned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<String>,
    /// Where it may move to.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alternates: Vec<String>,
    /// The page that links to it, if the link may hold a secret. A lockfile has no secrets, so the host
    /// takes the link from the page again. Since API 1.2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linked_from: Option<LinkingPage>,
    /// The `User-Agent` to ask with, where the server chooses the file by that. Since API 1.4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_agent: Option<String>,
    /// Whether it is a source checkout, which no survey finds once it is installed. A revision then has the
    /// SHA-256 of its files too, and a directory must not have changed when it is installed. Since API 1.8.
    #[serde(rename = "checkout", skip_serializing_if = "std::ops::Not::not")]
    pub is_checkout: bool,
    /// For a checkout that is a directory: patterns for the names that are no part of it. They stand in for
    /// the plugins' [leftovers](crate::SectionInstaller::BUILD_LEFTOVERS), which may be its sources. Since API 1.8.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
}

/// What [`Host::page`](crate::Host::page) was given for the page that links to a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkingPage {
    /// Its address.
    pub url: String,
    /// The `Accept` header.
    pub accept: String,
}

impl LinkingPage {
    /// A page with these parts.
    pub fn new(url: &str, accept: &str) -> Self {
        Self { url: url.into(), accept: accept.into() }
    }
}

/// The files in an archive. Since API 1.2.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Packed {
    /// A tar, zip or ar archive.
    pub artifact: Artifact,
    /// If the files are in a tar archive inside that one: a pattern for its name.
    pub inner: Option<String>,
}

impl Packed {
    /// The files of `artifact`, or of the archive in it that `inner` matches.
    pub fn new(artifact: Artifact, inner: Option<&str>) -> Self {
        Self { artifact, inner: inner.map(Into::into) }
    }
}

impl Artifact {
    /// A file, or the directory of a `file:` URL.
    pub fn file(url: impl Into<String>, sha256: Option<&str>) -> Self {
        Self { url: url.into(), sha256: sha256.map(str::to_ascii_lowercase), ..Self::default() }
    }

    /// A revision of a git repository. The host delivers it as a tar archive with one top folder.
    pub fn git(url: impl Into<String>, revision: impl Into<String>) -> Self {
        Self { url: url.into(), revision: Some(revision.into()), ..Self::default() }
    }

    /// Whether the two addresses end alike after their credentials, which a lockfile leaves out. Since API 1.3.
    pub fn has_address_of(&self, other: &Self) -> bool {
        let after_credentials = |url: &'_ str| Some(url.rsplit('@').next()?.rsplit("://").next()?.to_owned());
        after_credentials(&self.url) == after_credentials(&other.url)
    }
}

/// One package of a lockfile.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LockedPackage {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// Its unified variant.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub variant: Variant,
    /// Where it comes from.
    #[serde(flatten)]
    pub artifact: Artifact,
    /// Whether a requirement named that address itself, and no index did. Since API 1.2.
    #[serde(default, rename = "direct", skip_serializing_if = "std::ops::Not::not")]
    pub is_direct: bool,
    /// For a source: whether its build could not be asked, so that what it requires and is built with
    /// rests on other evidence. Since API 1.2.
    #[serde(default, rename = "unverified", skip_serializing_if = "std::ops::Not::not")]
    pub is_unverified: bool,
    /// Its package URL, for a bill of materials.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub purl: String,
    /// The packages that meet its requirements.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub requires: Vec<String>,
    /// For a source: the hash of it, its variant, its toolchain and its dependencies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build_hash: Option<String>,
    /// For a source: the packages that it is built with, apart from the target's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub build_environment: Vec<LockedPackage>,
}

impl LockedPackage {
    /// A package with no variant and no relations.
    pub fn new(name: impl Into<String>, version: impl Into<String>, artifact: Artifact) -> Self {
        Self { name: name.into(), version: version.into(), artifact, ..Self::default() }
    }

    /// Sets one domain of the variant.
    #[must_use]
    pub fn with(mut self, domain: &str, value: impl Into<String>) -> Self {
        self.variant.insert(domain.into(), vec![value.into()]);
        self
    }

    /// Sets the package URL, from its type with any namespace, its own name, and qualifiers in order.
    #[must_use]
    pub fn with_purl(mut self, kind: &str, name: &str, qualifiers: &[(&str, &str)]) -> Self {
        const RESERVED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
            .remove(b'.')
            .remove(b'-')
            .remove(b'_')
            .remove(b'~')
            .remove(b':');
        let encode = |text| percent_encoding::utf8_percent_encode(text, RESERVED);
        let mut purl = format!("pkg:{kind}/{}@{}", encode(name), encode(&self.version));
        for (index, (key, value)) in qualifiers.iter().enumerate() {
            purl += &format!("{}{key}={}", if index == 0 { '?' } else { '&' }, encode(value));
        }
        self.purl = purl;
        self
    }

    /// Itself, what it is built with, what those are built with, and so on. Since API 1.2.
    pub fn with_build_tools(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.build_environment.iter().flat_map(Self::with_build_tools)).collect()
    }

    /// The values of one domain of the variant.
    pub fn values(&self, domain: &str) -> &[String] {
        self.variant.get(domain).map_or(&[], Vec::as_slice)
    }
}

/// What an adapter knows about a chosen candidate. The host fills in the rest of the package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Description {
    /// Its name, version, artifact, package URL and own variant.
    pub package: LockedPackage,
    /// Whether it has to be built.
    pub is_source: bool,
    /// What it is built with. The host solves these apart, as if nothing were installed.
    pub build_requires: Vec<Requirement>,
    /// What it must not be built with. Since API 1.2.
    pub build_forbids: Vec<Requirement>,
    /// Whether nothing says when it was published. Since API 1.3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_undated: bool,
}

impl Description {
    /// A package that is installed as it comes.
    pub fn binary(package: LockedPackage) -> Self {
        Self { package, ..Self::default() }
    }

    /// A package that has to be built.
    pub fn source(package: LockedPackage, build_requires: Vec<Requirement>) -> Self {
        Self { package, is_source: true, build_requires, ..Self::default() }
    }
}

/// What an adapter says about a whole solution.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Review {
    /// The conflicts that it found.
    pub objections: Vec<Objection>,
    /// What the packages bring for later stages.
    pub facts: Vec<Fact>,
    /// Programs that the adapter installs with, and that are not installed themselves.
    pub tools: Vec<LockedPackage>,
    /// Installed packages that have to be installed again. Since API 1.4.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reinstalls: Vec<Reinstall>,
}

/// An installed package whose files have to follow another package. Since API 1.4.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reinstall {
    /// It joins the transaction that installs the package of this name.
    pub along_with: String,
    /// The package, in the version that it has.
    pub package: LockedPackage,
}

impl Reinstall {
    /// A reinstall with these parts.
    pub fn new(along_with: &str, package: LockedPackage) -> Self {
        Self { along_with: along_with.into(), package }
    }
}

/// A conflict among chosen packages. The host adds the lines that led to each.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Objection {
    /// Their names.
    pub packages: Vec<String>,
    /// One sentence that says what is wrong.
    pub reason: String,
}

impl Objection {
    /// An objection to having all of `packages`.
    pub fn new(packages: impl IntoIterator<Item = impl Into<String>>, reason: impl Into<String>) -> Self {
        Self { packages: packages.into_iter().map(Into::into).collect(), reason: reason.into() }
    }
}

/// What one phase changes in one environment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Transaction {
    /// The key of the ecosystem's section.
    pub ecosystem: String,
    /// The cell's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
    /// The packages that the phase asks for itself, whether or not they are there already.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub requested: Vec<String>,
    /// The packages that it uses and does not install, with their versions.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub keeps: BTreeMap<String, String>,
    /// The packages to remove.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub removes: Vec<String>,
    /// The packages to install. An adapter gets each after those that it requires.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub packages: Vec<LockedPackage>,
    /// The packages to lend while the phase builds something.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub temporary: Vec<LockedPackage>,
    /// The [tools](Review::tools) to install with.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tools: Vec<LockedPackage>,
    /// The repositories that all those come from. Since API 1.3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub repositories: Vec<LockedRepository>,
    /// The directory of its [head start](super::HeadStart), if it has had one. No lockfile holds this. Since API 1.7.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prepared_in: Option<PathBuf>,
}

impl Transaction {
    /// Every package that it may need the file of, those for builds included. Since API 1.3.
    pub fn all_packages(&self) -> impl Iterator<Item = &LockedPackage> {
        [&self.packages, &self.temporary, &self.tools]
            .into_iter()
            .flatten()
            .flat_map(LockedPackage::with_build_tools)
    }
}
