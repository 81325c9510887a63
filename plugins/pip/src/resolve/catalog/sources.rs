//! Opens the releases that have to be built, each once.

use std::sync::Arc;

use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Host, Result, resolve};

use super::Catalog;
use crate::resolve::project::{Direct, Origin, Project, Source};
use crate::resolve::requirement::Requirement;
use crate::resolve::source::{self, Identity, SourceRelease};

impl Catalog {
    pub(super) fn direct_source(
        &self,
        host: &Host,
        name: &str,
        direct: &Direct,
        origin: &Arc<Origin>,
    ) -> Result<Arc<SourceRelease>> {
        self.sources.get_or_make(&source::label(name, None), || {
            let identity = Identity {
                version: self.details(name).and_then(|details| details.version.clone()),
                is_direct: true,
                variant: direct.variant.clone(),
                ..self.identity(name, direct.artifact.clone(), origin)
            };
            SourceRelease::open(host, identity).map(Arc::new)
        })
    }

    fn identity(&self, name: &str, artifact: resolve::Artifact, origin: &Arc<Origin>) -> Identity {
        let brought = self.python.installed.iter().filter(|(_, package)| package.brought_by.is_some());
        let brought = brought.map(|(name, _)| name).chain(self.python.expected.keys());
        let is_same_file = |locked: &&LockedPackage| {
            (&locked.artifact.sha256, &locked.artifact.revision) == (&artifact.sha256, &artifact.revision)
        };
        let locked_tools = self
            .locked
            .get(name)
            .filter(is_same_file)
            .into_iter()
            .flat_map(|locked| &locked.build_environment);
        Identity {
            name: name.into(),
            locked_tools: locked_tools.map(|tool| tool.name.clone()).collect(),
            version: None,
            is_direct: false,
            artifact,
            variant: self.variant(name),
            origin: origin.clone(),
            sibling: None,
            listed_requires: self.details(name).and_then(|details| details.requires.clone()),
            earlier: self
                .listing
                .before(name)
                .cloned()
                .chain(brought.flat_map(|name| Requirement::parse(name)))
                .collect(),
        }
    }

    /// `None` unless the release's file has to be built.
    pub fn source(&self, host: &Host, project: &Project, index: usize) -> Result<Option<Arc<SourceRelease>>> {
        let Project { name, origin, releases } = project;
        let version = &releases[index].version;
        match releases[index].listed_source() {
            Some(Source::Direct(direct)) if !direct.is_wheel() => {
                self.direct_source(host, name, direct, origin).map(Some)
            }
            Some(Source::Sdist(file, sibling)) => self
                .sources
                .get_or_make(&source::label(name, Some(version)), || {
                    let identity = Identity {
                        version: Some(version.clone()),
                        sibling: sibling.as_deref().cloned(),
                        ..self.identity(name, host.pin(&file.artifact()?)?, origin)
                    };
                    SourceRelease::open(host, identity).map(Arc::new)
                })
                .map(Some),
            _ => Ok(None),
        }
    }
}
