//! An example of a vendor's plugin. It is not built in, and it adds an `npm:` section:
//!
//! ```yaml
//! npm:
//!   packages:
//!   - {name: typescript, version: 5.6.3}
//! ```

use std::collections::BTreeMap;

use serde::Deserialize;
use underlay_plugin_api::{
    Command, Context, Field, Host, InstalledPackage, Layer, Place, Plugin, Report, Result, SectionInstaller,
    Shape, export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("npm", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100)).section(Npm)
}

#[derive(Deserialize)]
struct Section {
    packages: Vec<Package>,
    registry: Option<String>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: Option<String>,
}

struct Npm;

impl SectionInstaller for Npm {
    type Section = Section;
    const KEY: &'static str = "npm";
    const CAPABILITIES: &'static [&'static str] = &["npm-packages"];

    fn shape(&self) -> Option<Shape> {
        Some(Shape::record([
            Field::required("packages", Shape::packages("A version, a range or a tag.", []), "The packages."),
            Field::optional("registry", Shape::Line, "The registry to use in place of npm's own."),
            Field::comment(),
        ]))
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        for (index, Package { name, version }) in section.packages.iter().enumerate() {
            let place = Place::package(index);
            report.require(
                is_name(name),
                place.at("name"),
                name,
                "npm package name",
                "Write `name` or `@scope/name`.",
            );
            if let Some(version) = version {
                report.require(
                    is_range(version),
                    place.at("version"),
                    version,
                    "npm version",
                    "Write `1.2.3` or `^1.2`.",
                );
            }
            // From the entries, the host finds duplicates and missing versions.
            report.entry(place, name, version.is_some());
        }
        if let Some(registry) = &section.registry {
            report.http_url(Place::of("registry"), registry);
        }
    }

    fn install(&self, host: &Host, section: &Section) -> Result {
        if section.packages.is_empty() {
            return Ok(());
        }
        let registry = section.registry.as_ref().map(|url| host.mirrored(url)).transpose()?;
        let spec = |Package { name, version }: &Package| {
            format!("{name}@{}", version.as_deref().unwrap_or("latest"))
        };
        let install = npm(host, "install")?
            .args(["--no-audit", "--no-fund", "--no-update-notifier"])
            // A cache that goes with this process stays out of the image.
            .arg("--cache")
            .arg(host.temp_directory()?)
            .args(registry.map(|url| format!("--registry={url}")))
            .arg("--")
            .args(section.packages.iter().map(spec));
        host.run(install)
    }

    fn list_installed(&self, host: &Host) -> Result<Option<Vec<InstalledPackage>>> {
        #[derive(Deserialize)]
        struct Tree {
            #[serde(default)]
            version: String,
            #[serde(default)]
            dependencies: BTreeMap<String, Tree>,
        }
        let listing = host.query(npm(host, "list")?.args(["--json", "--depth=0", "--logs-max=0"]))?;
        let tree: Tree = serde_json::from_str(&listing).context(|| "Cannot read the output of `npm list`")?;
        Ok(Some(
            tree.dependencies
                .into_iter()
                .map(|(name, package)| InstalledPackage::new(name, package.version))
                .collect(),
        ))
    }
}

/// npm on the machine's global packages, or on those under `--prefix`.
fn npm(host: &Host, action: &str) -> Result<Command> {
    let prefix = host.target()?.prefix.map(|prefix| format!("--prefix={}", prefix.display()));
    Ok(Command::new("npm").args([action, "--global"]).args(prefix))
}

/// npm takes anything else for a path, a URL or a git repository.
fn is_name(name: &str) -> bool {
    let is_part = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphanumeric())
            && part.chars().all(|character| character.is_ascii_alphanumeric() || "-._".contains(character))
    };
    match name.strip_prefix('@') {
        Some(scoped) => scoped.split_once('/').is_some_and(|(scope, own)| is_part(scope) && is_part(own)),
        None => is_part(name),
    }
}

fn is_range(version: &str) -> bool {
    !version.starts_with('.')
        && ![".tgz", ".tar", ".tar.gz"].iter().any(|ending| version.ends_with(ending))
        && version
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || " .-+*^~<>=|".contains(character))
}

#[cfg(test)]
mod tests {
    use underlay_plugin_api::json;
    use underlay_plugin_api::testing::{RecordingHost, check_conformance};

    #[test]
    fn conforms_and_installs_with_one_command() {
        let host = RecordingHost::default();
        check_conformance(
            &super::plugin(),
            &host,
            &[json!({"packages": [{"name": "@a/b", "version": "^1"}]})],
        )
        .unwrap();
        assert!(host.changes()[0].ends_with(" -- @a/b@^1"));
    }
}
