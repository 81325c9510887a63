//! Arch packages.

mod build;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, FileChange, Host, Result};

use crate::build::Build;
use crate::database::{Database, Installed, Names};
use crate::format::{Change, Format, Product};
use crate::loan::check_may_fetch;
use crate::recipe::has_line;

pub struct Arch;

impl Format for Arch {
    fn distributions(&self) -> &'static [&'static str] {
        &["arch"]
    }

    fn recipe(&self) -> &'static str {
        "PKGBUILD"
    }

    fn tools(&self) -> &'static [&'static str] {
        &["makepkg", "pacman", "bsdtar"]
    }

    fn is_recipe(&self, host: &Host, path: &Path) -> Result<bool> {
        Ok(path.ends_with("PKGBUILD") && has_line(host, path, "pkgname=")?)
    }

    fn build(&self, host: &Host, build: &Build) -> Result<Vec<Product>> {
        build::build(host, build)
    }

    fn database(&self, host: &Host) -> Result<Database> {
        let mut packages = BTreeMap::new();
        for entry in host.list(database_path(host)?.join("local"))? {
            let Some(text) = host.read(entry.join("desc"))? else { continue };
            let values = |key: &'static str| {
                text.lines().skip_while(move |line| *line != key).skip(1).take_while(|line| !line.is_empty())
            };
            let package = Installed {
                version: values("%VERSION%").collect(),
                provides: values("%PROVIDES%").map(name_in).collect(),
                needs: values("%DEPENDS%").map(|need| vec![name_in(need)]).collect(),
                is_automatic: Some(values("%REASON%").eq(["1"])),
            };
            packages.extend(values("%NAME%").next().map(|name| (name.to_owned(), package)));
        }
        Ok(Database::new(packages))
    }

    /// pacman's lock is a file that outlives it, and so may an entry that it had only begun.
    fn mend(&self, host: &Host, _disposable: &dyn Fn(&str) -> bool) -> Result<bool> {
        let database = database_path(host)?;
        let lock = database.join("db.lck");
        if !host.on_machine().exists(&lock)? || is_held(host, &lock)? {
            return Ok(false);
        }
        host.warn("pacman was interrupted earlier, so its lock is removed");
        for entry in host.list(database.join("local"))? {
            let has = |name| host.on_machine().exists(entry.join(name));
            if host.on_machine().is_directory(&entry)? && !(has("desc")? && has("files")?) {
                host.change(entry, FileChange::Remove)?;
            }
        }
        host.change(lock, FileChange::Remove).map(|()| true)
    }

    fn install(&self, host: &Host, change: &Change) -> Result {
        let files = Vec::from_iter(change.products.iter().map(|product| &product.file));
        let mut upgrade = pacman().arg("--upgrade").args(&files);
        let plan = host.probe(upgrade.clone().arg("--print"))?;
        if !plan.success || plan.stdout.lines().count() > files.len() {
            check_may_fetch(host, "The built packages need more than is installed")?;
        }
        if !change.stale.is_empty() {
            host.run(pacman().args(["--remove", "--nodeps", "--nodeps"]).args(change.stale))?;
        }
        if change.was_interrupted {
            // Files may have been unpacked that its database does not have.
            upgrade = upgrade.args(["--overwrite", "*"]);
        }
        host.run(upgrade)
    }

    /// pacman keeps a changed configuration file, as `.pacsave`.
    fn remove(&self, host: &Host, names: &Names) -> Result {
        let present = &self.database(host)?.names() & names;
        if present.is_empty() { Ok(()) } else { host.run(pacman().arg("--remove").args(present)) }
    }

    fn restore(&self, host: &Host, versions: &[(&str, &str)], _disposable: &Names) -> Result<Names> {
        let mut restored = Names::new();
        for (name, _) in versions {
            let is_offered = host.probe(pacman().args(["--sync", "--info", name]))?.success;
            restored.extend(is_offered.then(|| (*name).to_owned()));
        }
        if !restored.is_empty() {
            host.run(pacman().arg("--sync").args(&restored))?;
        }
        Ok(restored)
    }

    fn mark_automatic(&self, host: &Host, names: &Names) -> Result {
        host.run(pacman().args(["--database", "--asdeps"]).args(names))
    }
}

fn pacman() -> Command {
    Command::new("pacman").arg("--noconfirm")
}

fn database_path(host: &Host) -> Result<PathBuf> {
    Ok(host.query(Command::new("pacman-conf").arg("DBPath"))?.trim().into())
}

/// Without the version that it may ask for.
fn name_in(dependency: &str) -> String {
    dependency.split(['<', '>', '=']).next().unwrap_or_default().into()
}

/// Whether a process has the file open. Without `/proc` nobody can tell, and so it counts as held.
fn is_held(host: &Host, lock: &Path) -> Result<bool> {
    let machine = host.on_machine();
    let Some(lock) = machine.info(lock)? else { return Ok(false) };
    for process in host.list("/proc")? {
        for descriptor in host.list(process.join("fd"))? {
            // A process may end as we look.
            if machine.info(descriptor).ok().flatten().is_some_and(|open| open.real_path == lock.real_path) {
                return Ok(true);
            }
        }
    }
    Ok(!machine.exists("/proc/self")?)
}
