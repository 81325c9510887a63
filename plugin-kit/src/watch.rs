//! Stands between the host and a plugin, and stops a call that breaks a rule.

use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use underlay_plugin_api::protocol::{
    AdapterCall, CacheCall, CheckoutCall, PluginCall, ServiceCall, Services,
};
use underlay_plugin_api::{Command, Error, Plugin, Result, Value};

use crate::files::Snapshot;
use crate::server::locked;

/// The error for a rule that is broken.
pub fn breach(rule: &str, evidence: impl std::fmt::Display) -> Error {
    Error::new(format!("The plugin breaks a rule: {rule}")).because(evidence)
}

/// Fails if there is any evidence.
pub fn rule(text: &str, evidence: Option<String>) -> Result {
    evidence.map_or(Ok(()), |evidence| Err(breach(text, evidence)))
}

pub struct Watch {
    pub plugin: Arc<Plugin>,
    /// The site's directory. Apart from the host's temporary files, nothing else may change.
    pub directory: PathBuf,
    pub prefix: PathBuf,
    /// Whether it keeps the plugin to the rules of conformance, some of which take a second call.
    pub is_strict: bool,
}

impl Watch {
    pub fn answer(&self, host: &dyn Services, call: &PluginCall) -> Result<Value> {
        let answer = self.answer_once(host, call)?;
        match call {
            _ if !self.is_strict => {}
            PluginCall::Adapter(AdapterCall::Candidates { name, .. }) => {
                let differs = self.answer_once(host, call)? != answer;
                rule(
                    "a name's candidates stay the same",
                    differs.then(|| format!("those of `{name}` change")),
                )?;
            }
            PluginCall::Adapter(AdapterCall::InstallLocked { .. }) => {
                const RULE: &str = "installing twice is harmless";
                let installed = Snapshot::of(&self.prefix)?;
                self.answer_once(host, call).map_err(|error| breach(RULE, error))?;
                rule(RULE, installed.change_in(&self.prefix)?)?;
            }
            PluginCall::UninstallCheckout { .. } => {
                self.answer_once(host, call)
                    .map_err(|error| breach("uninstalling twice is harmless", error))?;
            }
            _ => {}
        }
        Ok(answer)
    }

    fn answer_once(&self, host: &dyn Services, call: &PluginCall) -> Result<Value> {
        let services = Watched { watch: self, host, call, seen: Mutex::default() };
        let answer = self.plugin.answer(&services, call);
        let seen = locked(&services.seen);
        // The plugin may have swallowed the error.
        seen.breach.clone().map_or(Ok(()), Err)?;
        if self.is_strict && answer.is_ok() && matches!(call, PluginCall::InstallCheckout { .. }) {
            let evidence = (!seen.has_opened_stage).then(|| "it never calls `Stage::open`".into());
            rule("a layer installs into its stage", evidence)?;
        }
        answer
    }

    fn may_change(&self, path: &Path) -> bool {
        let temporary = path.strip_prefix(std::env::temp_dir()).unwrap_or(Path::new(""));
        let is_ours =
            path.starts_with(&self.directory) || temporary.to_string_lossy().starts_with("underlay-scratch");
        is_ours && path.components().all(|part| part != Component::ParentDir)
    }
}

/// The host's services during one call.
struct Watched<'a> {
    watch: &'a Watch,
    host: &'a dyn Services,
    call: &'a PluginCall,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    breach: Option<Error>,
    has_opened_stage: bool,
}

impl Watched<'_> {
    fn check(&self, service: &ServiceCall) -> Result {
        if let ServiceCall::Change { path, .. } = service
            && !self.watch.may_change(path)
        {
            return Err(breach(
                "nothing outside the prefix changes",
                format!("it changes `{}`", path.display()),
            )
            .hint("Take paths from `host.target()?.path(SYSTEM, UNDER_PREFIX)`."));
        }
        match (self.call, service) {
            _ if !self.watch.is_strict => Ok(()),
            (PluginCall::OfferCheckout { checkout }, ServiceCall::Query { command, .. })
                if reaches_into(command, checkout) =>
            {
                Err(breach(
                    "`offer` runs nothing of the checkout",
                    format!("it gives it to `{}`", command.program),
                )
                .hint("Read its files with `host.on_machine()`."))
            }
            (PluginCall::OfferCheckout { .. }, ServiceCall::Run { .. } | ServiceCall::Borrow { .. }) => {
                Err(breach("`offer` changes nothing", "it calls `run` or `borrow`"))
            }
            (
                PluginCall::Adapter(AdapterCall::InstallLocked { .. }),
                ServiceCall::Cache(CacheCall::Page { url, .. }),
            ) => {
                Err(breach("`install_locked` needs only the lockfile's files", format!("it asks for {url}")))
            }
            _ => Ok(()),
        }
    }
}

impl Services for Watched<'_> {
    fn serve(&self, service: ServiceCall) -> Result<Value> {
        if let Err(error) = self.check(&service) {
            return Err(locked(&self.seen).breach.get_or_insert(error).clone());
        }
        locked(&self.seen).has_opened_stage |= service == ServiceCall::Checkout(CheckoutCall::OpenStage);
        self.host.serve(service)
    }
}

/// Even `make --dry-run` runs what a Makefile tells it to, so any command that is led there counts.
fn reaches_into(command: &Command, checkout: &Path) -> bool {
    let mut words =
        command.args.iter().chain([&command.program]).chain(command.env.iter().map(|(_, value)| value));
    words.any(|word| word.contains(&*checkout.to_string_lossy()))
        || command.directory.as_ref().is_some_and(|directory| directory.starts_with(checkout))
}
