//! What a bill of materials lists, whichever standard it is written in.

use std::collections::BTreeSet;

use underlay_plugin_api::resolve::{Artifact, LockedPackage};

use super::graph::{Graph, Key, Node, Reason, Stay};
use super::{LockedBase, Lockfile};

/// The packages that stay installed, with those of the base image. Each is known by its [`reference`].
pub struct Bill<'a> {
    lockfile: &'a Lockfile,
    base: Option<&'a LockedBase>,
    graph: Graph<'a>,
    of_base: Vec<Key<'a>>,
}

impl<'a> Bill<'a> {
    pub fn of(lockfile: &'a Lockfile, base: Option<&'a LockedBase>) -> Self {
        let mut graph = Graph::of(lockfile);
        let of_base = base.map(|base| add_base_packages(&mut graph, lockfile, base)).unwrap_or_default();
        Self { lockfile, base, graph, of_base }
    }

    pub fn packages(&self) -> impl Iterator<Item = &Node<'a>> {
        self.graph.nodes.values().filter(|node| node.stay != Stay::Temporary)
    }

    /// Those that are there for their own sake.
    pub fn direct(&self) -> BTreeSet<String> {
        let roots = self.graph.roots.iter().filter(|root| root.reason != Reason::BuildTool);
        self.references(roots.map(|root| root.key))
    }

    /// Those of the base image that are neither replaced nor removed.
    pub fn of_base(&self) -> BTreeSet<String> {
        self.references(self.of_base.iter().copied())
    }

    pub fn requirements(&self, node: &Node<'a>) -> BTreeSet<String> {
        self.references(self.graph.requirements((node.ecosystem, node.cell, node.name)))
    }

    /// Each tool and key that a phase downloads, with a reference of its own.
    pub fn downloads(&self) -> Vec<(String, &'a Artifact)> {
        let mut downloads = Vec::new();
        for step in &self.lockfile.steps {
            for phase in &step.phases {
                for (index, artifact) in phase.downloads.iter().enumerate() {
                    downloads.push((format!("download:{}/{}/{index}", step.name, phase.name), artifact));
                }
            }
        }
        downloads
    }

    /// A package from git says so, or a scanner would take it for the index's package of that name.
    pub fn purl(&self, node: &Node) -> Option<String> {
        let repository = node.package.and_then(|package| git_location(&package.artifact));
        let Some(kind) =
            self.purl_type(node.ecosystem).filter(|_| node.package.is_none() || repository.is_some())
        else {
            return Some(node.package?.purl.clone()).filter(|purl| !purl.is_empty());
        };
        let qualifiers = Vec::from_iter(repository.as_deref().map(|url| ("vcs_url", url)));
        let name = node.name.split(':').next()?;
        Some(
            LockedPackage::new(name, node.version, Artifact::default())
                .with_purl(kind, name, &qualifiers)
                .purl,
        )
    }

    fn purl_type(&self, ecosystem: &str) -> Option<&'a String> {
        match self.lockfile.environments.iter().find(|environment| environment.ecosystem == ecosystem) {
            Some(environment) => environment.purl_type.as_ref(),
            None => Some(&self.base?.packages.get(ecosystem)?.purl_type).filter(|kind| !kind.is_empty()),
        }
    }

    fn references(&self, keys: impl IntoIterator<Item = Key<'a>>) -> BTreeSet<String> {
        let nodes = keys.into_iter().map(|key| &self.graph.nodes[&key]);
        nodes.filter(|node| node.stay != Stay::Temporary).map(reference).collect()
    }
}

/// `ECOSYSTEM:NAME`, or `ECOSYSTEM:CELL/NAME`.
pub fn reference(Node { ecosystem, cell, name, .. }: &Node) -> String {
    cell.map_or_else(|| format!("{ecosystem}:{name}"), |cell| format!("{ecosystem}:{cell}/{name}"))
}

/// `git+URL@COMMIT`, if the artifact is a revision.
pub fn git_location(artifact: &Artifact) -> Option<String> {
    Some(format!("git+{}@{}", artifact.url, artifact.revision.as_ref()?))
}

/// Adds those that the lockfile neither replaces nor removes, and returns them.
fn add_base_packages<'a>(
    graph: &mut Graph<'a>,
    lockfile: &'a Lockfile,
    base: &'a LockedBase,
) -> Vec<Key<'a>> {
    let whole_bases = lockfile
        .environments
        .iter()
        .filter(|environment| environment.is_whole_base && environment.cell.is_none());
    let inventories = base.packages.iter().map(|(ecosystem, inventory)| (ecosystem, &inventory.versions));
    let mut staying = Vec::new();
    for (ecosystem, versions) in
        whole_bases.map(|environment| (&environment.ecosystem, &environment.base)).chain(inventories)
    {
        let own =
            lockfile.transactions().filter(|(.., own)| own.ecosystem == *ecosystem && own.cell.is_none());
        let removed = Vec::from_iter(own.flat_map(|(.., transaction)| &transaction.removes));
        for (name, version) in versions.iter().filter(|(name, _)| !removed.contains(name)) {
            let key = (ecosystem.as_str(), None, name.as_str());
            let node = graph.nodes.entry(key).or_insert(Node {
                ecosystem,
                cell: None,
                name,
                version,
                build_step: "",
                phase: "",
                stay: Stay::Present,
                requires: &[],
                package: None,
            });
            staying.extend((node.stay == Stay::Present).then_some(key));
        }
    }
    staying
}
