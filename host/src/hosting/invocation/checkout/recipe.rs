//! Runs a recipe's own install command, which may ignore the stage that it is given.
//!
//! The kernel keeps it inside the temporary directories. It tells us nothing of what it has denied, so that is read
//! from the command's output.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, ErrorKind, FileChange, Stage};

use super::records;
use crate::hosting::invocation::Invocation;
use crate::os::confinement::Confinement;
use crate::os::{command, files};
use crate::systems::checkouts::contents::Contents;
use crate::systems::checkouts::placement::{self, Owners, listed};
use crate::systems::checkouts::stage::Skeleton;
use crate::systems::checkouts::strays::Watch;
use crate::{Error, Result};

/// An install that also compiles may write to these, under the home directory.
const COMPILERS_CACHES: [&str; 5] = [".cache", ".cargo/git", ".cargo/registry", ".npm", "go/pkg"];
/// The second is what `sudo` says.
const SIGNS_OF_DENIAL: [&str; 2] = ["ermission denied", "no new privileges"];

pub struct Recipe<'a> {
    pub invocation: &'a Invocation<'a>,
    pub stage: &'a Stage,
    pub owners: Owners<'a>,
    pub may_overwrite: bool,
}

/// How one confined run went.
struct Attempt {
    outcome: Result,
    /// The lines that tell of a write that was denied.
    denials: Vec<String>,
}

impl Recipe<'_> {
    /// Runs the first of `ways` that stays inside the stage. It returns the strays, if none does.
    pub fn run(&self, ways: &[Command]) -> Result<BTreeSet<PathBuf>> {
        let machine = &self.invocation.session.machine;
        let best = ways.first().ok_or_else(|| Error::new("The layer gave no command to install with"))?;
        if machine.target().is_dry_run {
            return machine.run(best).map(|()| BTreeSet::new());
        }
        let records = self.owners.others.iter().chain([self.owners.own]);
        let made_by_checkouts = records.flat_map(|record| record.directories.clone()).collect();
        let skeleton = Skeleton::of(&self.stage.prefix, self.prefix().is_none(), &made_by_checkouts);

        let mut attempts = Vec::new();
        for way in ways {
            let Some(attempt) = self.confined(way, &skeleton, None)? else {
                return self.watched(|| self.in_stage(&skeleton, || command::run(&self.homeless(best))));
            };
            match &attempt.outcome {
                Err(error) if error.kind == ErrorKind::Interrupted => return Err(error.clone()),
                Ok(()) if attempt.denials.is_empty() && !files::list(&self.stage.directory).is_empty() => {
                    return Ok(BTreeSet::new());
                }
                _ => attempts.push(attempt),
            }
        }
        let first = attempts.remove(0);
        match (first.outcome, first.denials.is_empty()) {
            (Err(error), true) => Err(error),
            _ => self.run_outside_the_stage(best, &skeleton),
        }
    }

    fn prefix(&self) -> Option<PathBuf> {
        self.invocation.session.machine.target().prefix.as_deref().map(files::without_links)
    }

    /// The last resort, for a recipe that cannot be staged.
    fn run_outside_the_stage(&self, way: &Command, skeleton: &Skeleton) -> Result<BTreeSet<PathBuf>> {
        // With its errors ignored, make goes on to name each place that it would write to.
        let survey = self.confined(&way.clone().env("MAKEFLAGS", "is"), skeleton, None)?;
        let denials = survey.map(|attempt| attempt.denials).unwrap_or_default();
        let paths = BTreeSet::from_iter(denials.iter().filter_map(|line| path_in(line)));
        if let Some(prefix) = self.prefix() {
            let is_outside = |path: &PathBuf| !path.starts_with(&prefix) && !prefix.starts_with(path);
            if paths.is_empty() || paths.iter().any(is_outside) {
                return Err(leaves_prefix(&prefix, &denials));
            }
        }
        self.require_no_owner(&paths)?;
        let places = if paths.is_empty() { String::new() } else { format!(", to {}", listed(&paths)) };
        tracing::warn!(
            "The recipe ignores `DESTDIR`, and will write straight into the system{places}. \
             That cannot be tracked, and replaces whatever is there."
        );
        self.watched(|| {
            let Some(prefix) = self.prefix() else { return self.in_stage(skeleton, || command::run(way)) };
            fs_err::create_dir_all(&prefix)?;
            match self.confined(way, skeleton, Some(&prefix))? {
                Some(Attempt { outcome, denials }) if denials.is_empty() => outcome,
                attempt => Err(leaves_prefix(&prefix, &attempt.map(|it| it.denials).unwrap_or_default())),
            }
        })
    }

    fn require_no_owner(&self, paths: &BTreeSet<PathBuf>) -> Result {
        let packages = records::package_owners(self.invocation, paths)?;
        let owners = Owners { packages: &packages, ..self.owners };
        let mut conflicts: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
        for path in paths {
            if let Some(present) = Contents::at(path)?.filter(|present| *present != Contents::Directory)
                && let Some(owner) = owners.other_owner(path, &present)?
            {
                conflicts.entry(owner).or_default().push(path.clone());
            }
        }
        if conflicts.is_empty() || self.may_overwrite { Ok(()) } else { Err(placement::refusal(&conflicts)) }
    }

    /// Finds what `work` writes outside the stage.
    fn watched(&self, work: impl FnOnce() -> Result) -> Result<BTreeSet<PathBuf>> {
        let watch = Watch::begin()?;
        let outcome = work();
        let strays = watch.strays(&self.stage.prefix);
        match outcome {
            Err(error) if !strays.is_empty() => {
                Err(error.because(format!("it has written {}", listed(&strays))))
            }
            outcome => outcome.map(|()| strays),
        }
    }

    fn in_stage<T>(&self, skeleton: &Skeleton, work: impl FnOnce() -> Result<T>) -> Result<T> {
        skeleton.lay_out(&self.stage.directory)?;
        let outcome = work();
        skeleton.prune(&self.stage.directory);
        outcome
    }

    /// With no kernel to guard `--prefix`, what goes to the home directory is at least seen in the stage.
    fn homeless(&self, way: &Command) -> Command {
        match std::env::home_dir().filter(|_| self.prefix().is_some()) {
            Some(home) => way.clone().env("HOME", self.stage.path(home)),
            None => way.clone(),
        }
    }

    /// `None` if the kernel cannot confine it.
    fn confined(
        &self,
        way: &Command,
        skeleton: &Skeleton,
        also_writable: Option<&Path>,
    ) -> Result<Option<Attempt>> {
        let way = self.with_own_surroundings(way)?;
        let mut writable = self.invocation.session.machine.temporary_roots();
        writable.extend(also_writable.map(Path::to_owned));
        if let Some(home) = std::env::home_dir() {
            writable.extend(COMPILERS_CACHES.map(|cache| home.join(cache)));
        }
        let Some(confinement) = Confinement::to(&writable) else { return Ok(None) };

        let mut output = String::new();
        let run = || command::run_watched(&way, |text| output.push_str(text));
        let outcome = self.in_stage(skeleton, || confinement.around(run))?;
        // We run `ldconfig` ourselves. A file that cannot be run gives the same words as one that cannot be written.
        let is_denial = |line: &&str| {
            SIGNS_OF_DENIAL.iter().any(|sign| line.contains(sign))
                && !line.contains("ld.so.cache")
                && path_in(line).is_none_or(|path| !self.invocation.session.machine.is_own(&path))
        };
        Ok(Some(Attempt { outcome, denials: output.lines().filter(is_denial).map(Into::into).collect() }))
    }

    /// Gives the command temporary files of its own, messages that we can read, and an `ldconfig` that does nothing.
    fn with_own_surroundings(&self, way: &Command) -> Result<Command> {
        let machine = &self.invocation.session.machine;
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
}

/// The last absolute path of a message, apart from the name of the program that prints it.
fn path_in(denial: &str) -> Option<PathBuf> {
    let message = denial.split_once(": ").map_or(denial, |(_program, message)| message);
    let quoted = message.split(['\'', '"', '‘', '’']).skip(1).step_by(2);
    let bare = message.split([' ', ':']);
    let path = Path::new(bare.chain(quoted).filter(|word| word.starts_with('/')).last()?);
    Some(files::without_links(files::parent(path)).join(path.file_name()?))
}

fn leaves_prefix(prefix: &Path, denials: &[String]) -> Error {
    let prefix = prefix.display();
    let error = match denials {
        [] => Error::new(format!("The recipe installs nothing under `{prefix}`")),
        _ => Error::new(format!("The recipe writes outside `{prefix}`, and has been stopped")),
    };
    let hint = "Pass the variable that sets that place, as `-- NAME=VALUE`, or install without `--prefix`.";
    denials.iter().take(5).fold(error, Error::because).hint(hint)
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
