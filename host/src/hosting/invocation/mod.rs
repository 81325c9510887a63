//! The host's side of a call to a plugin: it answers each of the plugin's service calls.

pub mod cache_calls;
pub mod capabilities;
pub mod checkout;
mod look_calls;

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::protocol::{
    AdapterCall, CacheCall, LogLevel, PluginCall, ServiceCall, Services, ViewOf, encode,
};
use underlay_plugin_api::resolve::{Artifact, Fact};

use crate::basics::sync::locked;
use crate::basics::{source_date, text};
use crate::documents::lockfile::{LockedPhase, environment_name};
use crate::documents::scope::Scope;
use crate::hosting::session::Session;
use crate::loading::plugins::Plugin;
use crate::os::{command, files};
use crate::systems::journal::Versions;
use crate::systems::target::TargetSystem;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    /// Offers, preflights and listings. Nothing may change, and declared programs may be missing.
    Looking,
    /// Preflights for an install that is still to come, perhaps by another user.
    Foreseeing,
    Installing,
}

/// What a plugin can see and do during one call.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub session: &'a Session,
    pub scope: &'a Scope<'a>,
    pub base_directory: &'a Path,
    activity: Activity,
    granted: &'a [String],
    /// What the lockfile holds for the phase, in a locked install.
    locked: Option<&'a LockedPhase>,
    /// Where the servers of the plugin that is being called take tokens.
    token_folders: &'a [String],
    /// The key of that plugin's section.
    ecosystem: Option<&'a str>,
    /// Whether the call is part of a locked install. A layer's is, though no lock covers the layer's own downloads.
    is_locked: bool,
    /// The install of a checkout that the called layer is at.
    layer: Option<&'a checkout::LayerRun<'a>>,
}

impl<'a> Invocation<'a> {
    /// For calls that may look at the machine and not change it.
    pub fn looking(session: &'a Session, scope: &'a Scope<'a>, base_directory: &'a Path) -> Self {
        Self {
            session,
            scope,
            base_directory,
            activity: Activity::Looking,
            granted: &[],
            locked: None,
            token_folders: &[],
            ecosystem: None,
            is_locked: false,
            layer: None,
        }
    }

    pub fn foreseeing(self) -> Self {
        Self { activity: Activity::Foreseeing, ..self }
    }

    pub fn installing(self) -> Self {
        Self { activity: Activity::Installing, ..self }
    }

    pub fn granted(self, granted: &'a [String]) -> Self {
        Self { granted, ..self }
    }

    pub fn locked(self, locked: Option<&'a LockedPhase>) -> Self {
        Self { locked, is_locked: locked.is_some(), ..self }
    }

    fn only_looking(self) -> Self {
        Self { activity: Activity::Looking, ..self }
    }

    /// For the layers that install a section's checkout.
    fn for_layers(self) -> Self {
        Self { locked: None, granted: &[], layer: None, ..self }
    }

    fn in_layer(self, layer: &'a checkout::LayerRun<'a>) -> Self {
        Self { layer: Some(layer), ..self }
    }

    /// A temporary directory. Its path depends on `name` alone if the install has to be reproducible.
    fn build_directory(&self, name: &str) -> Result<PathBuf> {
        let machine = &self.session.machine;
        let is_reproducible = self.is_locked && source_date::from_environment()?.is_some();
        if is_reproducible { machine.build_directory(name) } else { machine.temp_directory(None) }
    }

    pub fn is_installing(&self) -> bool {
        self.activity == Activity::Installing
    }

    pub fn ask<T: DeserializeOwned>(&self, plugin: &Plugin, call: PluginCall) -> Result<T> {
        if self.session.machine.target().is_separate && plugin.is_of_api_1_0() {
            return Err(Error::new(format!("The plugin `{}` cannot work for a target other than this machine", plugin.name()))
                .because("it was built for plugin API 1.0, and would read the machine's files in place of the target's")
                .hint("Run the command inside the target, or ask the plugin's author for a newer build."));
        }
        let token_folders = self.session.plugins.token_folders_of(plugin);
        let services = Invocation { token_folders: &token_folders, ecosystem: plugin.section_key(), ..*self };
        let (PluginCall::Adapter(AdapterCall::Survey { cell }), Some(key)) = (&call, services.ecosystem)
        else {
            return plugin.ask(&services, &call);
        };
        // A survey may start an interpreter, so an install's summary makes do with those that were needed anyway.
        let versions: Versions = plugin.ask(&services, &call)?;
        let answer = serde_json::from_value(encode(&versions)?)?;
        locked(&self.session.machine.journal)
            .surveys
            .insert(environment_name(key, cell.as_deref()), versions);
        Ok(answer)
    }

    /// The names that are bound by what the sections so far have installed, each with its supplier's key.
    pub(crate) fn installed_facts(
        &self,
        may_supply: impl Fn(&Plugin) -> bool,
    ) -> Result<Vec<(&'a str, Fact)>> {
        let mut all = Vec::new();
        for (key, plugin) in self.session.plugins.adapters() {
            let is_in_use = Some(key) != self.ecosystem && !self.scope.sections(key).is_empty();
            if is_in_use && plugin.knows_api_1_4() && may_supply(plugin) {
                let facts: Vec<Fact> = self.ask(plugin, PluginCall::Adapter(AdapterCall::InstalledFacts))?;
                all.extend(facts.into_iter().map(|fact| (key, fact)));
            }
        }
        Ok(all)
    }

    fn download(&self, download: &underlay_plugin_api::Download) -> Result<PathBuf> {
        let machine = &self.session.machine;
        let Some(locked) = self.locked else { return machine.download(download) };
        let url = machine.fetcher.addresses.public(&download.url);
        let artifact = locked.downloads.iter().find(|artifact| artifact.url == url).ok_or_else(|| {
            Error::not_found(format!("{url} is not in the lockfile")).hint("Run `underlay lock`.")
        })?;
        Ok(machine.artifacts(std::slice::from_ref(artifact))?.remove(0))
    }

    /// A cached build would spare the loan of build tools. But a loan leaves traces, which must be the same each time.
    fn must_build_afresh(&self) -> Result<bool> {
        let mut transactions = self.locked.iter().flat_map(|phase| &phase.transactions);
        Ok(transactions.any(|transaction| !transaction.temporary.is_empty())
            && source_date::from_environment()?.is_some())
    }

    fn binary(&self, name: &str) -> Result<PathBuf> {
        if self.is_installing() && !self.session.machine.target().is_dry_run {
            self.scope.runnable_binary(name)
        } else {
            self.scope.binary(name)
        }
    }
}

impl Services for Invocation<'_> {
    fn serve(&self, call: ServiceCall) -> Result<Value> {
        use ServiceCall::*;
        let machine = &self.session.machine;
        let is_change = match &call {
            Change { path, .. } => !machine.is_own(path),
            other => matches!(other, Run { .. } | Borrow { .. } | Checkout(_) | InstallCheckout { .. }),
        };
        if is_change && !self.is_installing() {
            return Err(Error::new("A plugin tried to change the machine outside an install"));
        }
        let artifacts = artifacts_in(&call);
        let of_artifacts =
            artifacts.iter().flat_map(|artifact| [&artifact.url].into_iter().chain(&artifact.alternates));
        for url in address_in(&call).into_iter().chain(of_artifacts.map(String::as_str)) {
            machine.fetcher.addresses.learn_tokens(url, self.token_folders);
            self.ecosystem.iter().for_each(|ecosystem| machine.fetcher.reach_as(ecosystem, url));
        }
        capabilities::find_git_for(self, &artifacts);
        match call {
            Target => {
                let mut target = machine.target().clone();
                target.base_directory = self.base_directory.into();
                target.is_locked = self.is_locked;
                if target.is_locked {
                    target.source_date = source_date::from_environment()?;
                }
                target.forbids_snapshots = !machine.fetcher.repositories.allows_snapshots();
                target.is_dry_run |= self.activity == Activity::Foreseeing;
                encode(target)
            }
            Granted => encode(self.granted),
            Log { level, message } => {
                match level {
                    LogLevel::Debug => tracing::debug!("{message}"),
                    LogLevel::Info => tracing::info!("{message}"),
                    LogLevel::Warning => tracing::warn!("{message}"),
                }
                Ok(Value::Null)
            }
            Run { command } => machine.run(&command).and_then(encode),
            Query { command, must_succeed } => encode(command::query(&command, must_succeed)?),
            WaitForLock { .. } if machine.target().is_dry_run => Ok(Value::Null),
            WaitForLock { path } => files::wait_for_lock(&path).and_then(encode),
            FindProgram { name } => encode(which::which(name).ok()),
            Download { download } => encode(self.download(&download)?),
            Mirrored { url } => encode(machine.mirrored(&url)),
            UseAccess { access } => {
                encode(self.ecosystem.map(|ecosystem| machine.fetcher.learn_access(ecosystem, access)))
            }
            // A pipe or a device in a stranger's checkout would block us, or never end.
            Read { path } => encode(if path.is_file() { text::read(&path)? } else { None }),
            List { directory } => encode(files::list(&directory)),
            Change { path, change } => machine.change(&path, &change).and_then(encode),
            TempFile { name, contents } => encode(machine.temp_file(&name, &contents)?),
            TempDirectory { owner } => encode(machine.temp_directory(owner)?),
            BuildDirectory { name } => encode(machine.build_directory(&name)?),
            Declared { name } => encode(self.scope.declared(&name)?),
            Binary { name } => encode(self.binary(&name)?),
            EarlierSections { key } => encode(self.scope.sections(&key)),
            InstalledFacts => {
                encode(Vec::from_iter(self.installed_facts(|_| true)?.into_iter().map(|(_, fact)| fact)))
            }
            Variables => encode(self.scope.variables_on(&machine.target_system)?),
            CheckCapability { capability, args } => {
                capabilities::check(self, &capability, args).and_then(encode)
            }
            Request { capability, args } => capabilities::request(self, &capability, args),
            Borrow { capability, args } => capabilities::borrow(self, &capability, args).and_then(encode),
            Return { capability } => capabilities::take_back(self, &capability).and_then(encode),
            Transaction { ecosystem } => encode(self.locked.map(|phase| phase.transaction(&ecosystem))),
            Cache(CacheCall::Artifacts { artifacts }) => encode(machine.artifacts(&artifacts)?),
            Cache(CacheCall::Stored { .. }) if self.must_build_afresh()? => Ok(Value::Null),
            Cache(call) => cache_calls::serve(&machine.fetcher, call),
            Look { of: ViewOf::Target, call } => look_calls::serve(&machine.target_system, call),
            Look { of: ViewOf::Machine, call } => look_calls::serve(&TargetSystem::this_machine(), call),
            Checkout(call) => checkout::serve(self, call),
            InstallCheckout { source, rev } => {
                let checkout = underlay_plugin_api::Checkout::new(&source, rev.as_deref());
                checkout::install_for_plugin(self, checkout).and_then(encode)
            }
        }
    }
}

fn address_in(call: &ServiceCall) -> Option<&str> {
    match call {
        ServiceCall::Mirrored { url } | ServiceCall::Cache(CacheCall::Page { url, .. }) => Some(url),
        ServiceCall::Download { download } => Some(&download.url),
        _ => None,
    }
}

fn artifacts_in(call: &ServiceCall) -> Vec<&Artifact> {
    let ServiceCall::Cache(call) = call else { return Vec::new() };
    match call {
        CacheCall::Pin { artifact }
        | CacheCall::ReadMember { archive: artifact, .. }
        | CacheCall::ReadZipMember { archive: artifact, .. } => vec![artifact],
        CacheCall::ReadMembers { archive, .. } | CacheCall::ReadZipMembers { archive, .. } => {
            vec![&archive.artifact]
        }
        CacheCall::Artifacts { artifacts } => artifacts.iter().collect(),
        CacheCall::Unpacked { archives } => archives.iter().map(|packed| &packed.artifact).collect(),
        _ => Vec::new(),
    }
}
