//! What the plugin kit needs beyond [`Project`](crate::Project). It may change in any release.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::protocol::{PluginCall, encode};

use crate::documents::history::History;
use crate::documents::package_file::Document;
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, checkout};
use crate::hosting::session::{Session, Settings};
pub use crate::loading::plugins::InProcess;
use crate::loading::plugins::Plugins;
use crate::operations::locking::request::Request;
use crate::operations::locking::stored::Stored;
use crate::operations::pins::Selector;
use crate::operations::{install, pins};
use crate::systems::dry_run::DryRun;
use crate::systems::machine::Machine;
use crate::systems::target::TargetSystem;
use crate::{Error, Result};

/// A session with no other plugin, for this machine unless there is a `target`.
pub fn open_session(
    plugin: InProcess,
    target: Option<TargetSystem>,
    settings: &Settings,
    dry_run: Option<DryRun>,
) -> Result<Session> {
    let directory = settings.history_dir.clone().ok_or_else(|| Error::bad_input("Name the history"))?;
    let plugins = Plugins::only(plugin)?;
    let target = target.unwrap_or_else(TargetSystem::this_machine);
    let history = History::under(target.root.clone(), directory, settings.history_naming);
    let machine = Machine::open(settings.for_machine(&plugins), target, dry_run)?;
    Ok(Session { plugins, machine, history }.without_snapshots())
}

/// Puts a question to the session's plugin, which sees what history has declared and may change nothing.
pub fn ask<T: DeserializeOwned>(session: &Session, call: PluginCall) -> Result<T> {
    let plugin = session.plugins.iter().next().ok_or_else(|| Error::new("The session has no plugin"))?;
    let records = session.history.read(&session.plugins)?;
    let scope = Scope::after(records.iter().map(|record| &record.step));
    Invocation::looking(session, &scope, Path::new(".")).ask(plugin, call)
}

/// Installs every step that is not installed yet.
pub fn install(session: &Session, package_file: &Path, lock_file: Option<&Path>) -> Result {
    install::install_pending(session, package_file, lock_file).map(drop)
}

/// Does what `uninstall-repo` does.
pub fn uninstall_checkout(session: &Session, source: &str) -> Result {
    checkout::uninstall(session, source).map(drop)
}

/// The `pins` of `outdated --format json`.
pub fn outdated(session: &Session, package_file: &Path) -> Result<Value> {
    with_request(session, package_file, |request| {
        request.open_as_locked(None, |joint| encode(pins::outdated(joint.first(), request.document)?.pins))
    })
}

/// Does what `update --all` does.
pub fn update_all(session: &Session, package_file: &Path) -> Result {
    with_request(session, package_file, |mut request| {
        request.upgrade.everything = true;
        let document = request.document;
        request
            .open_as_locked(None, |joint| pins::update(joint, document)?.proposal.write_for(joint, document))
    })
}

/// Does what `add` does.
pub fn add(session: &Session, package_file: &Path, ecosystem: &str, package: &str) -> Result {
    with_request(session, package_file, |request| {
        let document = request.document;
        let build_step = Some(Selector::usual_step(document, ecosystem));
        let selector = Selector { ecosystem, package, build_step, phase: None };
        request.open_as_locked(build_step, |joint| {
            selector.add_for(joint, document)?.proposal.write_for(joint, document)
        })
    })
}

fn with_request<T>(
    session: &Session,
    package_file: &Path,
    work: impl FnOnce(Request) -> Result<T>,
) -> Result<T> {
    let document = Document::open(package_file, &session.plugins)?;
    work(Request::new(session, &document, Stored::read(package_file, None)?))
}
