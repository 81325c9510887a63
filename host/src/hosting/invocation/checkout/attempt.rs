//! One run of a recipe's install command, which the kernel keeps inside the temporary directories.
//!
//! The kernel tells us nothing of what it has denied, so that is read from the command's output.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, FileChange};

use crate::Result;
use crate::os::confinement::Confinement;
use crate::os::{command, files};
use crate::systems::checkouts::skeleton::Skeleton;
use crate::systems::machine::Machine;

/// An install that also compiles may write to these, under the home directory.
const COMPILERS_CACHES: [&str; 5] = [".cache", ".cargo/git", ".cargo/registry", ".npm", "go/pkg"];
/// The second is what `sudo` says.
const SIGNS_OF_DENIAL: [&str; 2] = ["ermission denied", "no new privileges"];
const SIGNS_OF_ABSENCE: [&str; 3] = ["No such file", "Directory nonexistent", "ot a directory"];

pub struct Attempt {
    pub outcome: Result,
    /// The lines that tell of a write that was denied.
    pub denials: Vec<String>,
}

impl Attempt {
    /// `None` if the kernel cannot confine it. It starts over if it has missed a directory that the system has.
    pub fn confined(
        machine: &Machine,
        way: &Command,
        skeleton: &mut Skeleton,
        also_writable: Option<&Path>,
    ) -> Result<Option<Self>> {
        let way = with_own_surroundings(machine, way)?;
        let mut writable = machine.temporary_roots();
        writable.extend(also_writable.map(Path::to_owned));
        if let Some(home) = std::env::home_dir() {
            writable.extend(COMPILERS_CACHES.map(|cache| home.join(cache)));
        }
        loop {
            let Some(confinement) = Confinement::to(&writable) else { return Ok(None) };
            let mut output = String::new();
            let run = || command::run_watched(&way, |text| output.push_str(text));
            let outcome = skeleton.around(|| confinement.around(run))?;
            let lines_with = |signs: &[&str]| {
                Vec::from_iter(output.lines().filter(|line| signs.iter().any(|sign| line.contains(sign))))
            };
            if skeleton.grow(&lines_with(&SIGNS_OF_ABSENCE).join("\n")) {
                tracing::info!("Starting over, with more of the system's directories in the stage");
                continue;
            }
            // A file of the copy that cannot be run gives the same words as one that cannot be written.
            let is_harmless = |path: PathBuf| machine.is_own(&path) || (outcome.is_ok() && is_cache(&path));
            let mut denials = lines_with(&SIGNS_OF_DENIAL);
            denials.retain(|line| !path_in(line).is_some_and(is_harmless));
            return Ok(Some(Self { denials: denials.into_iter().map(Into::into).collect(), outcome }));
        }
    }
}

/// What `ldconfig` or `mandb` writes. Nothing is lost if a recipe goes on without it.
fn is_cache(path: &Path) -> bool {
    path.starts_with("/var/cache") || path.to_string_lossy().starts_with("/etc/ld.so.cache")
}

/// Gives the command temporary files of its own, messages that we can read, and an `ldconfig` that does nothing.
fn with_own_surroundings(machine: &Machine, way: &Command) -> Result<Command> {
    let (temporary, programs) = (machine.temp_directory(None)?, machine.temp_directory(None)?);
    if let Ok(does_nothing) = which::which("true") {
        machine.change(&programs.join("ldconfig"), &FileChange::Link { to: does_nothing })?;
    }
    let own_path = way.env.iter().rev().find(|(name, _)| name == "PATH").map(|(_, value)| value.clone());
    let path = own_path.or_else(|| std::env::var("PATH").ok()).unwrap_or_default();
    Ok(way
        .clone()
        .env("PATH", format!("{}:{path}", programs.display()))
        .env("XDG_CACHE_HOME", temporary.join("cache"))
        .env("TMPDIR", temporary)
        .env("LANGUAGE", "C"))
}

/// The last absolute path of a message, apart from the name of the program that prints it.
pub fn path_in(denial: &str) -> Option<PathBuf> {
    let message = denial.split_once(": ").map_or(denial, |(_program, message)| message);
    let quoted = message.split(['\'', '"', '‘', '’']).skip(1).step_by(2);
    let bare = message.split([' ', ':']);
    let path = Path::new(bare.chain(quoted).filter(|word| word.starts_with('/')).last()?);
    Some(files::without_links(files::parent(path)).join(path.file_name()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_denied_path_is_found_in_each_programs_words() {
        for (line, path) in [
            ("cp: cannot create regular file '/absent/a b': Permission denied", Some("/absent/a b")),
            ("mkdir: cannot create directory ‘/absent/a’: Permission denied", Some("/absent/a")),
            ("/bin/sh: 1: cannot create /absent/a: Permission denied", Some("/absent/a")),
            ("mv: cannot move '/tmp/a' to '/absent/a': Permission denied", Some("/absent/a")),
            ("PermissionError: [Errno 13] Permission denied: '/absent/a'", Some("/absent/a")),
            ("/bin/sh: 1: ./script: Permission denied", None),
        ] {
            assert_eq!(path_in(line).as_deref(), path.map(Path::new), "{line}");
        }
    }
}
