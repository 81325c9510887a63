//! What the layers that offer [`MAKE_INSTALL`] have in common. Since API 1.8.
//!
//! Many projects have the files of several build systems, and keep only one in good repair. So each layer must know
//! whether another could run, and which of them the project tells its users to take.

mod files;
mod instructions;
#[cfg(test)]
#[cfg(feature = "testing")]
mod tests;

use std::path::{Path, PathBuf};

use self::files::Finding;
use crate::conventions::MAKE_INSTALL;
use crate::{Command, Host, Offer, Result, Stage};

/// A way to build and install a checkout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuildSystem {
    /// A Makefile that was written by hand, and needs no other step.
    Make,
    /// A `configure` script, or the `configure.ac` to make one from.
    Configure,
    /// `CMakeLists.txt`.
    CMake,
    /// `meson.build`.
    Meson,
}

impl BuildSystem {
    /// The offer of its layer. It defers to another that can run here, if the project's instructions prefer that.
    pub fn offer(self, host: &Host, checkout: &Path) -> Result<Offer> {
        let found = match files::examine(self, host, checkout)? {
            Finding::Usable(found) => found,
            Finding::Unusable(reason) => return Ok(Offer::unsupported(reason)),
        };
        let mut offer = Offer::of([MAKE_INSTALL], found).taking_options().yielding_to_older_layers();
        for (preferred, document) in instructions::preferences(host, checkout)? {
            if preferred == self {
                break;
            }
            if let Finding::Usable(_) = files::examine(preferred, host, checkout)? {
                offer.reason += &format!(", but {document} prefers {}", preferred.name());
                offer.defers_to = Some(preferred.name().to_lowercase());
                break;
            }
        }
        Ok(offer)
    }

    /// The text of a checkout's own files for this build system, without tests, bundled projects and comments.
    pub fn text(self, host: &Host, checkout: &Path) -> Result<String> {
        files::text(self, host, checkout)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Make => "Makefile",
            Self::Configure => "configure",
            Self::CMake => "CMake",
            Self::Meson => "Meson",
        }
    }
}

/// Whether a build has to do without the network: nothing that it fetched would be locked, or could be reached.
pub fn forbids_downloads(host: &Host) -> Result<bool> {
    let target = host.target()?;
    Ok(target.is_offline || target.is_locked)
}

/// Whether something has been compiled in the checkout itself.
pub fn has_objects(host: &Host, checkout: &Path) -> Result<bool> {
    if host.find_program("find")?.is_none() {
        return Ok(false);
    }
    let objects = Command::new("find").args([".", "-name", "*.o"]).in_directory(checkout);
    Ok(!host.probe(objects)?.stdout.is_empty())
}

/// Warns of an option that the build system would pass over in silence.
pub fn warn_of_unknown_option(host: &Host, name: &str, files: &str) {
    host.warn(format!("The option `{name}` is not named in {files}, and may have no effect"));
}

/// The run path by which programs find the libraries in the directory `libraries`. `None` if the loader looks there.
pub fn run_path(host: &Host, libraries: &Path) -> Result<Option<PathBuf>> {
    let mut searched = String::from("/lib\n/usr/lib\n");
    // `ldconfig` does not run under `--prefix` or without root, and the loader goes by its cache.
    let target = host.target()?;
    if target.prefix.is_none() && target.is_root {
        for file in host.list("/etc/ld.so.conf.d")?.into_iter().chain(["/etc/ld.so.conf".into()]) {
            searched += &host.read(file).ok().flatten().unwrap_or_default();
            searched.push('\n');
        }
    }
    let is_searched = searched.lines().any(|line| Path::new(line.trim()) == libraries);
    Ok((!is_searched).then(|| libraries.into()))
}

/// Has the linker give a [`run_path`] to what `command` links. Unlike `LDFLAGS`, this displaces no flag of a Makefile's.
pub fn with_run_path(host: &Host, command: Command, libraries: &Path) -> Result<Command> {
    let Some(path) = run_path(host, libraries)? else { return Ok(command) };
    let mut paths = path.display().to_string();
    let inherited = host.on_machine().variable("LD_RUN_PATH")?.filter(|paths| !paths.is_empty());
    paths.extend(inherited.map(|inherited| format!(":{inherited}")));
    Ok(command.env("LD_RUN_PATH", paths))
}

/// Why make cannot be given this prefix, if it cannot.
pub fn prefix_obstacle(prefix: &Path) -> Option<&'static str> {
    let is_plain = |character: char| character.is_alphanumeric() || "/_-.+@".contains(character);
    (!prefix.to_string_lossy().chars().all(is_plain))
        .then_some("cannot honour `--prefix`: a Makefile would split this path, or run part of it")
}

/// Sets both of the names by which Makefiles know their prefix.
pub fn prefix_variables(prefix: &Path) -> [String; 2] {
    ["PREFIX", "prefix"].map(|name| format!("{name}={}", prefix.display()))
}

impl Stage {
    /// The last value that the user gave the [option](Self::options) `name`. Since API 1.8.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().rfind(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }
}
