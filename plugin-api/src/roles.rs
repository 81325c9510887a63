//! The roles that a plugin can take.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::resolve::PinnedTool;
use crate::{Download, EarlierSections, Error, Host, Report, Result, Shape};

/// Checks and installs one section of the package file.
pub trait SectionInstaller: Send + Sync + 'static {
    /// The section, read from the data that its shape describes.
    type Section: DeserializeOwned;

    /// The section's key in a phase.
    const KEY: &'static str;

    /// Every capability that [`offer`](Self::offer) can name.
    const CAPABILITIES: &'static [&'static str];

    /// Whether `list-all-installed-packages` has the key even if history has no such section.
    const IS_ALWAYS_LISTED: bool = false;

    /// Where this section's servers take a secret in the path of an address, each as `SERVER/FOLDER`.
    /// With `*/t`, the `SECRET` of `https://any.server/t/SECRET/more` stays out of logs and lockfiles.
    const TOKEN_FOLDERS: &'static [&'static str] = &[];

    /// Patterns for the names that a build leaves in a source directory. No directory's
    /// [artifact](crate::resolve::Artifact) includes them, so that a build does not change its hash.
    const BUILD_LEFTOVERS: &'static [&'static str] = &[];

    /// The section's shape. `None` installs a section that another plugin defines and inspects.
    fn shape(&self) -> Option<Shape>;

    /// Checks a section by reading it alone, and says what it holds.
    ///
    /// A value that did not fit the shape arrives as an empty one, so that all of a file's errors
    /// are found at once. The host drops further problems at such a place.
    fn inspect(&self, _section: &Self::Section, _report: &mut Report) {}

    /// The item of `packages` that a string in the ecosystem's own spelling stands for. Every value
    /// is text. With `None`, a package has to be a mapping. Since API 1.7.
    fn read_package(&self, _text: &str) -> Result<Option<Value>> {
        Ok(None)
    }

    /// The reverse, for `underlay add`. The host writes the mapping if the string would lose a key. Since API 1.7.
    fn write_package(&self, _entry: &Value) -> Option<String> {
        None
    }

    /// The phases that come before the section in the step that the short form makes of it, such as one
    /// that provides an interpreter. A change to them makes users' lockfiles stale. Since API 1.7.
    fn short_form_phases(&self, _earlier: &EarlierSections) -> Vec<Value> {
        Vec::new()
    }

    /// Says what this plugin can do for a phase. By default, everything.
    fn offer(&self, _host: &Host, _section: &Self::Section) -> Result<Offer> {
        Ok(Offer::of(Self::CAPABILITIES.iter().copied(), format!("installs `{}` sections", Self::KEY)))
    }

    /// Fails if the install is known to fail. It runs for every phase before the first change, so
    /// what earlier phases declare is visible and what they install is not.
    fn preflight(&self, _host: &Host, _section: &Self::Section) -> Result {
        Ok(())
    }

    /// Installs the section without a lockfile.
    ///
    /// Since API 1.8, a plugin with a [source adapter](crate::resolve::SourceAdapter) may leave this out. The host
    /// then solves, and calls [`install_locked`](crate::resolve::SourceAdapter::install_locked). To find out whether
    /// such a plugin has left it out, it is first called with a host that refuses everything.
    fn install(&self, _host: &Host, _section: &Self::Section) -> Result {
        Err(no_install(Self::KEY))
    }

    /// Every file that [`install`](Self::install) downloads, for the lockfile to pin. `None` says
    /// that the section fetches things that no lockfile covers, unless it has a source adapter.
    fn downloads(&self, _host: &Host, _section: &Self::Section) -> Result<Option<Vec<Download>>> {
        Ok(None)
    }

    /// The programs that the section downloads by version, for `outdated` and `update`. Since API 1.3.
    fn pinned_tools(&self, _host: &Host, _section: &Self::Section) -> Result<Vec<PinnedTool>> {
        Ok(Vec::new())
    }

    /// Lists what is installed now, or `None` if this section has no packages to list.
    fn list_installed(&self, _host: &Host) -> Result<Option<Vec<InstalledPackage>>> {
        Ok(None)
    }
}

/// The answer of an `install` that its author has not written.
pub(crate) fn no_install(key: &str) -> Error {
    Error::new(format!("The plugin for `{key}` sections has no `install`")).hint(
        "Its author must write one, or register a source adapter. If it has an adapter, upgrade underlay.",
    )
}

/// Installs a source checkout by one kind of recipe.
pub trait SourceLayer: Send + Sync + 'static {
    /// Every capability that [`offer`](Self::offer) can name.
    const CAPABILITIES: &'static [&'static str];

    /// Whether its offers [cover everything below](Offer::and_everything_below), for `list-plugins` to show.
    /// The offers alone decide what runs. Since API 1.8.
    const COVERS_LOWER_LAYERS: Option<bool> = None;

    /// Says what this layer can do for a checkout. It must run none of the checkout's code.
    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer>;

    /// Builds the checkout, and installs it into a [`Stage`](crate::Stage). Doing so twice must be harmless.
    fn install(&self, host: &Host, checkout: &Path) -> Result;

    /// Does the work of a [receipt](crate::Stage::keep_receipt), once every layer has built and before the staged
    /// files are moved. It returns the receipt to store in that one's place. Since API 1.8.
    fn complete(&self, _host: &Host, receipt: Value) -> Result<Value> {
        Ok(receipt)
    }

    /// Undoes [`complete`](Self::complete), however far that got, once the staged files have been removed.
    /// Doing so twice must be harmless. Since API 1.8.
    fn uninstall(&self, _host: &Host, _receipt: Value) -> Result {
        Ok(())
    }
}

/// Does a piece of work that other plugins ask for by capability.
pub trait Provider: Send + Sync + 'static {
    /// What the asking plugin passes.
    type Args: DeserializeOwned;
    /// All that is needed to do the work and to undo it.
    type Receipt: Serialize + DeserializeOwned;
    /// What the asking plugin gets back.
    type Answer: Serialize;

    /// The capability.
    const CAPABILITY: &'static str;

    /// Plans the work and changes nothing. The host stores the receipt of a loan before it calls
    /// [`provide`](Self::provide), so that the next run can undo it after a crash.
    fn prepare(&self, host: &Host, args: Self::Args) -> Result<Self::Receipt>;

    /// Does the work.
    fn provide(&self, host: &Host, receipt: &Self::Receipt) -> Result<Self::Answer>;

    /// Undoes the work at the end of a loan, however far it got.
    fn withdraw(&self, _host: &Host, _receipt: &Self::Receipt) -> Result {
        Ok(())
    }
}

/// What a plugin can do for one phase or checkout.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Offer {
    /// The capabilities. With none, the plugin is unsupported here and shadows nothing.
    pub capabilities: Vec<String>,
    /// Whether it also covers every capability of every lower layer.
    pub covers_lower_layers: bool,
    /// Why it makes this offer, or none.
    pub reason: String,
    /// Whether the layer passes the user's [options](crate::Stage::options) to the build. If there are some
    /// and it does not, it is unsupported. Since API 1.8.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub takes_options: bool,
    /// Whether it is withdrawn where a layer that was built for an API before 1.8 would run without it.
    /// That layer's author could not know what to claim in order to shadow it. Since API 1.8.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub yields_to_older_layers: bool,
    /// The plugin whose recipe the project prefers. If that makes an offer, this one is withdrawn. Since API 1.8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub defers_to: Option<String>,
    /// The environment that it installs into, if something other than `--prefix` chooses that. Installing the same
    /// checkout into another then removes nothing from this one. Since API 1.8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<std::path::PathBuf>,
}

impl Offer {
    /// Offers `capabilities`.
    pub fn of<'a>(capabilities: impl IntoIterator<Item = &'a str>, reason: impl Into<String>) -> Self {
        let capabilities = capabilities.into_iter().map(Into::into).collect();
        Self { capabilities, reason: reason.into(), ..Self::default() }
    }

    /// Offers nothing.
    pub fn unsupported(reason: impl Into<String>) -> Self {
        Self::of([], reason)
    }

    /// Also covers every lower layer, whatever its capabilities are called.
    #[must_use]
    pub fn and_everything_below(mut self) -> Self {
        self.covers_lower_layers = true;
        self
    }

    /// Sets [`takes_options`](Self::takes_options). Since API 1.8.
    #[must_use]
    pub fn taking_options(mut self) -> Self {
        self.takes_options = true;
        self
    }

    /// Sets [`yields_to_older_layers`](Self::yields_to_older_layers). Since API 1.8.
    #[must_use]
    pub fn yielding_to_older_layers(mut self) -> Self {
        self.yields_to_older_layers = true;
        self
    }
}

/// One row of `list-all-installed-packages`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InstalledPackage {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// Further keys of this ecosystem.
    #[serde(flatten)]
    pub details: Map<String, Value>,
}

impl InstalledPackage {
    /// A package with no further keys.
    pub fn new(name: impl Into<String>, version: impl Into<String>) -> Self {
        Self { name: name.into(), version: version.into(), details: Map::new() }
    }

    /// Adds a key.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.details.insert(key.into(), value.into());
        self
    }
}
