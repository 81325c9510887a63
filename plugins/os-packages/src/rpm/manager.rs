//! The package manager above rpm, which knows the repositories.

use underlay_plugin_api::{Command, Host, Result};

use crate::database::{Database, Names};

pub enum Manager {
    /// dnf or yum, by its name.
    Dnf(&'static str),
    Zypper,
}

impl Manager {
    pub fn find(host: &Host) -> Result<Option<Self>> {
        for (name, manager) in
            [("dnf", Self::Dnf("dnf")), ("yum", Self::Dnf("yum")), ("zypper", Self::Zypper)]
        {
            if host.find_program(name)?.is_some() {
                return Ok(Some(manager));
            }
        }
        Ok(None)
    }

    fn command(&self) -> Command {
        match self {
            Self::Dnf(name) => Command::new(name).arg("-y"),
            Self::Zypper => Command::new("zypper").arg("--non-interactive"),
        }
    }

    /// What is only recommended could not be told from the user's own packages later.
    pub fn install(&self) -> Command {
        match self {
            Self::Dnf(_) => self.command().args(["--setopt=install_weak_deps=False", "install"]),
            Self::Zypper => self.command().args(["install", "--no-recommends", "--allow-unsigned-rpm"]),
        }
    }

    /// Whether a repository has a package of this name.
    pub fn offers(&self, host: &Host, name: &str) -> Result<bool> {
        Ok(match self {
            Self::Dnf(_) => {
                !host.query(self.command().args(["--quiet", "repoquery", name]))?.trim().is_empty()
            }
            Self::Zypper => {
                let search = self.command().args(["search", "--details", "--match-exact", name]);
                let found = host.probe(search.env("LC_ALL", "C"))?.stdout;
                found.lines().any(|row| row.contains("| package") && !row.contains("(System Packages)"))
            }
        })
    }

    /// Installs the repositories' builds, whatever is there.
    pub fn restore(&self, host: &Host, names: &Names, database: &Database) -> Result {
        if matches!(self, Self::Zypper) {
            return host.run(self.install().args(["--force", "--oldpackage"]).args(names));
        }
        let (present, absent): (Vec<_>, Vec<_>) = names.iter().partition(|name| database.has(name));
        if !present.is_empty() {
            host.run(self.command().arg("distro-sync").args(&present))?;
            host.run(self.command().arg("reinstall").args(present))?;
        }
        if absent.is_empty() { Ok(()) } else { host.run(self.install().args(absent)) }
    }
}
