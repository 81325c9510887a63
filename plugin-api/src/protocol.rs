//! The messages that cross the boundary, as JSON.
//!
//! Within a major version the JSON only grows: a call is never removed, and a new field has a
//! default. These Rust types follow it, so they are for hosts and not for plugins to match on.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::export::ExportCall;
use crate::import::ImportCall;
use crate::resolve::{Addition, Artifact, Candidate, Equipped, HeadStart, Packed, Transaction};
use crate::{Access, Checkout, Command, Context, Download, FileChange, Layer, Result, Shape};

/// What a plugin says about itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    /// Its name. Of two plugins with one name, the first that is found wins.
    pub name: String,
    /// Its own version.
    pub version: String,
    /// The version of this API that it was built with.
    pub api_version: String,
    /// Its place in shadowing.
    pub layer: Layer,
    /// The section that it installs.
    #[serde(default)]
    pub section: Option<SectionManifest>,
    /// What it can offer for a checkout. Empty unless it is a source layer.
    #[serde(default)]
    pub layer_capabilities: Vec<String>,
    /// What it does for other plugins.
    #[serde(default)]
    pub provided_capabilities: Vec<String>,
    /// How it resolves its section, if it does.
    #[serde(default)]
    pub adapter: Option<AdapterManifest>,
}

/// The answer to [`PluginCall::Describe`]. An older host reads it as the manifest alone. Since API 1.8.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Described {
    /// What every version of the API says.
    #[serde(flatten)]
    pub manifest: Manifest,
    /// The rest, which a plugin of an older API does not say.
    #[serde(default)]
    pub traits: Option<Traits>,
}

/// What `list-plugins` shows and a [`Manifest`] has no place for. Since API 1.8.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Traits {
    /// Whether it is an [`Importer`](crate::import::Importer).
    pub is_importer: bool,
    /// Whether it is an [`Exporter`](crate::export::Exporter).
    pub is_exporter: bool,
    /// See [`SourceLayer::COVERS_LOWER_LAYERS`](crate::SourceLayer::COVERS_LOWER_LAYERS).
    pub covers_lower_layers: Option<bool>,
}

/// The constants of a [`SourceAdapter`](crate::resolve::SourceAdapter).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the trait documents these")]
pub struct AdapterManifest {
    pub stage: u32,
    pub supplies: Vec<String>,
    pub has_cells: bool,
}

/// The section that a plugin installs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SectionManifest {
    /// Its key in a phase.
    pub key: String,
    /// Its shape, unless another plugin defines it.
    pub shape: Option<Shape>,
    /// What the plugin can offer for it.
    pub capabilities: Vec<String>,
    /// See [`SectionInstaller::IS_ALWAYS_LISTED`](crate::SectionInstaller::IS_ALWAYS_LISTED).
    #[serde(default)]
    pub is_always_listed: bool,
    /// See [`SectionInstaller::TOKEN_FOLDERS`](crate::SectionInstaller::TOKEN_FOLDERS).
    #[serde(default)]
    pub token_folders: Vec<String>,
    /// See [`SectionInstaller::BUILD_LEFTOVERS`](crate::SectionInstaller::BUILD_LEFTOVERS).
    #[serde(default)]
    pub build_leftovers: Vec<String>,
}

/// A call from the host to a plugin. Each is the method of a role with the same name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the roles' methods document these")]
pub enum PluginCall {
    Describe,
    Inspect { section: Value },
    OfferSection { section: Value },
    Preflight { section: Value },
    InstallSection { section: Value },
    ListInstalled,
    OfferCheckout { checkout: PathBuf },
    InstallCheckout { checkout: PathBuf },
    Prepare { capability: String, args: Value },
    Provide { capability: String, receipt: Value },
    Withdraw { capability: String, receipt: Value },
    Downloads { section: Value },
    Adapter(AdapterCall),
    PinnedTools { section: Value },
    ReadPackage { text: String },
    WritePackage { entry: Value },
    ShortFormPhases { earlier: Map<String, Value> },
    Import(ImportCall),
    Export(ExportCall),
    CompleteCheckout { receipt: Value },
    UninstallCheckout { receipt: Value },
    HasOwnInstall { section: Value },
}

/// A call to a source adapter, or to the repository that it opened as `handle`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the methods of `SourceAdapter` and `Repository` document these")]
pub enum AdapterCall {
    Open { request: Value },
    Close { handle: u64 },
    Candidates { handle: u64, name: String },
    Relations { handle: u64, name: String, index: usize },
    Describe { handle: u64, name: String, index: usize },
    Review { handle: u64, picks: Vec<(String, usize)> },
    Survey { cell: Option<String> },
    InstallLocked { section: Option<Value>, transaction: Transaction },
    PrivateUrls,
    Entry { name: String, spec: Option<String> },
    Repin { entry: Value, candidate: Candidate },
    SplitAddition { text: String },
    PinAddition { addition: Addition, chosen: Candidate },
    Inquire { handle: u64, equipped: Vec<Equipped> },
    Access,
    IsInstalledAs { locked: String, installed: String },
    JudgeDrift { drift: Value },
    SecurityUpgrades,
    SharedRelations { handle: u64, name: String, indices: Vec<usize> },
    InstalledFacts,
    TargetFiles,
    Inventory,
    RepinForAll { entry: Value, candidates: Vec<Candidate> },
    Owners { paths: Vec<PathBuf> },
    SimilarNames { handle: u64, name: String },
    PrepareLocked { transaction: Transaction, head_start: HeadStart },
}

/// A call from a plugin to its host. Each is the method of [`Host`](crate::Host) with the same name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the methods of `Host` document these")]
pub enum ServiceCall {
    Target,
    Granted,
    Log { level: LogLevel, message: String },
    Run { command: Command },
    Query { command: Command, must_succeed: bool },
    WaitForLock { path: PathBuf },
    FindProgram { name: String },
    Download { download: Download },
    Mirrored { url: String },
    Read { path: PathBuf },
    List { directory: PathBuf },
    Change { path: PathBuf, change: FileChange },
    TempFile { name: String, contents: String },
    TempDirectory { owner: Option<(u32, u32)> },
    Declared { name: String },
    Binary { name: String },
    EarlierSections { key: String },
    Variables,
    CheckCapability { capability: String, args: Value },
    Request { capability: String, args: Value },
    Borrow { capability: String, args: Value },
    Return { capability: String },
    InstallCheckout { source: String, rev: Option<String> },
    Transaction { ecosystem: String },
    Cache(CacheCall),
    Look { of: ViewOf, call: LookCall },
    UseAccess { access: Access },
    InstalledFacts,
    BuildDirectory { name: String },
    Checkout(CheckoutCall),
}

/// A call about the install of a checkout.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the methods of `Stage` and `Checkout` document these")]
pub enum CheckoutCall {
    Install { checkout: Checkout },
    OpenStage,
    CopyCheckout,
    RunInstall { ways: Vec<Command> },
    KeepReceipt { receipt: Value },
}

/// Which system a [`View`](crate::View) shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ViewOf {
    /// The one that runs underlay.
    Machine,
    /// The one that packages are for.
    Target,
}

/// A question about one system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the methods of `View` document these")]
pub enum LookCall {
    Info { path: PathBuf },
    List { directory: PathBuf },
    Read { path: PathBuf },
    FindProgram { name: PathBuf },
    Variable { name: String },
    Environment,
    Home,
    IsDirectory { path: PathBuf },
}

/// A call that goes through the host's cache.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the methods of `Host` document these")]
pub enum CacheCall {
    Page { url: String, accept: String },
    Decompress { path: PathBuf },
    Pin { artifact: Artifact },
    Artifacts { artifacts: Vec<Artifact> },
    ReadMember { archive: Artifact, pattern: String },
    Recall { key: String },
    Remember { entries: Vec<(String, Value)>, seconds: Option<u64> },
    Stored { key: String },
    Store { key: String, file: PathBuf },
    Directory { name: String },
    ReadZipMember { archive: Artifact, pattern: String },
    ReadMembers { archive: Packed, patterns: Vec<String> },
    Unpacked { archives: Vec<Packed> },
    ReadZipMembers { archive: Packed, patterns: Vec<String> },
    StagingDirectory,
}

/// How loud a log message is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogLevel {
    /// Shown with `-v`.
    Debug,
    /// Shown unless `-q`.
    Info,
    /// Always shown.
    Warning,
}

/// The host's side of the boundary.
pub trait Services: Sync {
    /// Does what `call` asks.
    fn serve(&self, call: ServiceCall) -> Result<Value>;
}

/// Turns an answer into the value that crosses the boundary.
pub fn encode(answer: impl Serialize) -> Result<Value> {
    serde_json::to_value(answer).context(|| "Cannot pass a value across the plugin boundary")
}

/// Turns a value that crossed the boundary back into its type.
pub fn decode<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).context(|| "A value from across the plugin boundary has an unexpected form")
}
