//! Checks that a plugin keeps the rules that the host relies on.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::RecordingHost;
use crate::protocol::{AdapterCall, PluginCall, SectionManifest, decode};
use crate::{Context, Error, Offer, Plugin, Report, Result, Severity, Shape};

/// Checks the rules that the host relies on and the compiler cannot enforce.
///
/// `samples` are valid sections with their defaults filled in, as `underlay check --format json`
/// prints them. `host` holds whatever they need from earlier phases.
///
/// The rules that take a real resolution or a real checkout are checked by the crate `underlay-plugin-kit`.
///
/// # Errors
///
/// Names the first rule that the plugin breaks.
pub fn check_conformance(plugin: &Plugin, host: &RecordingHost, samples: &[Value]) -> Result {
    let manifest = plugin.manifest();
    let checker = Checker { plugin, host };
    let section_capabilities = manifest.section.iter().flat_map(|section| &section.capabilities);
    let capabilities: Vec<_> = section_capabilities
        .chain(&manifest.layer_capabilities)
        .chain(&manifest.provided_capabilities)
        .collect();
    rule(!capabilities.is_empty(), "a plugin has a role with a capability")?;
    rule(is_name(&manifest.name), "a plugin's name has only lowercase letters, digits, `-` and `_`")?;
    rule(
        capabilities.iter().all(|name| is_name(name)),
        "a capability has only lowercase letters, digits, `-` and `_`",
    )?;

    if !manifest.layer_capabilities.is_empty() {
        let offer: Offer = checker
            .ask_without_change(PluginCall::OfferCheckout { checkout: PathBuf::from("/nonexistent") })?;
        rule(offer.capabilities.is_empty(), "a layer offers nothing for an empty checkout")?;
        rule(!offer.reason.is_empty(), "a layer says why it offers nothing")?;
    }
    if let Some(section) = &manifest.section {
        rule(!samples.is_empty(), "a section installer is checked with at least one sample")?;
        checker.check_shape(section)?;
        samples.iter().try_for_each(|sample| checker.check_sample(section, sample))?;
    }
    if manifest.adapter.is_some() {
        checker.check_survey()?;
    }
    Ok(())
}

struct Checker<'a> {
    plugin: &'a Plugin,
    host: &'a RecordingHost,
}

impl Checker<'_> {
    fn ask_without_change<T: DeserializeOwned>(&self, call: PluginCall) -> Result<T> {
        let before = self.host.changes().len();
        let answer = self.plugin.handle(&self.host.host(), call)?;
        rule(self.host.changes().len() == before, "only `install` changes the machine")?;
        decode(answer)
    }

    fn check_survey(&self) -> Result {
        let before = self.host.changes().len();
        // It may well fail, on a host that has none of the files that it reads.
        let _ =
            self.plugin.handle(&self.host.host(), PluginCall::Adapter(AdapterCall::Survey { cell: None }));
        rule(self.host.changes().len() == before, "`survey` changes nothing")
    }

    fn check_shape(&self, section: &SectionManifest) -> Result {
        rule(is_name(&section.key), "a section's key has only lowercase letters, digits, `-` and `_`")?;
        rule(
            !["name", "variables", "comment"].contains(&section.key.as_str()),
            "a section's key is not a phase's own",
        )?;
        let Some(shape) = &section.shape else { return Ok(()) };
        rule(has_distinct_keys(shape), "a record names each key once")?;
        self.ask_without_change::<Report>(PluginCall::Inspect { section: shape.placeholder() })
            .context(|| "The section's type cannot read the least that its shape allows")
            .map(drop)
    }

    fn check_sample(&self, manifest: &SectionManifest, sample: &Value) -> Result {
        let report: Report = self.ask_without_change(PluginCall::Inspect { section: sample.clone() })?;
        if let Some(problem) = report.problems.into_iter().find(|problem| problem.severity == Severity::Error)
        {
            return Err(problem.error.context("A sample is not valid"));
        }
        let exists = |steps: &[String]| {
            sample.pointer(&steps.iter().flat_map(|step| ["/", step]).collect::<String>()).is_some()
        };
        rule(
            report.entries.iter().all(|entry| exists(entry.place.steps())),
            "an entry's place is in the section",
        )?;

        let offer: Offer = self.ask_without_change(PluginCall::OfferSection { section: sample.clone() })?;
        let is_declared = offer.capabilities.iter().all(|name| manifest.capabilities.contains(name));
        rule(is_declared, "an offer names only declared capabilities")?;
        self.ask_without_change::<()>(PluginCall::Preflight { section: sample.clone() })?;
        if self.plugin.manifest().adapter.is_some()
            && !self.ask_without_change::<bool>(PluginCall::HasOwnInstall { section: sample.clone() })?
        {
            return Ok(());
        }
        self.plugin
            .handle(&self.host.host(), PluginCall::InstallSection { section: sample.clone() })
            .map(drop)
    }
}

fn rule(holds: bool, text: &str) -> Result {
    if holds { Ok(()) } else { Err(Error::new(format!("The plugin breaks a rule: {text}"))) }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'))
}

fn has_distinct_keys(shape: &Shape) -> bool {
    match shape {
        Shape::List { item } | Shape::OneOrMany { item } | Shape::Map { value: item } => {
            has_distinct_keys(item)
        }
        Shape::Record { fields } => {
            let mut seen = BTreeSet::new();
            fields.iter().all(|field| seen.insert(&field.name) && has_distinct_keys(&field.shape))
        }
        _ => true,
    }
}
