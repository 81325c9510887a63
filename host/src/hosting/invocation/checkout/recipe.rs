//! Runs a recipe's own install command, and decides what to do if it ignores the stage that it is given.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, ErrorKind, Stage};

use super::attempt::{self, Attempt};
use super::records;
use crate::hosting::invocation::Invocation;
use crate::os::{command, files};
use crate::systems::checkouts::contents::Contents;
use crate::systems::checkouts::owners::Owners;
use crate::systems::checkouts::placement::{self, listed};
use crate::systems::checkouts::skeleton::Skeleton;
use crate::systems::checkouts::strays::{self, Watch};
use crate::{Error, Result};

/// A prefix has these, and `/` does not.
const ONLY_UNDER_A_PREFIX: [&str; 4] = ["include", "libexec", "man", "share"];

pub const STAY_INSIDE_HINT: &str = "Set that place with a build option, as `-- NAME=VALUE` or in a section's `options`, or install without `--prefix`.";

pub struct Recipe<'a> {
    pub invocation: &'a Invocation<'a>,
    pub stage: &'a Stage,
    pub owners: Owners<'a>,
    pub may_overwrite: bool,
}

impl Recipe<'_> {
    /// Runs the first of `ways` that stays inside the stage. It returns the strays, if none does.
    pub fn run(&self, ways: &[Command]) -> Result<BTreeSet<PathBuf>> {
        let machine = &self.invocation.session.machine;
        let best = ways.first().ok_or_else(|| Error::new("The layer gave no command to install with"))?;
        if machine.target().is_dry_run {
            return machine.run(best).map(|()| BTreeSet::new());
        }
        let own_directories = self.owners.directories_of_ours_alone();
        let Stage { directory, prefix, .. } = self.stage;
        let mut skeleton = Skeleton::new(directory, prefix, self.prefix().is_none(), own_directories);

        let mut attempts = Vec::new();
        for way in ways {
            if !attempts.is_empty() {
                tracing::info!("That did not install into the stage, so another way is tried");
            }
            let Some(mut attempt) = Attempt::confined(machine, way, &mut skeleton, None)? else {
                return self.run_unguarded(best, &skeleton);
            };
            attempt.outcome = attempt.outcome.and_then(|()| self.require_a_whole_path());
            match &attempt.outcome {
                Err(error) if error.kind == ErrorKind::Interrupted => return Err(error.clone()),
                Ok(()) if attempt.denials.is_empty() && !files::list(directory).is_empty() => {
                    return Ok(BTreeSet::new());
                }
                _ => attempts.push(attempt),
            }
        }
        match attempts.remove(0) {
            Attempt { outcome: Err(error), denials } if denials.is_empty() => Err(error),
            _ => self.run_outside_the_stage(best, &mut skeleton),
        }
    }

    fn prefix(&self) -> Option<PathBuf> {
        self.invocation.session.machine.target().prefix.as_deref().map(files::without_links)
    }

    /// Some recipes take `DESTDIR` for the very place to install in. Their files would land in `/`.
    fn require_a_whole_path(&self) -> Result {
        for staged in files::list(&self.stage.directory) {
            let name = staged.file_name().unwrap_or_default().to_string_lossy();
            let place = Path::new("/").join(&*name);
            let is_odd = !staged.is_dir() || (ONLY_UNDER_A_PREFIX.contains(&&*name) && !place.exists());
            if is_odd && !self.stage.prefix.starts_with(&place) && self.stage.prefix != Path::new("/") {
                return Err(Error::new(format!("The recipe would install `{}`", place.display())).because(
                    "it takes `DESTDIR` for the place to install in, and not for a stand-in for `/`",
                ));
            }
        }
        Ok(())
    }

    /// The last resort, for a recipe that cannot be staged.
    fn run_outside_the_stage(&self, way: &Command, skeleton: &mut Skeleton) -> Result<BTreeSet<PathBuf>> {
        let machine = &self.invocation.session.machine;
        // With its errors ignored, make goes on to name each place that it would write to.
        let survey = Attempt::confined(machine, &way.clone().env("MAKEFLAGS", "is"), skeleton, None)?;
        let denials = survey.as_ref().map_or(&[][..], |attempt| &attempt.denials);
        let has_staged = !files::list(&self.stage.directory).is_empty();
        if denials.is_empty() && has_staged && self.prefix().is_some() {
            // Only a cache was denied, as to `/sbin/ldconfig`. That is no part of the prefix.
            return Err(Error::new("The recipe refreshes a cache of the system, and fails when it may not")
                .hint("Install without `--prefix`."));
        }
        let paths = BTreeSet::from_iter(denials.iter().filter_map(|line| attempt::path_in(line)));
        let prefix = self.prefix();
        if let Some(prefix) = &prefix {
            let is_outside = |path: &PathBuf| !path.starts_with(prefix) && !prefix.starts_with(path);
            if paths.is_empty() || paths.iter().any(is_outside) {
                return Err(leaves_prefix(prefix, denials));
            }
        }
        self.require_no_owner(&paths)?;
        if !denials.is_empty() {
            let places = if paths.is_empty() { String::new() } else { format!(", to {}", listed(&paths)) };
            tracing::warn!(
                "The recipe ignores `DESTDIR`, and will write straight into the system{places}. \
                 That cannot be tracked, and replaces whatever is there."
            );
        }
        self.watched(|| {
            let Some(prefix) = prefix else { return skeleton.around(|| command::run(way)) };
            fs_err::create_dir_all(&prefix)?;
            match Attempt::confined(machine, way, skeleton, Some(&prefix))? {
                Some(Attempt { outcome, denials }) if denials.is_empty() => outcome,
                attempt => {
                    Err(leaves_prefix(&prefix, &attempt.map_or(Vec::new(), |attempt| attempt.denials)))
                }
            }
        })
    }

    /// For a kernel that cannot confine a command.
    fn run_unguarded(&self, way: &Command, skeleton: &Skeleton) -> Result<BTreeSet<PathBuf>> {
        let mut way = way.clone();
        if let Some(home) = std::env::home_dir().filter(|_| self.prefix().is_some()) {
            // What goes to the home directory is then at least seen in the stage.
            way = way.env("HOME", self.stage.path(home));
        }
        let strays = self.watched(|| skeleton.around(|| command::run(&way)))?;
        self.require_a_whole_path()?;
        let Some(prefix) = self.prefix() else { return Ok(strays) };
        let is_outside = |path: &&PathBuf| !path.starts_with(&prefix) && strays::is_in_a_quiet_place(path);
        match Vec::from_iter(strays.iter().filter(is_outside)) {
            outside if outside.is_empty() => Ok(strays),
            outside => Err(Error::new(format!(
                "The recipe has written outside `{}`: {}",
                prefix.display(),
                listed(outside)
            ))
            .because("this kernel has no Landlock, which would have stopped it")),
        }
    }

    fn require_no_owner(&self, paths: &BTreeSet<PathBuf>) -> Result {
        let outsiders = records::outside_owners(self.invocation, self.owners.store, paths)?;
        let owners = Owners { outsiders: &outsiders, ..self.owners };
        let mut conflicts: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
        for path in paths {
            if let Some(present) = Contents::at(path)?.filter(|present| *present != Contents::Directory)
                && let Some(owner) = owners.other_owner(path, &present)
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
        outcome.map_err(|error| with_strays(error, &strays)).map(|()| strays)
    }
}

/// Adds what a failed install has left behind.
pub fn with_strays(error: Error, strays: &BTreeSet<PathBuf>) -> Error {
    if strays.is_empty() {
        error
    } else {
        error.because(format!("the recipe has already written {}", listed(strays)))
    }
}

fn leaves_prefix(prefix: &Path, denials: &[String]) -> Error {
    let prefix = prefix.display();
    let error = match denials {
        [] => Error::new(format!("The recipe installs nothing under `{prefix}`")),
        _ => Error::new(format!("The recipe writes outside `{prefix}`, and has been stopped")),
    };
    denials.iter().take(5).fold(error, Error::because).hint(STAY_INSIDE_HINT)
}
