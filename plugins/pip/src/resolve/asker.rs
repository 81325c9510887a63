//! Puts questions to build backends while locking, and keeps their answers in the cache.

use std::sync::OnceLock;

use underlay_plugin_api::resolve::{LockedPackage, fingerprint};
use underlay_plugin_api::{Error, Host, Result, json};

use super::metadata;
use super::python::Python;
use super::requirement::Requirement;
use super::source::Identity;
use crate::backend::{Answer, Goal, Interpreter, Job, Tree, Workshop, history_of_directory};
use crate::missing;

pub struct Asker<'a> {
    pub python: &'a Python,
    pub forbids_builds: bool,
    /// It is set up for the first question that the cache cannot answer.
    pub workshop: &'a OnceLock<Result<Workshop>>,
    /// Those of all sections.
    pub build_packages: &'a [String],
}

pub struct Question<'a> {
    pub label: &'a str,
    pub identity: &'a Identity,
    pub goal: Goal,
    pub asks_for_tools: bool,
    /// Whether the build sees the packages that are installed.
    pub sees_installed: bool,
}

pub enum Reply {
    Answered(Answer),
    /// With the reason.
    NotAsked(Error),
}

impl Asker<'_> {
    pub fn ask(&self, host: &Host, question: &Question, tools: &[LockedPackage]) -> Result<Reply> {
        let Question { label, identity, goal, asks_for_tools, sees_installed } = *question;
        let key = self.cache_key(host, question, tools)?;
        if let Some(answer) = key.as_ref().map(|key| host.recall(key)).transpose()?.flatten() {
            return Ok(Reply::Answered(answer));
        }
        if self.forbids_builds {
            return Ok(Reply::NotAsked(Error::bad_input("`--no-build` forbids running its code")));
        }
        let workshop =
            match self.workshop.get_or_init(|| Interpreter::like(host, self.python).map(Workshop::new)) {
                Ok(workshop) => workshop,
                Err(error) if error.kind.is_outage() => return Err(error.clone()),
                Err(error) => return Ok(Reply::NotAsked(error.clone())),
            };

        if asks_for_tools && !sees_installed {
            host.info(format!(
                "Running the code of {label} to find out what it needs (`--no-build` forbids this)"
            ));
        }
        let sites = if sees_installed { &self.python.sites[..] } else { &[] };
        let job = Job { goal, asks_for_tools, tools, sites, variables: &[] };
        // A file that cannot be had is an error here. What fails after this may only be the machine's fault.
        host.artifacts(tools.iter().flat_map(LockedPackage::with_build_tools))?;
        let tree = Tree::unpack(host, &identity.artifact, &identity.variant)?;
        let answer = match workshop.run(host, &tree, job) {
            Err(error) if !error.kind.is_outage() => {
                // A tool could not be built here. The backend may name its further tools without that one.
                let wheels = Vec::from_iter(tools.iter().filter(|tool| tool.build_hash.is_none()).cloned());
                let partial = workshop.run(host, &tree, Job { goal: Goal::Tools, tools: &wheels, ..job });
                Answer { failure: Some(error), ..partial.unwrap_or_default() }
            }
            answer => answer?,
        };
        match (&answer.failure, key) {
            (Some(failure), _) => host.debug(format!("The build of {label} printed:\n{}", failure.output)),
            (None, Some(key)) => host.remember(&key, &answer, None)?,
            (None, None) => {}
        }
        Ok(Reply::Answered(answer))
    }

    /// `None` if the answer depends on more than the source, the interpreter and the tools.
    fn cache_key(&self, host: &Host, question: &Question, tools: &[LockedPackage]) -> Result<Option<String>> {
        let Identity { artifact, variant, .. } = question.identity;
        if question.sees_installed || history_of_directory(host, artifact)?.is_some() {
            return Ok(None);
        }
        let target = host.target()?;
        let circumstances = json!([
            self.python.markers.implementation_name(),
            self.python.version.to_string(),
            target.architecture,
            target.is_separate,
            variant,
            Vec::from_iter(tools.iter().map(|tool| (&tool.name, &tool.version))),
            question.goal,
            question.asks_for_tools,
        ]);
        Ok(metadata::cache_key(&format!("answer/{}", fingerprint(circumstances.to_string())), artifact))
    }

    /// Whether the tools are sure to meet these requirements. Only a solve can tell that of extras and URLs.
    pub fn has_all(&self, tools: &[LockedPackage], lines: &[String]) -> Result<bool> {
        for line in lines {
            let wanted = Requirement::parse(line)?;
            let is_met = wanted.extras.is_empty() && wanted.url.is_none() && wanted.is_met_among(tools);
            if !is_met && wanted.applies(&self.python.markers, &[]) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn explain(&self, host: &Host, failure: Error) -> Error {
        missing::explain_failed_build(host, failure, &self.python.path, self.build_packages)
    }
}
