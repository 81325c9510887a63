//! What dpkg says is installed.

use std::collections::{BTreeMap, BTreeSet};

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
    /// For each dependency, the names that would meet it.
    needs: Vec<Vec<String>>,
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

    /// The packages that meet a dependency.
    fn meeting<'a>(&'a self, names: &'a [String]) -> impl Iterator<Item = &'a Known> {
        let meets =
            |known: &&Known| names.iter().any(|name| *name == known.name || known.provides.contains(name));
        self.packages.iter().filter(|known| known.has_files()).filter(meets)
    }

    /// `names`, and all that they need apart from `old` packages.
    pub fn with_dependencies(&self, names: &[String], old: &BTreeSet<String>) -> BTreeSet<String> {
        let (mut all, mut pending) = (BTreeSet::from_iter(names.iter().cloned()), names.to_vec());
        while let Some(name) = pending.pop() {
            let needs =
                self.packages.iter().filter(|known| known.name == name).flat_map(|known| &known.needs);
            for needed in needs.flat_map(|names| self.meeting(names)) {
                if !old.contains(&needed.name) && all.insert(needed.name.clone()) {
                    pending.push(needed.name.clone());
                }
            }
        }
        all
    }

    /// Those of `leaving` that another package cannot do without, each with that package.
    pub fn still_needed(&self, mut leaving: BTreeSet<String>) -> BTreeMap<String, String> {
        let mut needed = BTreeMap::new();
        let mut users = Vec::from_iter(self.installed().filter(|known| !leaving.contains(&known.name)));
        let at_stake = self.packages.iter().filter(|known| leaving.contains(&known.name));
        let at_stake =
            BTreeSet::from_iter(at_stake.flat_map(|known| known.provides.iter().chain([&known.name])));
        while let Some(user) = users.pop() {
            for names in user.needs.iter().filter(|names| names.iter().any(|name| at_stake.contains(name))) {
                let is_lost = self.meeting(names).all(|known| leaving.contains(&known.name));
                if let Some(spared) = self.meeting(names).next().filter(|_| is_lost) {
                    leaving.remove(&spared.name);
                    needed.insert(spared.name.clone(), user.name.clone());
                    users.push(spared);
                }
            }
        }
        needed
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
    fn has_files(&self) -> bool {
        !["not-installed", "config-files"].contains(&self.state.as_str())
    }

    /// dpkg also remembers packages that were removed and left their configuration.
    fn is_installed(&self) -> bool {
        self.state == "installed" || self.state.starts_with("triggers-")
    }
}

fn parse(stanza: Stanza) -> Option<Known> {
    let field = |name: &str| stanza.get(name).unwrap_or_default();
    let provided = field("Provides").split(',').filter_map(|provided| provided.split_whitespace().next());
    let name_in =
        |relation: &str| relation.trim().split([' ', ':', '(']).next().unwrap_or_default().to_owned();
    let dependencies =
        ["Depends", "Pre-Depends"].into_iter().flat_map(|name| field(name).split_terminator(','));
    Some(Known {
        needs: dependencies.map(|dependency| dependency.split('|').map(name_in).collect()).collect(),
        name: stanza.get("Package")?.into(),
        architecture: field("Architecture").into(),
        version: field("Version").into(),
        state: field("Status").split_whitespace().last()?.into(),
        provides: provided.map(Into::into).collect(),
    })
}
