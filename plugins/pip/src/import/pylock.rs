//! Reads the pins of a pylock.toml.

use underlay_plugin_api::Result;
use underlay_plugin_api::import::{TextFile, Word};

use super::Reading;
use super::requirements::{Role, is_sha256};
use super::toml_value::{Document, Item};

impl Reading<'_> {
    pub fn pylock(&mut self, file: &TextFile) -> Result {
        let document = Document::parse(file)?;
        let (root, mut with_hashes) = (document.root(), Vec::new());
        let packages = root.items_at("packages");
        for package in &packages {
            let (origin, name) = (package.origin(), package.text_at("name").unwrap_or_default());
            let marker = package.text_at("marker").unwrap_or_default();
            let Some(source) = source_of(*package) else {
                self.wanted.imported.leave_out(&origin, format!("`{name}` comes from a local path."));
                continue;
            };
            let Some(marker) = without_groups(marker, root) else {
                self.wanted
                    .imported
                    .leave_out(&origin, format!("`{name}` depends on which extras or groups are chosen."));
                continue;
            };
            let line = format!("{name}{source}{}{marker}", if marker.is_empty() { "" } else { " ; " });
            let sha256 = package.text_at("archive.hashes.sha256").filter(|hash| is_sha256(hash));
            self.requirement(&Word::new(line, origin.clone()), Role::Packages, sha256)?;
            with_hashes.extend(package.get("wheels").or(package.get("sdist")).map(|_| origin));
        }
        let is_shared = |index: Item| {
            packages
                .iter()
                .filter_map(|package| package.text_at("index"))
                .all(|other| Some(other) == index.text())
        };
        let mut seen = Vec::new();
        for index in packages.iter().filter_map(|package| package.get("index")) {
            if !seen.contains(&index.text()) {
                seen.push(index.text());
                self.wanted.add_index(&index.word(), !is_shared(index));
            }
        }
        self.leave_out_hashes(&with_hashes);
        if let Some(bound) = root.get("requires-python") {
            self.leave_out_python(bound);
        }
        Ok(())
    }
}

/// What follows the name in a requirement, unless the package is local.
fn source_of(package: Item) -> Option<String> {
    let subdirectory = |source: Item| {
        source.text_at("subdirectory").map(|path| format!("#subdirectory={path}")).unwrap_or_default()
    };
    if let Some(vcs) = package.get("vcs") {
        let (kind, url) = (vcs.text_at("type")?, vcs.text_at("url")?.trim_start_matches("git+"));
        return Some(format!(" @ {kind}+{url}@{}{}", vcs.text_at("commit-id")?, subdirectory(vcs)));
    }
    if let Some(archive) = package.get("archive") {
        return Some(format!(" @ {}{}", archive.text_at("url")?, subdirectory(archive)));
    }
    let version = package.text_at("version").map(|version| format!("=={version}"));
    package.get("directory").is_none().then(|| version.unwrap_or_default())
}

/// The marker for a default install. `None` if the package is no part of that, or may not be.
fn without_groups<'a>(marker: &'a str, root: Item) -> Option<&'a str> {
    let names_groups = |marker: &str| marker.contains("dependency_groups") || marker.contains("extras");
    if !names_groups(marker) {
        return Some(marker);
    }
    let defaults = Vec::from_iter(root.items_at("default-groups").into_iter().filter_map(Item::text));
    let is_default = |clause: &str| {
        let group = clause.trim().strip_suffix(" in dependency_groups");
        group.is_some_and(|group| defaults.contains(&group.trim_matches(['"', '\''])))
    };
    if marker.split(" or ").any(is_default) && !marker.contains('(') {
        return Some("");
    }
    // `CONDITION and "default" in dependency_groups`
    let (condition, last) = marker.rsplit_once(" and ")?;
    (is_default(last) && !names_groups(condition)).then_some(condition)
}
