//! The plugins that import, and the calls to them.

use std::path::Path;

use serde::de::DeserializeOwned;
use underlay_plugin_api::import::{Content, Fit, ImportCall, Imported, Input, Request};
use underlay_plugin_api::protocol::PluginCall;

use crate::Result;
use crate::documents::package_file::short_form;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::loading::plugins::Plugin;

pub struct Importers<'a> {
    session: &'a Session,
    /// In the order of their steps.
    pub all: Vec<Importer<'a>>,
}

pub struct Importer<'a> {
    pub key: &'a str,
    pub introduction: String,
    plugin: &'a Plugin,
}

/// An input, and the only section that gets it. A command goes to all.
pub struct Addressed {
    pub section: Option<String>,
    pub input: Input,
}

impl<'a> Importers<'a> {
    /// For each section of the short form, the highest plugin that takes the role.
    pub fn of(session: &'a Session) -> Result<Self> {
        let mut importers = Self { session, all: Vec::new() };
        for (key, _) in short_form::sections(&session.plugins) {
            for plugin in session.plugins.installers_of(key).filter(|plugin| plugin.knows_api_1_7()) {
                if let Some(introduction) = importers.ask(plugin, ImportCall::Introduction)? {
                    importers.all.push(Importer { key, introduction, plugin });
                    break;
                }
            }
        }

        Ok(importers)
    }

    fn ask<T: DeserializeOwned>(&self, plugin: &Plugin, call: ImportCall) -> Result<T> {
        Invocation::looking(self.session, &Scope::default(), Path::new("."))
            .ask(plugin, PluginCall::Import(call))
    }

    /// The section that a file fits best.
    pub fn recognize(&self, path: &Path) -> Result<Option<(Fit, &'a str)>> {
        let mut best = None;
        for Importer { key, plugin, .. } in &self.all {
            let fit: Option<Fit> = self.ask(plugin, ImportCall::Recognize { path: path.into() })?;
            best = best.max(fit.map(|fit| (fit, *key)));
        }
        Ok(best)
    }

    /// Each section's key with its plugin's answer. The plugins are asked again if one has something for the others.
    pub fn import(&self, mut inputs: Vec<Addressed>) -> Result<Vec<(&'a str, Imported)>> {
        let mut request = Request::default();
        let mut answers = self.ask_each(&inputs, &mut request)?;
        let (count, mut unread) = (inputs.len(), Imported::default());
        for (_, answer) in &answers {
            request.loans.extend(answer.loans.iter().cloned());
            for handover in answer.handovers.iter().cloned() {
                if let Content::File(file) = &handover.input.content
                    && !self.all.iter().any(|importer| importer.key == handover.section)
                {
                    unread.leave_out(&file.start, format!("No plugin imports `{}`.", handover.section));
                }
                inputs.push(Addressed { section: Some(handover.section), input: handover.input });
            }
        }
        if inputs.len() > count || !request.loans.is_empty() {
            inputs.sort_by_key(|addressed| addressed.input.position);
            answers = self.ask_each(&inputs, &mut request)?;
        }
        if let Some((_, first)) = answers.first_mut() {
            first.left_out.extend(unread.left_out);
        }
        Ok(answers)
    }

    fn ask_each(&self, inputs: &[Addressed], request: &mut Request) -> Result<Vec<(&'a str, Imported)>> {
        let mut answers = Vec::new();
        for Importer { key, plugin, .. } in &self.all {
            let own = inputs
                .iter()
                .filter(|addressed| addressed.section.as_ref().is_none_or(|section| section == key));
            request.inputs = own.map(|addressed| addressed.input.clone()).collect();
            answers.push((*key, self.ask(plugin, ImportCall::Import { request: request.clone() })?));
        }
        Ok(answers)
    }
}
