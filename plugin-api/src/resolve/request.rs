//! What the host asks an adapter to open, and what the adapter answers.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Binding, Inquiry, LockedPackage, LockedRepository, Packed, Requirement, Variant};
use crate::{Need, Time};

/// All that one environment is to hold: the main one of an ecosystem, or a cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request<S> {
    /// The cell's name.
    pub cell: Option<String>,
    /// The phases that install into it, in order, those of history first.
    pub phases: Vec<RequestedPhase<S>>,
    /// What lower stages will have installed.
    pub facts: Vec<Fact>,
    /// The unified variant of each [entry](crate::Entry)'s name.
    pub variants: BTreeMap<String, Variant>,
    /// What the last lockfile chose and should be kept. The host favours these versions itself.
    pub locked: Vec<LockedPackage>,
    /// Whether `--no-build` forbids running any code of a package. Since API 1.2.
    #[serde(default)]
    pub forbids_builds: bool,
    /// Nothing that was published later may be chosen. See [`Opened::honours_exclude_newer`]. Since API 1.3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exclude_newer: Option<Time>,
    /// Whether a later stage will be solved. If not, facts that take work can be left out. Since API 1.4.
    #[serde(default)]
    pub has_later_stage: bool,
}

impl<S> Request<S> {
    /// A request with no facts, variants or lockfile.
    pub fn new(cell: Option<String>, phases: Vec<RequestedPhase<S>>) -> Self {
        Self {
            cell,
            phases,
            facts: Vec::new(),
            variants: BTreeMap::new(),
            locked: Vec::new(),
            forbids_builds: false,
            exclude_newer: None,
            has_later_stage: false,
        }
    }

    /// Each section, with its phase's position.
    pub fn sections(&self) -> impl Iterator<Item = (usize, &S)> + Clone {
        self.phases.iter().enumerate().filter_map(|(index, phase)| Some((index, phase.section.as_ref()?)))
    }
}

/// One phase of a [`Request`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestedPhase<S> {
    /// Whether it is in history.
    pub is_installed: bool,
    /// Its section, if that is this adapter's.
    pub section: Option<S>,
    /// The needs of its section that this adapter supplies.
    pub needs: Vec<Need>,
}

impl<S> RequestedPhase<S> {
    /// A phase with these parts.
    pub fn new(is_installed: bool, section: Option<S>, needs: Vec<Need>) -> Self {
        Self { is_installed, section, needs }
    }
}

/// Something that a package will bring and that a later stage depends on, such as a Python.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Fact {
    /// The package that brings it.
    pub package: String,
    /// One of the kinds in [`conventions`](crate::conventions).
    pub kind: String,
    /// The path or name that it is about.
    pub subject: String,
    /// Its version.
    pub version: String,
    /// The directory that a language's package goes under: `/usr`, or a conda root.
    pub root: String,
    /// The candidates that would bring much the same. If a later stage fails, the host tries
    /// without them.
    pub alike: Option<Requirement>,
    /// What to unpack under the root to have it before it is installed: for an interpreter, all that it
    /// needs to run. It may be empty. Since API 1.2.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<Packed>,
    /// For a [provided](super::Provided) name that a later stage must not replace. Since API 1.4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub binding: Option<Binding>,
    /// For a Python: the ABI tag of the wheels that it takes, such as `cp313t`. Without one, it is the usual
    /// CPython. Since API 1.4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abi: Option<String>,
}

impl Fact {
    /// A fact with no root and no alternative.
    pub fn new(package: &str, kind: &str, subject: impl Into<String>, version: impl Into<String>) -> Self {
        Self {
            package: package.into(),
            kind: kind.into(),
            subject: subject.into(),
            version: version.into(),
            ..Self::default()
        }
    }

    /// Whether it is about the program that a path or a bare name means.
    pub fn is_about_program(&self, program: &Path) -> bool {
        // `/bin` is a link to `/usr/bin`.
        let under_usr = program.strip_prefix("/bin").map(|name| Path::new("/usr/bin").join(name));
        Path::new(&self.subject).ends_with(under_usr.as_deref().unwrap_or(program))
    }

    /// Sets the root.
    #[must_use]
    pub fn under(self, root: impl Into<String>) -> Self {
        Self { root: root.into(), ..self }
    }
}

/// Something that a phase asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Demand {
    /// The phase's position in the request.
    pub phase: usize,
    /// The position of the [entry](crate::Report::entry) that it comes from.
    pub entry: Option<usize>,
    /// What it asks for.
    pub requirement: Requirement,
    /// What it would ask for without its pin, newest first. `None` if it has no pin to move.
    pub unpinned: Option<Requirement>,
    /// Whether it forbids the candidates of its requirement, and asks for nothing.
    pub is_veto: bool,
    /// Whether its packages go again at the end of the phase.
    pub is_temporary: bool,
    /// Whether the best version is wanted even if another is installed.
    pub wants_newest: bool,
    /// Why no candidate meets it, if the adapter can say more than the solver. Since API 1.3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<Obstacle>,
}

/// What a conflict says about a [`Demand`] that nothing meets. Since API 1.3.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// One sentence that says what is wrong.
    pub reason: String,
    /// One that says what to do.
    pub advice: String,
}

impl Obstacle {
    /// An obstacle with these parts.
    pub fn new(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { reason: reason.into(), advice: advice.into() }
    }
}

impl Demand {
    /// A lasting demand with no pin.
    pub fn new(phase: usize, entry: Option<usize>, requirement: Requirement) -> Self {
        Self { phase, entry, requirement, ..Self::default() }
    }
}

/// What an adapter makes of a [`Request`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Opened {
    /// What the phases ask for.
    pub demands: Vec<Demand>,
    /// What the packages are chosen for, such as a Python version. It is for people to read.
    pub target: BTreeMap<String, String>,
    /// The type and any namespace of its package URLs, such as `deb/debian`.
    pub purl_type: Option<String>,
    /// What must be on the machine for the lockfile to hold, by name and version. The host adds the
    /// installed packages that the solution uses.
    pub base: BTreeMap<String, String>,
    /// Whether `base` is all that may be installed.
    pub is_whole_base: bool,
    /// The [facts](Fact) that the target comes from.
    pub relies_on: Vec<Fact>,
    /// A fingerprint of everything that the repository's answers depend on, if there is a cheap
    /// one. With it, the host caches solutions.
    pub state: Option<String>,
    /// What has to be asked before the demands can be stated. The host has the adapter
    /// [inquire](super::Repository::inquire), and takes its answer in place of this one. Since API 1.2.
    pub inquiries: Vec<Inquiry>,
    /// Whether packages get their best version in the order that they are first required, as with pip
    /// and uv. Otherwise the solver takes any order. Since API 1.2.
    pub decides_in_order: bool,
    /// Whether the relations of any candidate cost next to nothing. The solver then reads all that it might
    /// need at once, which spares it a new start for each of many builds that do not fit. Since API 1.4.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_cheap_relations: bool,
    /// Whether candidates after [`Request::exclude_newer`] are unusable, and those with no date are
    /// [described](super::Description::is_undated) so. Otherwise the host refuses that setting. Since API 1.3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub honours_exclude_newer: bool,
    /// The repositories that were read. The lockfile keeps those that it has files from. Since API 1.3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub repositories: Vec<LockedRepository>,
}
