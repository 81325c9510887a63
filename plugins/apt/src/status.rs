//! What dpkg says is installed.

use std::path::Path;

use underlay_plugin_api::{Command, Host, Result};

use crate::section::Package;

pub struct Known {
    pub name: String,
    pub architecture: String,
    pub version: String,
    state: String,
    provides: Vec<String>,
}

pub struct Status(Vec<Known>);

impl Status {
    pub fn read(host: &Host) -> Result<Self> {
        let format = "-f=${Package}\\t${Architecture}\\t${Version}\\t${db:Status-Status}\\t${Provides}\\n";
        let listing = host.query(Command::new("dpkg-query").args(["-W", format]))?;
        Ok(Self(listing.lines().filter_map(parse).collect()))
    }

    pub fn installed(&self) -> impl Iterator<Item = &Known> {
        self.0.iter().filter(|known| known.is_installed())
    }

    pub fn into_installed(self) -> impl Iterator<Item = Known> {
        self.0.into_iter().filter(Known::is_installed)
    }

    pub fn find(&self, package: &Package) -> Option<&Known> {
        let architecture =
            package.name.split('/').next().and_then(|name| name.split_once(':')).map(|(_, wanted)| wanted);
        let fits = |known: &Known| {
            architecture.is_none_or(|wanted| wanted == known.architecture || known.architecture == "all")
        };
        self.installed().find(|known| known.name.eq_ignore_ascii_case(package.bare_name()) && fits(known))
    }

    /// In a lockfile, a name without an architecture means the machine's own.
    pub fn find_locked(&self, name: &str) -> Option<&Known> {
        let native = self.0.iter().find(|known| known.name == "dpkg").filter(|_| !name.contains(':'));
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

    /// `NAME:ARCH` of each package whose files are there only in part.
    pub fn half_installed(&self) -> impl Iterator<Item = String> {
        let broken = self.0.iter().filter(|known| known.state == "half-installed");
        broken.map(|known| format!("{}:{}", known.name, known.architecture))
    }

    pub fn was_interrupted(&self) -> bool {
        let has_journal =
            Path::new("/var/lib/dpkg/updates").read_dir().is_ok_and(|mut entries| entries.next().is_some());
        has_journal
            || self
                .0
                .iter()
                .any(|known| !["installed", "not-installed", "config-files"].contains(&known.state.as_str()))
    }
}

impl Known {
    /// dpkg also remembers packages that were removed and left their configuration.
    fn is_installed(&self) -> bool {
        self.state == "installed" || self.state.starts_with("triggers-")
    }
}

fn parse(line: &str) -> Option<Known> {
    let [name, architecture, version, state, provides] =
        line.split('\t').collect::<Vec<_>>().try_into().ok()?;
    let provides = provides
        .split(',')
        .filter_map(|provided| provided.split_whitespace().next())
        .map(Into::into)
        .collect();
    Some(Known {
        name: name.into(),
        architecture: architecture.into(),
        version: version.into(),
        state: state.into(),
        provides,
    })
}
