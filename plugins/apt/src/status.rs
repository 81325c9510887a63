//! What dpkg says is installed.

use std::collections::BTreeSet;

use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Host, Result};

use crate::database::Database;
use crate::section::Package;

pub struct Known {
    pub name: String,
    pub architecture: String,
    pub version: String,
    state: String,
    pub provides: Vec<String>,
}

pub struct Status {
    /// In order of name.
    packages: Vec<Known>,
    has_journal: bool,
}

impl Status {
    pub fn read(host: &Host) -> Result<Self> {
        let database = Database::read(host)?;
        let mut packages: Vec<_> = database.packages().into_iter().filter_map(parse).collect();
        packages.sort_by(|a, b| (&a.name, &a.architecture).cmp(&(&b.name, &b.architecture)));
        Ok(Self { packages, has_journal: database.has_journal })
    }

    pub fn installed(&self) -> impl Iterator<Item = &Known> {
        self.packages.iter().filter(|known| known.is_installed())
    }

    pub fn into_installed(self) -> impl Iterator<Item = Known> {
        self.packages.into_iter().filter(Known::is_installed)
    }

    pub fn find(&self, package: &Package) -> Option<&Known> {
        let fits = |known: &Known| {
            package
                .architecture()
                .is_none_or(|wanted| wanted == known.architecture || known.architecture == "all")
        };
        let is_named = |name: &str| {
            if package.is_pattern() {
                package.is_named(name)
            } else {
                name.eq_ignore_ascii_case(package.bare_name())
            }
        };
        self.installed().find(|known| is_named(&known.name) && fits(known))
    }

    /// In a lockfile, a name without an architecture means the machine's own.
    pub fn find_locked(&self, name: &str) -> Option<&Known> {
        let native = self.packages.iter().find(|known| known.name == "dpkg").filter(|_| !name.contains(':'));
        self.find(&Package::named(
            &native.map_or_else(|| name.into(), |dpkg| format!("{name}:{}", dpkg.architecture)),
        ))
    }

    /// Whether the package, or one that provides its name, is installed as asked.
    pub fn satisfies(&self, package: &Package) -> bool {
        match self.find(package) {
            Some(known) => package.accepts(&known.version),
            None => {
                package.version.is_none()
                    && self.installed().any(|known| known.provides.contains(&package.name))
            }
        }
    }

    /// `NAME=VERSION` of each of these that is pinned, so that apt-get leaves it as it is.
    pub fn holding<'a>(&self, packages: impl Iterator<Item = &'a Package>) -> Vec<String> {
        let pinned = packages.filter(|package| package.is_pinned() && !package.is_pattern());
        let held = pinned.filter_map(|package| {
            Some(format!("{}={}", package.qualified_name(), self.find(package)?.version))
        });
        Vec::from_iter(BTreeSet::from_iter(held))
    }

    /// `NAME:ARCH` of each package whose files are there only in part.
    pub fn half_installed(&self) -> impl Iterator<Item = String> {
        let broken = self.packages.iter().filter(|known| known.state == "half-installed");
        broken.map(|known| format!("{}:{}", known.name, known.architecture))
    }

    pub fn was_interrupted(&self) -> bool {
        let is_at_rest =
            |known: &Known| ["installed", "not-installed", "config-files"].contains(&known.state.as_str());
        self.has_journal || !self.packages.iter().all(is_at_rest)
    }
}

impl Known {
    /// dpkg also remembers packages that were removed and left their configuration.
    fn is_installed(&self) -> bool {
        self.state == "installed" || self.state.starts_with("triggers-")
    }
}

fn parse(stanza: Stanza) -> Option<Known> {
    let field = |name: &str| stanza.get(name).unwrap_or_default();
    let provided = field("Provides").split(',').filter_map(|provided| provided.split_whitespace().next());
    Some(Known {
        name: stanza.get("Package")?.into(),
        architecture: field("Architecture").into(),
        version: field("Version").into(),
        state: field("Status").split_whitespace().last()?.into(),
        provides: provided.map(Into::into).collect(),
    })
}
