//! Every item that was public in the first release, under its path and with its types. Never edit this file.
//!
//! The check is that it compiles, so nothing here is called.

#![expect(dead_code, reason = "these functions are only compiled")]
#![allow(let_underscore_lock, clippy::type_complexity)]

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitCode};
use std::rc::Rc;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use indexmap::{IndexMap, IndexSet};
use indicatif::ProgressBar;
use reqwest::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use underlay::{
    Context, Error, Result, Session, Settings, cache, cells, cli, edit, fetch, history, install, limits,
    lockfile, package_file, pins, plugins, reports, resolver, scope, services, shadowing, text, variables,
    yaml,
};
use underlay_plugin_api as api;

fn any<T>() -> T {
    unreachable!("nothing here is called")
}

macro_rules! implements {
    ($type:ty: $($bound:path),+) => {{
        fn check<T: $($bound +)+>() {}
        check::<$type>();
    }};
}

fn cache_module() {
    any::<cache::Blobs>();
    let _: Result<services::files::Staged> = cache::Blobs::stage(any::<&cache::Blobs>());
    let _: Result<PathBuf> = cache::Blobs::commit(
        any::<&cache::Blobs>(),
        any::<services::files::Staged>(),
        any::<&str>(),
        any::<&str>(),
    );
    let _: Result<(PathBuf, String)> =
        cache::Blobs::copy_in(any::<&cache::Blobs>(), any::<&Path>(), any::<&str>());
    cache::Blobs::discard(any::<&cache::Blobs>(), any::<&str>(), any::<&str>());
    implements!(cache::Blobs: Send, Sync);
    let _: Result<String> = cache::sha256_of(any::<&Path>());
    let _ = cache::Listed { kind: any::<&str>(), key: any::<String>(), bytes: any::<u64>() };
    implements!(cache::Listed: Send, Sync, Debug, Serialize);
    let _ = cache::Upkeep(any::<PathBuf>());
    let _: Vec<cache::Listed> = cache::Upkeep::list(any::<&cache::Upkeep>());
    let _: (usize, Vec<String>) = cache::Upkeep::verify(any::<&cache::Upkeep>());
    let _: Result = cache::Upkeep::clear(any::<&cache::Upkeep>());
    implements!(cache::Upkeep: Send, Sync);
    let _ = cache::Location { directory: any::<Option<PathBuf>>(), is_writable: any::<bool>() };
    implements!(cache::Location: Send, Sync, Clone, Debug, Default);
    any::<cache::Cache>();
    let _: cache::Cache =
        cache::Cache::new(any::<cache::Location>(), any::<Arc<services::Scratch>>(), any::<bool>());
    let _: Option<&Path> = cache::Cache::lasting_directory(any::<&cache::Cache>());
    cache::Cache::refresh(any::<&cache::Cache>());
    let _: bool = cache::Cache::may_be_stale(any::<&cache::Cache>());
    let _: Option<String> = cache::Cache::recall(any::<&cache::Cache>(), any::<&str>());
    let _: Result = cache::Cache::remember(
        any::<&cache::Cache>(),
        any::<&str>(),
        any::<&String>(),
        any::<Option<Duration>>(),
    );
    let _: Result<Option<PathBuf>> = cache::Cache::file(any::<&cache::Cache>(), any::<&str>(), any::<&str>());
    let _: Result<&cache::Blobs> = cache::Cache::blobs(any::<&cache::Cache>());
    let _: Result<Option<PathBuf>> = cache::Cache::stored(any::<&cache::Cache>(), any::<&str>());
    let _: Result<PathBuf> = cache::Cache::store(any::<&cache::Cache>(), any::<&str>(), any::<&Path>());
    let _: Result<PathBuf> = cache::Cache::directory(any::<&cache::Cache>(), any::<&str>());
    let _: bool = cache::Cache::has_lent(any::<&cache::Cache>(), any::<&Path>());
    implements!(cache::Cache: Send, Sync);
}

fn cells_module() {
    let _ = cells::Cell {
        name: any::<String>(),
        ecosystem: any::<String>(),
        path: any::<PathBuf>(),
        packages: any::<Vec<String>>(),
    };
    implements!(cells::Cell: Send, Sync, Debug, Serialize, package_file::Named);
    let _: Result<Vec<cells::Cell>> = cells::list(any::<&Session>());
    let _: Result = cells::run(any::<&Session>(), any::<&str>(), any::<&OsString>(), any::<&[OsString]>());
    let _: Result = cells::remove(any::<&Session>(), any::<&str>());
}

fn cli_module() {
    any::<cli::Cli>();
    implements!(cli::Cli: Send, Sync, clap::Parser);
    let _: ExitCode = cli::main();
}

fn edit_module() {
    any::<edit::Editor>();
    let _: edit::Editor = edit::Editor::new(any::<&package_file::Document>());
    let _: Result = edit::Editor::set(any::<&mut edit::Editor>(), any::<&api::Place>(), any::<&str>());
    let _: Result = edit::Editor::append(any::<&mut edit::Editor>(), any::<&api::Place>(), any::<&Value>());
    let _: Result = edit::Editor::remove(any::<&mut edit::Editor>(), any::<&api::Place>(), any::<usize>());
    let _: Result<package_file::Document> = edit::Editor::finish(
        any::<edit::Editor>(),
        any::<&plugins::Plugins>(),
        any::<package_file::Reading>(),
    );
    implements!(edit::Editor: Send, Sync);
}

fn fetch_module() {
    any::<fetch::Addresses>();
    let _: fetch::Addresses =
        fetch::Addresses::new(any::<Vec<services::Mirror>>(), any::<Vec<services::Mirror>>());
    let _: String = fetch::Addresses::mirrored(any::<&fetch::Addresses>(), any::<&str>());
    let _: String = fetch::Addresses::public(any::<&fetch::Addresses>(), any::<&str>());
    fetch::Addresses::learn(any::<&fetch::Addresses>(), any::<&str>());
    fetch::Addresses::learn_from(any::<&fetch::Addresses>(), any::<Vec<&package_file::Phase>>());
    let _: String = fetch::Addresses::ways_back(any::<&fetch::Addresses>());
    let _: String = fetch::Addresses::first(any::<&fetch::Addresses>(), any::<&str>());
    let _: IndexSet<String> = fetch::Addresses::all(any::<&fetch::Addresses>(), any::<&str>());
    implements!(fetch::Addresses: Send, Sync);
    let _: String = fetch::without_credentials(any::<&str>());
    let _: cache::Cache = any::<fetch::Fetcher>().cache;
    let _: fetch::Addresses = any::<fetch::Fetcher>().addresses;
    let _: services::http::Http = any::<fetch::Fetcher>().http;
    let _: Result<api::resolve::Artifact> =
        fetch::Fetcher::pin(any::<&fetch::Fetcher>(), any::<&api::resolve::Artifact>());
    let _: Result<PathBuf> =
        fetch::Fetcher::artifact(any::<&fetch::Fetcher>(), any::<&api::resolve::Artifact>());
    let _: Result<Vec<PathBuf>> =
        fetch::Fetcher::artifacts(any::<&fetch::Fetcher>(), any::<&[api::resolve::Artifact]>());
    let _: Result<Option<String>> = fetch::Fetcher::read_member(
        any::<&fetch::Fetcher>(),
        any::<&api::resolve::Artifact>(),
        any::<&str>(),
    );
    let _: Result<Option<api::Page>> =
        fetch::Fetcher::page(any::<&fetch::Fetcher>(), any::<&str>(), any::<&str>());
    let _: String = fetch::Fetcher::while_fetching(
        any::<&fetch::Fetcher>(),
        any::<&[&api::resolve::Artifact]>(),
        any::<fn() -> String>(),
    );
    let _: Result<fetch::Fetcher> =
        fetch::Fetcher::new(any::<&Settings>(), any::<cache::Location>(), any::<Arc<services::Scratch>>());
    let _: Result<Value> = fetch::Fetcher::serve(any::<&fetch::Fetcher>(), any::<api::protocol::CacheCall>());
    implements!(fetch::Fetcher: Send, Sync);
}

fn history_module() {
    any::<history::Lock>();
    implements!(history::Lock: Send, Sync);
    let (history::Naming::Auto | history::Naming::Numbered) = any::<history::Naming>();
    implements!(history::Naming: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum);
    let _: package_file::BuildStep = any::<history::Record>().step;
    let _: PathBuf = any::<history::Record>().path;
    implements!(history::Record: Send, Sync, Clone, Debug);
    any::<history::History>();
    let _: Result<Option<history::Lock>> = history::History::lock_if_present(any::<&history::History>());
    let _: Result<history::Lock> = history::History::create_and_lock(any::<&history::History>());
    let _: history::History = history::History::new(any::<PathBuf>(), any::<history::Naming>());
    let _: &Path = history::History::directory(any::<&history::History>());
    let _: PathBuf = history::History::own_directory(any::<&history::History>(), any::<&str>());
    let _: Result<Vec<history::Record>> =
        history::History::read(any::<&history::History>(), any::<&plugins::Plugins>());
    let _: Result = history::History::ensure_absent(any::<&[history::Record]>(), any::<&str>());
    let _: Result = history::History::append(
        any::<&history::History>(),
        any::<&services::Machine>(),
        any::<&[history::Record]>(),
        any::<&package_file::BuildStep>(),
    );
    implements!(history::History: Send, Sync);
}

fn install_module() {
    let _ = install::checkout::Request {
        source: any::<&str>(),
        rev: any::<Option<&str>>(),
        skip: any::<&[String]>(),
    };
    implements!(install::checkout::Request: Send, Sync, Clone, Copy);
    let _ =
        install::checkout::Plan { directory: any::<PathBuf>(), decisions: any::<Vec<shadowing::Decision>>() };
    implements!(install::checkout::Plan: Send, Sync);
    let _: Result<install::checkout::Plan> =
        install::checkout::plan(any::<&Session>(), any::<install::checkout::Request>());
    let _: Result = install::checkout::install(any::<&Session>(), any::<&install::checkout::Plan>());
    let _: Result<Vec<(&api::resolve::Artifact, u64)>> = install::fetch(
        any::<&Session>(),
        any::<&package_file::Document>(),
        any::<&[history::Record]>(),
        any::<&lockfile::Lockfile>(),
        any::<&[&package_file::BuildStep]>(),
    );
    let _: Result =
        install::install_step(any::<&Session>(), any::<&Path>(), any::<&str>(), any::<Option<&Path>>());
}

fn limits_module() {
    let _: u64 = limits::TEXT_FILE_BYTES;
    let _: u64 = limits::LOCKFILE_BYTES;
    let _: usize = limits::YAML_DEPTH;
    let _: usize = limits::YAML_VALUES;
    let _: usize = limits::YAML_TEXT_BYTES;
    let _: usize = limits::VARIABLE_BYTES;
    let _: u64 = limits::TEMPLATE_STEPS;
    let _: u64 = limits::DOWNLOAD_BYTES;
    let _: u64 = limits::UNPACKED_BYTES;
}

fn lockfile_module() {
    let _: Result = lockfile::base::check(
        any::<&_>(),
        any::<&lockfile::Lockfile>(),
        any::<&lockfile::LockedStep>(),
        any::<&[history::Record]>(),
    );
    lockfile::changes::report(any::<Option<&lockfile::Lockfile>>(), any::<&lockfile::Lockfile>());
    let _: Vec<String> =
        lockfile::changes::packages(any::<&lockfile::Lockfile>(), any::<&lockfile::Lockfile>());
    let _: lockfile::graph::Key = any::<(&str, Option<&str>, &str)>();
    let (lockfile::graph::Stay::Lasting | lockfile::graph::Stay::Temporary | lockfile::graph::Stay::Present) =
        any::<lockfile::graph::Stay>();
    implements!(lockfile::graph::Stay: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize);
    let _ = lockfile::graph::Node {
        ecosystem: any::<&str>(),
        cell: any::<Option<&str>>(),
        name: any::<&str>(),
        version: any::<&str>(),
        build_step: any::<&str>(),
        phase: any::<&str>(),
        stay: any::<lockfile::graph::Stay>(),
        requires: any::<&[String]>(),
        package: any::<Option<&api::resolve::LockedPackage>>(),
    };
    implements!(lockfile::graph::Node: Send, Sync, Debug, Serialize);
    let _ = lockfile::graph::Root {
        key: any::<lockfile::graph::Key>(),
        build_step: any::<&str>(),
        phase: any::<&str>(),
        reason: any::<lockfile::graph::Reason>(),
    };
    let _: Option<String> =
        lockfile::graph::Root::line(any::<&lockfile::graph::Root>(), any::<&package_file::Document>());
    implements!(lockfile::graph::Root: Send, Sync, Debug);
    let (lockfile::graph::Reason::Requested
    | lockfile::graph::Reason::BuildTool
    | lockfile::graph::Reason::FollowsOthers) = any::<lockfile::graph::Reason>();
    implements!(lockfile::graph::Reason: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize);
    let _ = lockfile::graph::Graph {
        nodes: any::<BTreeMap<lockfile::graph::Key, lockfile::graph::Node>>(),
        roots: any::<Vec<lockfile::graph::Root>>(),
    };
    let _: lockfile::graph::Graph = lockfile::graph::Graph::of(any::<&lockfile::Lockfile>());
    let _: Vec<lockfile::graph::Key> =
        lockfile::graph::Graph::requirements(any::<&lockfile::graph::Graph>(), any::<lockfile::graph::Key>());
    let _: Vec<(&lockfile::graph::Root, Vec<lockfile::graph::Key>)> =
        lockfile::graph::Graph::chains(any::<&lockfile::graph::Graph>(), any::<lockfile::graph::Key>());
    implements!(lockfile::graph::Graph: Send, Sync);
    let _: Value = lockfile::sbom::cyclonedx(any::<&lockfile::Lockfile>());
    let _: PathBuf = lockfile::default_path(any::<&Path>());
    let _: &Session = any::<lockfile::Locking>().session;
    let _: PathBuf = any::<lockfile::Locking>().path;
    let _: Option<lockfile::Lockfile> = any::<lockfile::Locking>().previous;
    let _: Vec<String> = any::<lockfile::Locking>().step_names;
    let _: resolver::Upgrade = any::<lockfile::Locking>().upgrade;
    let _: resolver::Profile = any::<lockfile::Locking>().profile;
    let _: Vec<history::Record> = any::<lockfile::Locking>().history;
    let _: Result<lockfile::Locking> =
        lockfile::Locking::new(any::<&Session>(), any::<&Path>(), any::<Option<&Path>>(), any::<&[String]>());
    let _: bool = lockfile::Locking::is_installed(any::<&lockfile::Locking>(), any::<&str>());
    let _: Result = lockfile::Locking::require_planned(any::<&lockfile::Locking>(), any::<&str>());
    let _: Result = lockfile::Locking::warn_of_installed_steps(
        any::<&lockfile::Locking>(),
        any::<&package_file::Document>(),
        any::<Option<&lockfile::Lockfile>>(),
    );
    lockfile::Locking::follow_locked_steps(
        any::<&mut lockfile::Locking>(),
        any::<&package_file::Document>(),
        any::<Option<&str>>(),
    );
    let _: Result<resolver::Outcome> = lockfile::Locking::resolve(
        any::<&lockfile::Locking>(),
        any::<&package_file::Document>(),
        any::<Option<&dyn resolver::Adviser>>(),
    );
    let _: Result<lockfile::Lockfile> =
        lockfile::Locking::lock(any::<&lockfile::Locking>(), any::<&package_file::Document>());
    let _: Result<&lockfile::Lockfile> =
        lockfile::Locking::fresh(any::<&lockfile::Locking>(), any::<&package_file::Document>());
    let _: Result<lockfile::Lockfile> =
        lockfile::Locking::current(any::<&lockfile::Locking>(), any::<&package_file::Document>());
    implements!(lockfile::Locking: Send, Sync);
    let _: u32 = lockfile::LOCK_VERSION;
    let _ = lockfile::Lockfile {
        lock_version: any::<u32>(),
        platform: any::<String>(),
        environments: any::<Vec<lockfile::LockedEnvironment>>(),
        steps: any::<Vec<lockfile::LockedStep>>(),
    };
    let _: Result<Option<lockfile::Lockfile>> = lockfile::Lockfile::read(any::<&Path>());
    let _: Result<lockfile::Lockfile> = lockfile::Lockfile::open(any::<&Path>());
    let _: Result<lockfile::Lockfile> = lockfile::Lockfile::parse(any::<&str>());
    let _: Result = lockfile::Lockfile::write(any::<&lockfile::Lockfile>(), any::<&Path>());
    let _: lockfile::Lockfile = lockfile::Lockfile::new(any::<&api::Target>());
    let _: Option<&lockfile::LockedStep> =
        lockfile::Lockfile::step(any::<&lockfile::Lockfile>(), any::<&str>());
    let _: Result<&lockfile::LockedStep> =
        lockfile::Lockfile::fresh_step(any::<&lockfile::Lockfile>(), any::<&package_file::BuildStep>());
    let _: Result = lockfile::Lockfile::check_platform(any::<&lockfile::Lockfile>(), any::<&api::Target>());
    let _: Option<(&lockfile::LockedStep, &lockfile::LockedPhase, &api::resolve::Transaction)> =
        lockfile::Lockfile::transactions(any::<&lockfile::Lockfile>()).next();
    let _: Option<(
        &lockfile::LockedStep,
        &lockfile::LockedPhase,
        &api::resolve::Transaction,
        &api::resolve::LockedPackage,
    )> = lockfile::Lockfile::packages(any::<&lockfile::Lockfile>()).next();
    let _: Vec<&api::resolve::Artifact> = lockfile::Lockfile::artifacts(any::<&lockfile::Lockfile>());
    implements!(lockfile::Lockfile: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);
    let _ = lockfile::LockedEnvironment {
        ecosystem: any::<String>(),
        cell: any::<Option<String>>(),
        purl_type: any::<Option<String>>(),
        target: any::<BTreeMap<String, String>>(),
        is_whole_base: any::<bool>(),
        base: any::<BTreeMap<String, String>>(),
    };
    let _: bool = lockfile::LockedEnvironment::owns(
        any::<&lockfile::LockedEnvironment>(),
        any::<&api::resolve::Transaction>(),
    );
    implements!(lockfile::LockedEnvironment: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned);
    let _ = lockfile::LockedStep {
        name: any::<String>(),
        digest: any::<String>(),
        phases: any::<Vec<lockfile::LockedPhase>>(),
    };
    let _: Result<lockfile::LockedStep> = lockfile::LockedStep::of(any::<&package_file::BuildStep>());
    let _: Option<&api::resolve::Transaction> =
        lockfile::LockedStep::transactions(any::<&lockfile::LockedStep>()).next();
    let _: Vec<&api::resolve::Artifact> = lockfile::LockedStep::artifacts(any::<&lockfile::LockedStep>());
    let _: Vec<&api::resolve::Artifact> =
        lockfile::LockedStep::certain_artifacts(any::<&lockfile::LockedStep>());
    implements!(lockfile::LockedStep: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);
    let _ = lockfile::LockedPhase {
        name: any::<String>(),
        is_unlocked: any::<bool>(),
        downloads: any::<Vec<api::resolve::Artifact>>(),
        transactions: any::<Vec<api::resolve::Transaction>>(),
    };
    let _: api::resolve::Transaction =
        lockfile::LockedPhase::transaction(any::<&lockfile::LockedPhase>(), any::<&str>());
    implements!(lockfile::LockedPhase: Send, Sync, Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned);
    lockfile::apply(any::<&api::resolve::Transaction>(), any::<&mut BTreeMap<String, String>>());
    let _: String = lockfile::environment_name(any::<&str>(), any::<Option<&str>>());
}

fn package_file_module() {
    let _ = package_file::Diagnostic {
        severity: any::<api::Severity>(),
        span: any::<yaml::Span>(),
        error: any::<Error>(),
    };
    implements!(package_file::Diagnostic: Send, Sync, Debug, PartialEq, Eq);
    let _ = package_file::BuildStep {
        name: any::<String>(),
        phases: any::<Vec<package_file::Phase>>(),
        validation_cfg: any::<package_file::ValidationConfig>(),
        comment: any::<Option<String>>(),
    };
    implements!(package_file::BuildStep: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned, package_file::Named);
    let _ = package_file::PackageFile {
        build_steps: any::<Vec<package_file::BuildStep>>(),
        version: any::<String>(),
        comment: any::<Option<String>>(),
    };
    let _: package_file::PackageFile = package_file::PackageFile::of_step(any::<package_file::BuildStep>());
    let _: Result<&package_file::BuildStep> =
        package_file::PackageFile::requested_step(any::<&package_file::PackageFile>(), any::<&str>());
    let _: api::Place = package_file::PackageFile::place_of(any::<usize>(), any::<usize>());
    implements!(package_file::PackageFile: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);
    let _ = package_file::Phase {
        name: any::<String>(),
        sections: any::<IndexMap<String, package_file::Section>>(),
        variables: any::<Option<IndexMap<String, String>>>(),
        comment: any::<Option<String>>(),
    };
    let _: Option<(&str, &package_file::Section)> =
        package_file::Phase::section(any::<&package_file::Phase>());
    let _: Option<(&str, &str)> = package_file::Phase::cell(any::<&package_file::Phase>());
    let _: Option<(&String, &String)> = package_file::Phase::variables(any::<&package_file::Phase>()).next();
    implements!(package_file::Phase: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned, package_file::Named);
    let _ = package_file::Section { data: any::<Value>(), report: any::<api::Report>() };
    implements!(package_file::Section: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);
    let _ = package_file::ValidationConfig { version_mandatory: any::<bool>() };
    implements!(package_file::ValidationConfig: Send, Sync, Clone, Debug, PartialEq, Eq, Serialize, DeserializeOwned);
    let _: Value = package_file::json_schema(any::<&plugins::Plugins>());
    let _: &str = package_file::SCHEMA_VERSION;
    let (package_file::Reading::PackageFile | package_file::Reading::History | package_file::Reading::Draft) =
        any::<package_file::Reading>();
    implements!(package_file::Reading: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
    let _ = package_file::Document {
        model: any::<package_file::PackageFile>(),
        path: any::<PathBuf>(),
        source: any::<text::Decoded>(),
        root: any::<yaml::Node>(),
        warnings: any::<Vec<String>>(),
    };
    let _: Result<package_file::Document> = package_file::Document::read(
        any::<&Path>(),
        any::<&plugins::Plugins>(),
        any::<package_file::Reading>(),
    );
    let _: Result<package_file::Document> =
        package_file::Document::open(any::<&Path>(), any::<&plugins::Plugins>());
    let _: Result<package_file::Document> = package_file::Document::parse(
        any::<&Path>(),
        any::<text::Decoded>(),
        any::<&plugins::Plugins>(),
        any::<package_file::Reading>(),
    );
    let _: String = package_file::Document::line_of(any::<&package_file::Document>(), any::<&api::Place>());
    let _: Result<PathBuf> = package_file::Document::directory(any::<&package_file::Document>());
    implements!(package_file::Document: Send, Sync, Debug);
}

fn pins_module() {
    let _ = pins::Addition {
        proposal: any::<pins::Proposal>(),
        name: any::<String>(),
        pin: any::<String>(),
        phase: any::<String>(),
    };
    implements!(pins::Addition: Send, Sync);
    let _ =
        pins::Removal { proposal: any::<pins::Proposal>(), name: any::<String>(), phase: any::<String>() };
    implements!(pins::Removal: Send, Sync);
    let _ = pins::Selector {
        ecosystem: any::<&str>(),
        package: any::<&str>(),
        build_step: any::<Option<&str>>(),
        phase: any::<Option<&str>>(),
    };
    let _: Result<pins::Addition> = pins::Selector::add(
        any::<&pins::Selector>(),
        any::<&lockfile::Locking>(),
        any::<&package_file::Document>(),
    );
    let _: Result<pins::Removal> = pins::Selector::remove(
        any::<&pins::Selector>(),
        any::<&lockfile::Locking>(),
        any::<&package_file::Document>(),
    );
    implements!(pins::Selector: Send, Sync);
    let _: Error = pins::explain_failure(
        any::<&Session>(),
        any::<&package_file::Document>(),
        any::<&[history::Record]>(),
        any::<(&package_file::BuildStep, &package_file::Phase)>(),
        any::<Error>(),
    );
    let _: String = any::<pins::Pin>().ecosystem;
    let _: Option<String> = any::<pins::Pin>().cell;
    let _: String = any::<pins::Pin>().name;
    let _: String = any::<pins::Pin>().build_step;
    let _: String = any::<pins::Pin>().phase;
    let _: String = any::<pins::Pin>().place;
    let _: String = any::<pins::Pin>().pinned;
    let _: Option<String> = any::<pins::Pin>().newest_resolvable;
    let _: Option<String> = any::<pins::Pin>().newest;
    let _: pins::Status = any::<pins::Pin>().status;
    implements!(pins::Pin: Send, Sync, Clone, Debug, Serialize);
    let (pins::Status::Current
    | pins::Status::Outdated
    | pins::Status::Yanked
    | pins::Status::Conflict
    | pins::Status::Gone) = any::<pins::Status>();
    let _: bool = pins::Status::is_broken(any::<pins::Status>());
    let _: String = pins::Status::label(any::<pins::Status>());
    implements!(pins::Status: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize);
    let _: package_file::Document = any::<pins::Proposal>().document;
    let _: Result = pins::Proposal::write(
        any::<&pins::Proposal>(),
        any::<&lockfile::Locking>(),
        any::<&package_file::Document>(),
    );
    implements!(pins::Proposal: Send, Sync);
    let _: Result<(Vec<pins::Pin>, Vec<resolver::Conflict>)> =
        pins::outdated(any::<&lockfile::Locking>(), any::<&package_file::Document>());
    let _ = pins::Update { pin: any::<pins::Pin>(), new_pin: any::<String>() };
    implements!(pins::Update: Send, Sync, Serialize);
    let _: Result<(pins::Proposal, Vec<pins::Update>, Vec<pins::Pin>)> =
        pins::update(any::<&lockfile::Locking>(), any::<&package_file::Document>());
}

fn plugins_module() {
    let _: api::protocol::Manifest = any::<plugins::Plugin>().manifest;
    let _: plugins::Origin = any::<plugins::Plugin>().origin;
    let _: Vec<plugins::Origin> = any::<plugins::Plugin>().overrides;
    let _: &str = plugins::Plugin::name(any::<&plugins::Plugin>());
    let _: Option<&str> = plugins::Plugin::section_key(any::<&plugins::Plugin>());
    let _: Option<&api::Shape> = plugins::Plugin::section_shape(any::<&plugins::Plugin>());
    let _: Vec<&str> = plugins::Plugin::capabilities(any::<&plugins::Plugin>());
    let _: Result<String> = plugins::Plugin::ask(
        any::<&plugins::Plugin>(),
        any::<&dyn api::protocol::Services>(),
        any::<&api::protocol::PluginCall>(),
    );
    let _: Result<api::Report> = plugins::Plugin::inspect(any::<&plugins::Plugin>(), any::<&Value>());
    let _: shadowing::Bid = plugins::Plugin::bid(any::<&plugins::Plugin>(), any::<api::Offer>());
    implements!(plugins::Plugin: Send, Sync);
    let _ = plugins::Origin::File(any::<PathBuf>());
    let (plugins::Origin::BuiltIn | plugins::Origin::File(..)) = any::<plugins::Origin>();
    implements!(plugins::Origin: Send, Sync, Clone, Debug, PartialEq, Eq, Display);
    let _ = plugins::Rejected { path: any::<PathBuf>(), reason: any::<String>() };
    implements!(plugins::Rejected: Send, Sync, Debug);
    any::<plugins::Plugins>();
    let _: Result<plugins::Plugins> = plugins::Plugins::load(any::<&[PathBuf]>());
    let _: Option<&plugins::Plugin> = plugins::Plugins::iter(any::<&plugins::Plugins>()).next();
    let _: &[plugins::Rejected] = plugins::Plugins::rejected(any::<&plugins::Plugins>());
    let _: Result = plugins::Plugins::ensure_none_rejected(any::<&plugins::Plugins>());
    let _: Result<&plugins::Plugin> = plugins::Plugins::named(any::<&plugins::Plugins>(), any::<&str>());
    let _: Option<&plugins::Plugin> =
        plugins::Plugins::installers_of(any::<&plugins::Plugins>(), any::<&str>()).next();
    let _: Option<&plugins::Plugin> = plugins::Plugins::definer_of(any::<&plugins::Plugins>(), any::<&str>());
    let _: Option<&plugins::Plugin> = plugins::Plugins::adapter_of(any::<&plugins::Plugins>(), any::<&str>());
    let _: Option<(&str, &plugins::Plugin)> = plugins::Plugins::adapters(any::<&plugins::Plugins>()).next();
    let _: Option<(&str, &api::Shape)> = plugins::Plugins::section_shapes(any::<&plugins::Plugins>()).next();
    implements!(plugins::Plugins: Send, Sync);
}

fn reports_module() {
    let _: Result<Vec<(String, String)>> = reports::exported_variables(any::<&Session>());
    let _: Result<Map<String, Value>> = reports::installed_packages(any::<&Session>());
}

fn resolver_module() {
    let _ = resolver::solver::Pick { name: any::<usize>(), index: any::<usize>() };
    implements!(resolver::solver::Pick: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord);
    any::<resolver::solver::Universe>();
    let _: resolver::solver::Universe =
        resolver::solver::Universe::new(any::<&dyn resolver::solver::Catalog>());
    let _: Option<usize> =
        resolver::solver::Universe::known(any::<&resolver::solver::Universe>(), any::<&str>());
    let _: Result<usize> = resolver::solver::Universe::load(
        any::<&resolver::solver::Universe>(),
        any::<&str>(),
        any::<&[usize]>(),
    );
    let _: Rc<str> = resolver::solver::Universe::name(any::<&resolver::solver::Universe>(), any::<usize>());
    let _: Rc<[Rc<api::resolve::Candidate>]> =
        resolver::solver::Universe::candidates(any::<&resolver::solver::Universe>(), any::<usize>());
    let _: Rc<api::resolve::Candidate> = resolver::solver::Universe::candidate(
        any::<&resolver::solver::Universe>(),
        any::<resolver::solver::Pick>(),
    );
    let _: Result<Rc<api::resolve::Relations>> = resolver::solver::Universe::relations(
        any::<&resolver::solver::Universe>(),
        any::<resolver::solver::Pick>(),
    );
    let _: &str = resolver::solver::package_name(any::<&str>());
    let _ = resolver::solver::Solver {
        universe: any::<&resolver::solver::Universe>(),
        favoured: any::<&HashMap<String, (String, String)>>(),
        ignores_installed: any::<bool>(),
    };
    let _: Result<resolver::solver::Verdict> =
        resolver::solver::Solver::solve(any::<&resolver::solver::Solver>(), any::<&[api::resolve::Demand]>());
    let _: Result<resolver::solver::Failure> = resolver::solver::Solver::narrow(
        any::<&resolver::solver::Solver>(),
        any::<&[api::resolve::Demand]>(),
        any::<resolver::solver::Failure>(),
    );
    let _: Result<(resolver::solver::Solution, Vec<resolver::solver::Failure>)> =
        resolver::solver::Solver::solve_around_conflicts(
            any::<&resolver::solver::Solver>(),
            any::<&[api::resolve::Demand]>(),
        );
    implements!(resolver::solver::Solver: Clone, Copy);
    any::<resolver::solver::Solution>();
    let _: Vec<resolver::solver::Pick> = resolver::solver::Solution::meeting(
        any::<&resolver::solver::Solution>(),
        any::<&resolver::solver::Universe>(),
        any::<&api::resolve::Requirement>(),
    );
    implements!(resolver::solver::Solution: Send, Sync, Clone, Debug, Default);
    let _ = resolver::solver::Failure { demands: any::<BTreeSet<usize>>(), reasons: any::<Vec<String>>() };
    implements!(resolver::solver::Failure: Send, Sync, Clone, Debug, Default);
    let _: resolver::solver::Verdict = any::<Result<resolver::solver::Solution, resolver::solver::Failure>>();
    let _ = resolver::variants::Clash(any::<[(u8, &api::Domain); 2]>());
    implements!(resolver::variants::Clash<u8>: Send, Sync, Debug, PartialEq, Eq);
    let _: Result<api::resolve::Variant, resolver::variants::Clash<u8>> =
        resolver::variants::unify(any::<&[(u8, &api::Domain)]>());
    let _: String = resolver::variants::canonical(any::<&api::resolve::Variant>());
    let _: String = resolver::variants::hash(any::<&api::resolve::Variant>());
    let _ = resolver::Conflict {
        ecosystem: any::<String>(),
        cell: any::<Option<String>>(),
        demands: any::<Vec<_>>(),
        reasons: any::<Vec<String>>(),
        way_out: any::<String>(),
    };
    let _: Error = resolver::Conflict::into_error(any::<Vec<resolver::Conflict>>());
    implements!(resolver::Conflict: Send, Sync, Clone, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Display);
    let _ = resolver::Problem {
        timeline: any::<&resolver::Timeline>(),
        environment: any::<&resolver::Environment>(),
        solver: any::<resolver::solver::Solver>(),
    };
    let _: Vec<api::resolve::LockedPackage> =
        resolver::install_order(any::<&[api::resolve::LockedPackage]>());
    any::<resolver::Profile>();
    let _: String = resolver::Profile::time(
        any::<&resolver::Profile>(),
        any::<&str>(),
        any::<&str>(),
        any::<fn() -> String>(),
    );
    let _: String = resolver::Profile::to_csv(any::<&resolver::Profile>());
    implements!(resolver::Profile: Send, Sync, Default);
    let _ = resolver::Environment {
        key: any::<&str>(),
        cell: any::<Option<&str>>(),
        plugin: any::<&plugins::Plugin>(),
        members: any::<Vec<_>>(),
    };
    let _: u32 = resolver::Environment::stage(any::<&resolver::Environment>());
    let _: usize = resolver::Environment::last_slot(any::<&resolver::Environment>());
    implements!(resolver::Environment: Send, Sync, Display);
    let _: &package_file::BuildStep = any::<resolver::Slot>().step;
    let _: &package_file::Phase = any::<resolver::Slot>().phase;
    let _: bool = any::<resolver::Slot>().is_installed;
    let _: Option<&api::Entry> =
        resolver::Slot::entry(any::<&resolver::Slot>(), any::<&str>(), any::<Option<usize>>());
    let _: api::Place =
        resolver::Slot::place_of(any::<&resolver::Slot>(), any::<&str>(), any::<Option<usize>>());
    implements!(resolver::Slot: Send, Sync, Display);
    let _ = resolver::Timeline {
        document: any::<&package_file::Document>(),
        directory: any::<PathBuf>(),
        slots: any::<Vec<resolver::Slot>>(),
    };
    let _: Result<resolver::Timeline> = resolver::Timeline::new(
        any::<&package_file::Document>(),
        any::<&[history::Record]>(),
        any::<&[String]>(),
    );
    let _: Result<Vec<&package_file::BuildStep>> =
        resolver::Timeline::requested(any::<&package_file::PackageFile>(), any::<&[String]>());
    let _: scope::Scope =
        resolver::Timeline::scope(any::<&resolver::Timeline>(), any::<std::ops::Range<usize>>());
    let _: String = resolver::Timeline::line_of(
        any::<&resolver::Timeline>(),
        any::<&resolver::Slot>(),
        any::<&str>(),
        any::<Option<usize>>(),
    );
    let _: Vec<resolver::Environment> =
        resolver::Timeline::environments(any::<&resolver::Timeline>(), any::<&plugins::Plugins>());
    implements!(resolver::Timeline: Send, Sync);
    let _ = resolver::Upgrade { everything: any::<bool>(), packages: any::<Vec<String>>() };
    let _: bool = resolver::Upgrade::covers(any::<&resolver::Upgrade>(), any::<&str>());
    implements!(resolver::Upgrade: Send, Sync, Clone, Debug, Default);
    let _ = resolver::Job {
        session: any::<&Session>(),
        timeline: any::<&resolver::Timeline>(),
        previous: any::<Option<&lockfile::Lockfile>>(),
        upgrade: any::<&resolver::Upgrade>(),
        adviser: any::<Option<&dyn resolver::Adviser>>(),
        profile: any::<&resolver::Profile>(),
    };
    let _: Result<resolver::Outcome> = resolver::Job::resolve(any::<&resolver::Job>());
    implements!(resolver::Job: Clone, Copy);
    let _: resolver::Outcome = any::<Result<lockfile::Lockfile, Vec<resolver::Conflict>>>();
    let _: Result = resolver::learn_private_urls(any::<&_>(), any::<&str>());
}

fn scope_module() {
    let _ =
        scope::ScopedPhase { step: any::<&package_file::BuildStep>(), phase: any::<&package_file::Phase>() };
    implements!(scope::ScopedPhase: Send, Sync, Clone, Copy);
    any::<scope::Scope>();
    let _: scope::Scope =
        scope::Scope::of_phases(any::<Vec<(&package_file::BuildStep, &package_file::Phase)>>());
    let _: scope::Scope = scope::Scope::after(any::<Vec<&package_file::BuildStep>>());
    let _: Result<scope::Scope> = scope::Scope::before(
        any::<Vec<&package_file::BuildStep>>(),
        any::<&package_file::BuildStep>(),
        any::<&str>(),
    );
    scope::Scope::push(
        any::<&mut scope::Scope>(),
        any::<&package_file::BuildStep>(),
        any::<&package_file::Phase>(),
    );
    let _: Vec<&Value> = scope::Scope::sections(any::<&scope::Scope>(), any::<&str>());
    let _: Result<Option<&Value>> = scope::Scope::declared(any::<&scope::Scope>(), any::<&str>());
    let _: Result<PathBuf> = scope::Scope::binary(any::<&scope::Scope>(), any::<&str>());
    let _: Result<PathBuf> = scope::Scope::runnable_binary(any::<&scope::Scope>(), any::<&str>());
    let _: Result<Vec<(&str, String)>> = scope::Scope::exports(any::<&scope::Scope>(), any::<&str>());
    let _: Result<Vec<(String, String)>> = scope::Scope::environment(any::<&scope::Scope>(), any::<&str>());
    implements!(scope::Scope: Send, Sync, Default);
}

fn services_module() {
    let _: Result =
        services::archive::with_member(any::<&Path>(), any::<&str>(), any::<fn(&mut dyn Read) -> Result>());
    let _: Result<Option<String>> = services::archive::read_text(any::<&Path>(), any::<&str>());
    let _: Result<Option<String>> = services::archive::read_zip_text(any::<File>(), any::<&str>());
    let _: Result<bool> = services::archive::is_compressed(any::<&Path>());
    let _: Result = services::archive::decompress(any::<&Path>(), any::<&Path>());
    any::<services::archive::Limited<File>>();
    let _: services::archive::Limited<File> = services::archive::Limited::new(any::<File>(), any::<u64>());
    implements!(services::archive::Limited<File>: Send, Sync, Read);
    let _: Result = services::command::run(any::<&api::Command>());
    let _: Result<api::Output> = services::command::query(any::<&api::Command>(), any::<bool>());
    let _: String = services::command::shell_words(any::<Vec<&String>>());
    let _: Result = services::files::apply(any::<&Path>(), any::<&api::FileChange>());
    let _: Result = services::files::write(any::<&Path>(), any::<&[u8]>());
    let _: Result = services::files::replace_via(
        any::<&Path>(),
        any::<&Path>(),
        any::<Option<u32>>(),
        any::<&mut dyn Read>(),
    );
    let _: File = any::<services::files::Staged>().file;
    let _: Result<services::files::Staged> = services::files::Staged::new(any::<&Path>());
    let _: &Path = services::files::Staged::path(any::<&services::files::Staged>());
    let _: Result =
        services::files::Staged::commit(any::<services::files::Staged>(), any::<&Path>(), any::<u32>());
    implements!(services::files::Staged: Send, Sync);
    let _: Result = services::files::remove(any::<&Path>());
    let _: Vec<PathBuf> = services::files::list(any::<&Path>());
    let _: bool = services::files::is_plain_name(any::<&str>());
    let _: Result<PathBuf> = services::files::runnable(any::<&Path>());
    let _: bool = services::files::can_write_in(any::<&Path>());
    let _: Option<PathBuf> = services::files::xdg_directory(any::<&str>(), any::<&str>());
    let _: Result = services::files::wait_for_lock(any::<&Path>());
    let _: Result = services::git::clone(any::<&str>(), any::<Option<&str>>(), any::<&Path>());
    let _: Result<String> = services::git::head(any::<&Path>());
    let _: Result = services::git::forget_origin(any::<&Path>());
    any::<services::http::Http>();
    let _: Result<services::http::Http> = services::http::Http::from_environment(any::<bool>());
    services::http::Http::set_cancelled(any::<&services::http::Http>(), any::<bool>());
    let _: Result = services::http::Http::require_network(any::<&services::http::Http>(), any::<&str>());
    let _: Result = services::http::Http::download(
        any::<&services::http::Http>(),
        any::<&str>(),
        any::<&Path>(),
        any::<Option<&str>>(),
    );
    let _: Result<String> = services::http::Http::download_into(
        any::<&services::http::Http>(),
        any::<&str>(),
        any::<&mut File>(),
        any::<Option<&str>>(),
    );
    let _: Result<services::http::Answer> = services::http::Http::get(
        any::<&services::http::Http>(),
        any::<&str>(),
        any::<&[(String, String)]>(),
        any::<&mut File>(),
    );
    implements!(services::http::Http: Send, Sync);
    let _: StatusCode = any::<services::http::Answer>().status;
    let _: String = any::<services::http::Answer>().url;
    let _: Option<String> = any::<services::http::Answer>().sha256;
    let _: Option<&str> = services::http::Answer::header(any::<&services::http::Answer>(), any::<&str>());
    let _: Error = services::http::Answer::refusal(any::<&services::http::Answer>(), any::<&str>());
    implements!(services::http::Answer: Send, Sync);
    let _: Result<String> =
        services::http::expect_sha256(any::<&str>(), any::<String>(), any::<Option<&str>>());
    let _: Option<PathBuf> = services::http::local_path(any::<&str>());
    let _: String = services::http::file_name(any::<&str>());
    let _: Result = services::interrupt::watch();
    any::<services::interrupt::Supervised>();
    implements!(services::interrupt::Supervised: Send, Sync);
    let _: std::io::Result<(Child, services::interrupt::Supervised)> =
        services::interrupt::spawn(any::<&mut std::process::Command>());
    any::<services::interrupt::Temporary>();
    let _: Result<(services::interrupt::Temporary, String)> =
        services::interrupt::Temporary::new(any::<fn() -> Result<(PathBuf, String)>>());
    let _: &Path = services::interrupt::Temporary::path(any::<&services::interrupt::Temporary>());
    implements!(services::interrupt::Temporary: Send, Sync);
    services::progress::print(any::<&str>());
    let _: ProgressBar = services::progress::download_bar(any::<&str>(), any::<Option<u64>>());
    let _ = services::Action::Run {
        command: any::<Vec<String>>(),
        env: any::<BTreeMap<String, String>>(),
        directory: any::<Option<PathBuf>>(),
    };
    let _ = services::Action::Download { url: any::<String>(), path: any::<PathBuf>() };
    let _ = services::Action::Write { path: any::<PathBuf>(), contents: any::<String>() };
    let _ = services::Action::Change { path: any::<PathBuf>(), description: any::<String>() };
    let (services::Action::Run { .. }
    | services::Action::Download { .. }
    | services::Action::Write { .. }
    | services::Action::Change { .. }) = any::<services::Action>();
    implements!(services::Action: Send, Sync, Clone, Debug, Serialize, Display);
    let _: services::DryRun = any::<Box<dyn Fn(services::Action) + Send + Sync>>();
    any::<services::Mirror>();
    let _: Vec<(&services::Mirror, String)> =
        services::Mirror::matching(any::<Vec<&services::Mirror>>(), any::<&str>());
    let _: services::Mirror =
        services::Mirror::reversed(any::<&services::Mirror>(), any::<fn(&str) -> String>());
    implements!(services::Mirror: Send, Sync, Clone, Debug, PartialEq, Eq, Hash, FromStr);
    let _: Cow<str> = services::redact(any::<&str>());
    any::<services::Scratch>();
    let _: Result<PathBuf> =
        services::Scratch::directory(any::<&services::Scratch>(), any::<Option<(u32, u32)>>());
    let _: bool = services::Scratch::contains(any::<&services::Scratch>(), any::<&Path>());
    let _: PathBuf = services::Scratch::imaginary_directory(any::<&services::Scratch>());
    implements!(services::Scratch: Send, Sync, Default);
    let _: fetch::Fetcher = any::<services::Machine>().fetcher;
    let _: Result<services::Machine> =
        services::Machine::new(any::<&Settings>(), any::<Option<services::DryRun>>());
    let _: &api::Target = services::Machine::target(any::<&services::Machine>());
    let _: String = services::Machine::mirrored(any::<&services::Machine>(), any::<&str>());
    let _: bool = services::Machine::is_own(any::<&services::Machine>(), any::<&Path>());
    let _: Result = services::Machine::run(any::<&services::Machine>(), any::<&api::Command>());
    let _: Result<PathBuf> =
        services::Machine::download(any::<&services::Machine>(), any::<&api::Download>());
    let _: Result<Vec<PathBuf>> =
        services::Machine::artifacts(any::<&services::Machine>(), any::<&[api::resolve::Artifact]>());
    let _: Result =
        services::Machine::change(any::<&services::Machine>(), any::<&Path>(), any::<&api::FileChange>());
    let _: Result = services::Machine::write_via(
        any::<&services::Machine>(),
        any::<&Path>(),
        any::<&Path>(),
        any::<&str>(),
    );
    let _: Result = services::Machine::remember(any::<&services::Machine>(), any::<&Path>(), any::<&str>());
    let _: Result<Option<String>> = services::Machine::recall(any::<&services::Machine>(), any::<&Path>());
    let _: Result = services::Machine::forget(any::<&services::Machine>(), any::<&Path>());
    let _: Result<PathBuf> =
        services::Machine::temp_file(any::<&services::Machine>(), any::<&str>(), any::<&str>());
    let _: Result<PathBuf> =
        services::Machine::temp_directory(any::<&services::Machine>(), any::<Option<(u32, u32)>>());
    let _: Result<PathBuf> =
        services::Machine::real_temp_directory(any::<&services::Machine>(), any::<Option<(u32, u32)>>());
    implements!(services::Machine: Send, Sync);
    let _: MutexGuard<String> = services::locked(any::<&Mutex<String>>());
}

fn shadowing_module() {
    let _ =
        shadowing::Bid { plugin: any::<String>(), layer: any::<api::Layer>(), offer: any::<api::Offer>() };
    implements!(shadowing::Bid: Send, Sync, Clone, Debug);
    let (shadowing::Verdict::Run | shadowing::Verdict::Shadowed | shadowing::Verdict::Unsupported) =
        any::<shadowing::Verdict>();
    implements!(shadowing::Verdict: Send, Sync, Clone, Copy, Debug, PartialEq, Eq, Serialize, Display);
    let _ = shadowing::Decision {
        plugin: any::<String>(),
        layer: any::<String>(),
        verdict: any::<shadowing::Verdict>(),
        capabilities: any::<Vec<String>>(),
        granted: any::<Vec<String>>(),
        shadowed_by: any::<Vec<String>>(),
        reason: any::<String>(),
    };
    implements!(shadowing::Decision: Send, Sync, Clone, Debug, PartialEq, Eq, Serialize);
    let _: Result<Vec<shadowing::Decision>> = shadowing::decide(any::<Vec<shadowing::Bid>>());
}

fn text_module() {
    let _: String = any::<text::Decoded>().text;
    let _: Result<text::Decoded> = text::Decoded::new(any::<&[u8]>());
    let _: Option<usize> = text::Decoded::first_guessed_line(any::<&text::Decoded>());
    let _: String = text::Decoded::with_unix_line_ends(any::<&text::Decoded>());
    let _: Result<Vec<u8>> = text::Decoded::encode(any::<&text::Decoded>(), any::<&str>());
    implements!(text::Decoded: Send, Sync, Clone, Debug);
    let _: Result<Option<text::Decoded>> = text::read_up_to(any::<&Path>(), any::<u64>());
    let _: Result<Option<String>> = text::read(any::<&Path>());
    let _: String = text::quoted_list(any::<Vec<&str>>());
    let _: String = text::short_list(any::<&[&str]>());
    let _: String = text::counted(any::<usize>(), any::<&str>());
    let _: bool = text::is_same_name(any::<&str>(), any::<&str>());
    let _: Option<&str> = text::closest(any::<&str>(), any::<Vec<&str>>());
}

fn variables_module() {
    let _: String = variables::expand(any::<&str>(), any::<&dyn Fn(&str) -> Option<String>>());
    let _: bool = variables::is_name(any::<&str>());
    let _: String = variables::quote(any::<&str>());
    let _: Result = variables::check_template(any::<&str>());
    let _: Result<String> = variables::render(any::<&str>(), any::<&str>());
}

fn yaml_module() {
    let _ = yaml::Kind::Scalar(any::<String>(), any::<yaml::Style>());
    let _ = yaml::Kind::List(any::<Vec<yaml::Node>>());
    let _ = yaml::Kind::Map(any::<Vec<(yaml::Node, yaml::Node)>>());
    let (yaml::Kind::Null | yaml::Kind::Scalar(..) | yaml::Kind::List(..) | yaml::Kind::Map(..)) =
        any::<yaml::Kind>();
    implements!(yaml::Kind: Send, Sync, Debug);
    let _ = yaml::Node { kind: any::<Arc<yaml::Kind>>(), span: any::<yaml::Span>() };
    let _: Option<&str> = yaml::Node::text(any::<&yaml::Node>());
    let _: bool = yaml::Node::is_null(any::<&yaml::Node>());
    let _: &[yaml::Node] = yaml::Node::items(any::<&yaml::Node>());
    let _: Option<(&str, &yaml::Node, &yaml::Node)> = yaml::Node::entries(any::<&yaml::Node>()).next();
    let _: Option<&yaml::Node> = yaml::Node::get(any::<&yaml::Node>(), any::<&str>());
    let _: Option<&yaml::Node> = yaml::Node::follow(any::<&yaml::Node>(), any::<&[String]>());
    let _: yaml::Span = yaml::Node::locate(any::<&yaml::Node>(), any::<&[String]>());
    let _: String = yaml::Node::describe(any::<&yaml::Node>());
    implements!(yaml::Node: Send, Sync, Clone, Debug);
    let _ = yaml::Position { line: any::<usize>(), column: any::<usize>() };
    implements!(yaml::Position: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash);
    let _ = yaml::Span { start: any::<yaml::Position>(), end: any::<yaml::Position>() };
    implements!(yaml::Span: Send, Sync, Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash);
    let (yaml::Style::Plain | yaml::Style::SingleQuoted | yaml::Style::DoubleQuoted | yaml::Style::Block) =
        any::<yaml::Style>();
    implements!(yaml::Style: Send, Sync, Clone, Copy, Debug, PartialEq, Eq);
    let _ = yaml::SyntaxError { span: any::<yaml::Span>(), error: any::<Error>() };
    implements!(yaml::SyntaxError: Send, Sync, Debug);
    let _: Result<yaml::Node, Box<yaml::SyntaxError>> =
        yaml::parse(any::<&str>(), any::<&mut Vec<yaml::SyntaxError>>());
    let _: String = yaml::flow_scalar(any::<&str>());
    let _: String = yaml::quoted(any::<&str>(), any::<yaml::Style>());
    let _: String = yaml::scalar(any::<&str>());
    let _: Result<String> = yaml::to_compact_string(any::<&String>());
    let _: Result<String> = yaml::to_string(any::<&String>());
    let _: Result<String> = yaml::from_str(any::<&str>());
}

fn top_level() {
    let _ = Session {
        plugins: any::<plugins::Plugins>(),
        machine: any::<services::Machine>(),
        history: any::<history::History>(),
    };
    let _: Result<Session> = Session::open(any::<&Settings>(), any::<Option<services::DryRun>>());
    implements!(Session: Send, Sync);
    let _ = Settings {
        history_dir: any::<Option<PathBuf>>(),
        history_naming: any::<history::Naming>(),
        plugin_dirs: any::<Vec<PathBuf>>(),
        mirrors: any::<Vec<services::Mirror>>(),
        fallback_mirrors: any::<Vec<services::Mirror>>(),
        prefix: any::<Option<PathBuf>>(),
        cache_dir: any::<Option<PathBuf>>(),
        fills_default_cache: any::<bool>(),
        is_offline: any::<bool>(),
    };
    let _: Option<PathBuf> = Settings::cache_directory(any::<&Settings>());
    implements!(Settings: Send, Sync, Clone, Debug, Default);
}

struct Own;

impl package_file::Named for Own {
    const KIND: &'static str = "thing";

    fn name(&self) -> &str {
        any()
    }
}

impl resolver::Adviser for Own {
    fn advise(&self, _: &resolver::Problem, _: &mut [api::resolve::Demand]) -> Result {
        any()
    }
}

impl resolver::solver::Catalog for Own {
    fn candidates(&self, _: &str) -> Result<Vec<api::resolve::Candidate>> {
        any()
    }

    fn relations(&self, _: &str, _: usize) -> Result<api::resolve::Relations> {
        any()
    }
}

fn traits() {
    let _: Result<Option<&Own>> = package_file::Find::find_optional(any::<&[Own]>(), "");
    let _: Result<&Own> = package_file::Find::find(any::<&[Own]>(), "");
    let _: Result = any::<Result>().context(|| "");
}

/// The fields of types that had no path of their own.
fn reachable_fields() {
    let member = any::<resolver::Environment>().members.remove(0);
    let _: (usize, Option<&package_file::Section>, Vec<api::Need>) =
        (member.slot, member.section, member.needs);
    let party = any::<resolver::Conflict>().demands.remove(0);
    let _: ([String; 4], bool) =
        ([party.demand, party.place, party.build_step, party.phase], party.is_installed);
}
