//! The host's side of a call to a plugin: it answers each of the plugin's service calls.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::protocol::{LogLevel, PluginCall, ServiceCall, Services, encode};

use crate::install::{capabilities, checkout};
use crate::plugins::Plugin;
use crate::scope::Scope;
use crate::services::{command, files};
use crate::{Error, Result, Session, text};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Offers, preflights and listings. Nothing may change, and declared programs may be missing.
    Looking,
    Installing,
}

/// What a plugin can see and do during one call.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub session: &'a Session,
    pub scope: &'a Scope<'a>,
    pub base_directory: &'a Path,
    stage: Stage,
    granted: &'a [String],
}

impl<'a> Invocation<'a> {
    /// For calls that may look at the machine and not change it.
    pub fn looking(session: &'a Session, scope: &'a Scope<'a>, base_directory: &'a Path) -> Self {
        Self { session, scope, base_directory, stage: Stage::Looking, granted: &[] }
    }

    pub fn installing(self) -> Self {
        Self { stage: Stage::Installing, ..self }
    }

    pub fn granted(self, granted: &'a [String]) -> Self {
        Self { granted, ..self }
    }

    pub fn is_installing(&self) -> bool {
        self.stage == Stage::Installing
    }

    pub fn ask<T: DeserializeOwned>(&self, plugin: &Plugin, call: PluginCall) -> Result<T> {
        plugin.ask(self, &call)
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
        if matches!(call, Run { .. } | Change { .. } | Borrow { .. }) && !self.is_installing() {
            return Err(Error::new("A plugin tried to change the machine outside an install"));
        }
        match call {
            Target => {
                let mut target = machine.target().clone();
                target.base_directory = self.base_directory.into();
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
            Download { download } => encode(machine.download(&download)?),
            Mirrored { url } => encode(machine.mirrored(&url)),
            // A pipe or a device in a stranger's checkout would block us, or never end.
            Read { path } => encode(if path.is_file() { text::read(&path)? } else { None }),
            List { directory } => encode(files::list(&directory)),
            Change { path, change } => machine.change(&path, &change).and_then(encode),
            TempFile { name, contents } => encode(machine.temp_file(&name, &contents)?),
            TempDirectory { owner } => encode(machine.temp_directory(owner)?),
            Declared { name } => encode(self.scope.declared(&name)?),
            Binary { name } => encode(self.binary(&name)?),
            EarlierSections { key } => encode(self.scope.sections(&key)),
            Variables => encode(self.scope.environment(&machine.target().architecture)?),
            CheckCapability { capability, args } => {
                capabilities::check(self, &capability, args).and_then(encode)
            }
            Request { capability, args } => capabilities::request(self, &capability, args),
            Borrow { capability, args } => capabilities::borrow(self, &capability, args).and_then(encode),
            Return { capability } => capabilities::take_back(self, &capability).and_then(encode),
            InstallCheckout { source, rev } => {
                checkout::install_for_plugin(self, &source, rev.as_deref()).and_then(encode)
            }
        }
    }
}
