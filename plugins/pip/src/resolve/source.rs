//! A release that has to be built, and what is known so far about its needs.
//!
//! Its backend is asked first for more tools and then for the metadata, and each step may take an inquiry.
//! Where the backend cannot run, the best evidence stands in, and the release is *unverified*.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pep440_rs::Version;
use underlay_plugin_api::resolve::{Artifact, LockedPackage, Variant};
use underlay_plugin_api::{Error, Host, Result};

use super::asker::{Asker, Question, Reply};
use super::metadata::{self, Metadata};
use super::project::Origin;
use super::requirement::{Requirement, normal_name};
use super::simple::File;
use super::source_files::SourceFiles;
use crate::backend::Goal;
use crate::missing;
use crate::variant::SUBDIRECTORY;

const CHECKED_LATER: &str = "The locked install will check it.";

/// What is known of a source before it is opened.
pub struct Identity {
    pub name: String,
    /// Only its metadata tells that of a URL, unless the package file does.
    pub version: Option<Version>,
    pub is_direct: bool,
    pub artifact: Artifact,
    pub variant: Variant,
    pub origin: Arc<Origin>,
    /// A wheel of the same release, for another system.
    pub sibling: Option<File>,
    /// Its `requires` in the package file.
    pub listed_requires: Option<Vec<String>>,
    /// The names of the tools that the last lockfile has for this very file.
    pub locked_tools: Vec<String>,
    /// What a plain install would have put in place before it, which its `setup.py` may import.
    pub earlier: Vec<Requirement>,
}

pub struct SourceRelease {
    pub identity: Identity,
    files: SourceFiles,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    /// The tools that its backend has asked for. `None` until it has said.
    late_tools: Option<Vec<String>>,
    /// Earlier packages that its `setup.py` turns out to import. An install has them anyway, so they are no tools.
    imported: Vec<String>,
    sees_installed: bool,
    /// Why its backend's answers may not hold for the target.
    caveat: Option<String>,
    findings: Option<Result<Findings>>,
}

#[derive(Clone)]
pub struct Findings {
    pub metadata: Arc<Metadata>,
    /// If it is unverified: why, what was used, and what comes next.
    pub doubt: Option<String>,
}

/// What tells a source from all others, and names it in messages.
pub fn label(name: &str, indexed_version: Option<&Version>) -> String {
    indexed_version.map_or_else(|| format!("`{name}` from its URL"), |version| format!("`{name}` {version}"))
}

impl SourceRelease {
    pub fn open(host: &Host, identity: Identity) -> Result<Self> {
        let stating =
            if identity.is_direct { None } else { SourceFiles::read_if_stated(host, &identity.artifact)? };
        let files =
            stating.map_or_else(|| SourceFiles::read(host, &identity.artifact, &identity.variant), Ok)?;
        Ok(Self { identity, files, progress: Mutex::default() })
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn label(&self) -> String {
        label(&self.identity.name, self.identity.version.as_ref().filter(|_| !self.identity.is_direct))
    }

    /// `None` until its inquiries are over.
    pub fn findings(&self) -> Option<Result<Findings>> {
        self.progress().findings.clone()
    }

    /// Its metadata, if that is certain by now.
    pub fn metadata(&self) -> Result<Option<Arc<Metadata>>> {
        match self.findings() {
            Some(findings) => Ok(Some(findings?.metadata)),
            None => Ok(self.files.stated().map(Arc::new)),
        }
    }

    /// What it probably requires and is built with, to fetch ahead.
    pub fn likely_requirements(&self) -> Vec<String> {
        let stated = self.files.stated().map(|metadata| metadata.requires_dist);
        [self.build_requires(), stated.or(self.files.recorded_requirements()).unwrap_or_default()].concat()
    }

    pub fn build_requires(&self) -> Vec<String> {
        let late = self.progress().late_tools.clone().unwrap_or_default();
        [self.files.build_system.requires.clone(), late].concat()
    }

    /// The requirements of its next inquiry.
    pub fn tools_to_ask_with(&self) -> Vec<String> {
        let imported = self.progress().imported.clone();
        [self.build_requires(), imported].concat()
    }

    /// Takes it as far as these tools allow. Only an outage is an error: any other failure is kept, and is
    /// reported if the solver still wants the release.
    pub fn inquire(&self, host: &Host, asker: &Asker, tools: &Result<Vec<LockedPackage>>) -> Result {
        let has_added_imports = !self.progress().imported.is_empty();
        let findings = match tools {
            Ok(tools) => self.ask(host, asker, tools),
            Err(error) if has_added_imports => self.weigh_evidence(host, asker, error.clone()).map(Some),
            Err(error) => Err(error.clone()),
        };
        match findings {
            Err(error) if error.kind.is_outage() => {
                Err(error.context(format!("Cannot use {}", self.label())))
            }
            findings => {
                self.progress().findings = findings.transpose();
                Ok(())
            }
        }
    }

    /// `None` if it takes another inquiry.
    fn ask(&self, host: &Host, asker: &Asker, tools: &[LockedPackage]) -> Result<Option<Findings>> {
        let stated = self.files.stated();
        loop {
            let (asks_for_tools, sees_installed) = {
                let progress = self.progress();
                (progress.late_tools.is_none(), progress.sees_installed)
            };
            if let Some(metadata) = stated.as_ref().filter(|_| !asks_for_tools) {
                return Ok(Some(self.as_answered(metadata.clone())));
            }
            let goal = if stated.is_some() { Goal::Tools } else { Goal::Metadata };
            let question = Question {
                label: &self.label(),
                identity: &self.identity,
                goal,
                asks_for_tools,
                sees_installed,
            };
            let answer = match asker.ask(host, &question, tools)? {
                Reply::Answered(answer) => answer,
                Reply::NotAsked(reason) => return self.weigh_evidence(host, asker, reason).map(Some),
            };

            self.progress().caveat.clone_from(&answer.caveat);
            if let Some(failure) = answer.failure.clone() {
                let is_legacy = self.files.build_system.is_legacy;
                if is_legacy && !sees_installed && !asker.python.sites.is_empty() {
                    self.progress().sees_installed = true;
                    continue;
                }
                if is_legacy && self.import_earlier_packages(answer.missing_module().unwrap_or_default()) {
                    return Ok(None);
                }
                if asks_for_tools {
                    self.progress().late_tools =
                        Some([answer.requires, self.likely_late_tools(host)?].concat());
                }
                return self.weigh_evidence(host, asker, failure).map(Some);
            }
            if let Some(text) = &answer.metadata {
                self.progress().late_tools.get_or_insert_default();
                return self.verified(Metadata::of_text(text)).map(Some);
            }
            let needs_more = !asker.has_all(tools, &answer.requires)?;
            self.progress().late_tools = Some(answer.requires);
            if needs_more && stated.is_none() {
                return Ok(None);
            }
            if !asks_for_tools {
                return Err(Error::new("its build gave no metadata"));
            }
        }
    }

    /// Says whether there is any left to try. A module need not have its package's name, so all are tried
    /// if there is no other way to learn the requirements.
    fn import_earlier_packages(&self, module: &str) -> bool {
        let earlier = &self.identity.earlier;
        let namesakes = Vec::from_iter(
            earlier.iter().filter(|package| Some(&package.name) == normal_name(module).as_ref()),
        );
        let has_evidence =
            self.identity.listed_requires.is_some() || self.files.recorded_requirements().is_some();
        let wanted = if namesakes.is_empty() && !has_evidence { earlier.iter().collect() } else { namesakes };
        let mut progress = self.progress();
        let new = Vec::from_iter(
            wanted.iter().map(|package| package.text()).filter(|line| !progress.imported.contains(line)),
        );
        progress.imported.extend_from_slice(&new);
        !new.is_empty()
    }

    fn verified(&self, metadata: Metadata) -> Result<Findings> {
        let Identity { name, version, is_direct, .. } = &self.identity;
        let built = metadata.version.parse::<Version>().map(Version::without_local).ok();
        let is_same_version = *is_direct || built == version.clone().map(Version::without_local);
        if !is_direct && normal_name(&metadata.name).as_ref() != Some(name) || !is_same_version {
            return Err(Error::bad_input(format!(
                "its build says that it is `{}` {}",
                metadata.name, metadata.version
            ))
            .hint("It may need other versions of its tools, which `build_constraints` can ask for."));
        }
        Ok(self.as_answered(metadata))
    }

    fn as_answered(&self, metadata: Metadata) -> Findings {
        let doubt = self.progress().caveat.as_ref().map(|caveat| format!("{caveat}. {CHECKED_LATER}"));
        Findings { metadata: metadata.into(), doubt }
    }

    /// `reason` says why the backend gave no answer.
    fn weigh_evidence(&self, host: &Host, asker: &Asker, reason: Error) -> Result<Findings> {
        let likely = self.likely_late_tools(host)?;
        self.progress().late_tools.get_or_insert(likely);
        let why = summary(&reason);
        let outlook = missing::older_tools(&reason.output).unwrap_or_else(|| CHECKED_LATER.into());
        if let Some(metadata) = self.files.stated() {
            let doubt = format!("{why}, so it may need more build tools than it lists. {outlook}");
            return Ok(Findings { metadata: metadata.into(), doubt: Some(doubt) });
        }

        let mut metadata = self.files.as_published();
        metadata.name.clone_from(&self.identity.name);
        if let Some(version) =
            self.identity.version.as_ref().filter(|_| !self.identity.is_direct || metadata.version.is_empty())
        {
            metadata.version = version.to_string();
        }
        let Some((requirements, evidence)) =
            self.best_evidence(host)?.filter(|_| !metadata.version.is_empty())
        else {
            let keys = if metadata.version.is_empty() {
                "its `version`, and its `requires`"
            } else {
                "its `requires`"
            };
            let mut error = asker
                .explain(host, reason)
                .context("it comes as source, and its requirements cannot be found");
            let mut advice = format!(
                "List `{}` with {keys}, which may be `[]`. Or pin a version that has a wheel.",
                metadata.name
            );
            if self.is_local() {
                advice += " If it needs files outside its folder, give the URL of their top, with `#subdirectory=`.";
            }
            error.hint = Some(
                error.hint.map_or_else(|| advice.clone(), |for_install| format!("{advice} {for_install}")),
            );
            return Err(error);
        };
        metadata.requires_dist = requirements;
        Ok(Findings {
            metadata: metadata.into(),
            doubt: Some(format!("{why}, so its requirements are taken from {evidence}. {outlook}")),
        })
    }

    fn is_local(&self) -> bool {
        let Identity { artifact, is_direct, variant, .. } = &self.identity;
        *is_direct
            && artifact.url.starts_with("file:")
            && artifact.revision.is_none()
            && !variant.contains_key(SUBDIRECTORY)
    }

    /// What its backend would probably ask for. `files` may hold too little to tell.
    fn likely_late_tools(&self, host: &Host) -> Result<Vec<String>> {
        let files = SourceFiles::read(host, &self.identity.artifact, &self.identity.variant)?;
        Ok([files.written_setup_requires()?, self.identity.locked_tools.clone()].concat())
    }

    fn best_evidence(&self, host: &Host) -> Result<Option<(Vec<String>, String)>> {
        if self.identity.listed_requires.is_some() {
            // Those are added to any release's.
            return Ok(Some((Vec::new(), "the package file".into())));
        }
        if let Some(recorded) = self.files.recorded_requirements() {
            return Ok(Some((recorded, "what was recorded when it was packed".into())));
        }
        let Some(wheel) = &self.identity.sibling else { return Ok(None) };
        Ok(Some((metadata::of_listed_wheel(host, wheel)?.requires_dist, format!("`{}`", wheel.filename))))
    }
}

/// Why a backend gave no answer, in a few words.
fn summary(reason: &Error) -> String {
    if reason.output.is_empty() {
        return reason.to_string();
    }
    let names_the_error = |line: &&str| {
        let start = line.split_once(": ").map_or("", |(start, _)| start).to_lowercase();
        start.ends_with("error") || start.ends_with("exception")
    };
    match reason.output.lines().map(str::trim).rfind(names_the_error) {
        Some(line) => format!("its build fails here ({line})"),
        None => "its build fails here, as `-v` shows".into(),
    }
}
