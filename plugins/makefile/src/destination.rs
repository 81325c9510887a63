//! Where a Makefile installs, and how to have it install into a stage.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, Error, Host, Result, Stage, build_system};

use crate::expand::UNKNOWN;
use crate::makefile::Makefile;
use crate::shell::Effects;

const SYSTEM_DIRECTORIES: [&str; 8] = ["/usr", "/etc", "/opt", "/bin", "/sbin", "/lib", "/var", "/srv"];
/// A value for a variable, to see where in the recipe it turns up.
const MARK: &str = "/underlay-mark";

type Given = Vec<(String, String)>;

pub fn given_prefix(prefix: &Path) -> Given {
    ["PREFIX", "prefix"].map(|name| (name.into(), prefix.display().to_string())).into()
}

/// Why the Makefile cannot install under `--prefix`. The host stops what this does not foresee.
pub fn obstacle(host: &Host, checkout: &Path, prefix: &Path) -> Result<Option<String>> {
    if let Some(obstacle) = build_system::prefix_obstacle(prefix) {
        return Ok(Some(obstacle.into()));
    }
    let home = host.on_machine().home()?;
    let mut destination = Destination { given: Vec::new(), prefix: prefix.into(), home };
    destination.impose_prefix(host, checkout)?;
    let makefile = destination.read(host, checkout, &[])?;
    if ["CMAKE_COMMAND", "CMAKE_BINARY_DIR"].iter().all(|name| makefile.variables.raw(name).is_some()) {
        return Ok(Some(format!("cannot honour `--prefix`: CMake generated {} for another", makefile.name)));
    }
    let mut written = destination.written(&makefile).into_iter();
    let outside = written.find(|path| !path.starts_with(prefix) && !path.starts_with(checkout));
    Ok(outside.map(|path| {
        format!("cannot honour `--prefix`: `install` uses {}, whatever PREFIX is", path.display())
    }))
}

pub struct Destination {
    /// The variables of every command line.
    pub given: Given,
    prefix: PathBuf,
    home: Option<PathBuf>,
}

impl Destination {
    /// Without `--prefix`, the Makefile's own counts, if this user can install there.
    pub fn choose(host: &Host, stage: &Stage, checkout: &Path) -> Result<Self> {
        let (target, home) = (host.target()?, host.on_machine().home()?);
        let mut destination = Self { given: stage.options.clone(), prefix: stage.prefix.clone(), home };
        let variables = destination.read(host, checkout, &[])?.variables;
        let own = ["$(PREFIX)", "$(prefix)"].map(|name| variables.expand(name).trim().to_owned());
        let own = own.into_iter().find(|own| !own.is_empty() && !own.contains(UNKNOWN));
        let own = own.map(|own| destination.with_home(&own));

        let is_users = stage.option("PREFIX").or(stage.option("prefix")).is_some();
        let is_at_home = |own: &Path| destination.home.as_ref().is_some_and(|home| own.starts_with(home));
        let is_usable = |own: &Path| {
            own.is_absolute() && !own.starts_with(checkout) && (target.is_root || is_users || is_at_home(own))
        };
        match own {
            Some(own) if target.prefix.is_none() && is_usable(&own) => destination.prefix = own,
            None if target.prefix.is_none() && target.is_root => {}
            _ => destination.impose_prefix(host, checkout)?,
        }
        Ok(destination)
    }

    /// Gives the prefix by its usual names, and moves under it such directories as `SYSCONFDIR = /etc`.
    fn impose_prefix(&mut self, host: &Host, checkout: &Path) -> Result {
        self.given.extend(given_prefix(&self.prefix));
        let makefile = self.read(host, checkout, &[])?;
        for (name, directory) in self.directory_variables(&makefile, checkout) {
            if directory.starts_with(&self.prefix) || self.given.iter().any(|(given, _)| *given == name) {
                continue;
            }
            let own_prefix = PathBuf::from_iter(directory.components().take(3));
            let own_prefix = Some(own_prefix.as_path()).filter(|path| path.starts_with("/opt"));
            let usual = ["/usr/local", "/usr", "/"].map(Path::new);
            let mut prefixes = own_prefix.into_iter().chain(self.home.as_deref()).chain(usual);
            let inside = prefixes.find_map(|prefix| directory.strip_prefix(prefix).ok());
            let moved = PathBuf::from_iter(self.prefix.iter().chain(inside.into_iter().flatten()));
            self.given.push((name, moved.display().to_string()));
        }
        Ok(())
    }

    /// The variables, such as `BINDIR = /usr/bin`, that name a directory which `install` writes in.
    fn directory_variables(&self, makefile: &Makefile, checkout: &Path) -> Vec<(String, PathBuf)> {
        let written = self.written(makefile);
        let is_written = |directory: &Path| {
            !directory.starts_with(checkout) && written.iter().any(|path| path.starts_with(directory))
        };
        let paths = makefile.variables.absolute_paths().into_iter();
        let directories = paths.map(|(name, value)| (name.to_owned(), self.with_home(value)));
        directories.filter(|(_, directory)| is_written(directory)).collect()
    }

    pub fn read<'a>(
        &self,
        host: &'a Host<'a>,
        checkout: &'a Path,
        more: &[(String, String)],
    ) -> Result<Makefile<'a>> {
        let makefile = Makefile::read(host, checkout, &[&self.given, more].concat())?;
        makefile.ok_or_else(|| Error::not_found(format!("There is no Makefile in `{}`", checkout.display())))
    }

    pub fn with_run_path(&self, host: &Host, make: Command) -> Result<Command> {
        build_system::with_run_path(host, make, &self.prefix.join("lib"))
    }

    /// Each adds to `install` some variables that lead into the stage. Those that the Makefile is seen to use come first.
    pub fn ways(
        &self,
        host: &Host,
        checkout: &Path,
        stage: &Stage,
        install: &Command,
    ) -> Result<Vec<Command>> {
        let makefile = self.read(host, checkout, &[])?;
        let staged = |name: &str, path: &Path| (name.to_owned(), stage.path(path).display().to_string());
        let by_prefix = given_prefix(&stage.path(&self.prefix));
        let mut choices = Vec::new();
        match makefile.variables.expand("$(DESTDIR)").trim() {
            "" | "/" | UNKNOWN => {
                choices.push(vec![("DESTDIR".into(), stage.directory.display().to_string())])
            }
            // Some call the directory of their programs so, and take it from the prefix.
            _ if makefile
                .variables
                .raw("DESTDIR")
                .is_some_and(|raw| raw.to_lowercase().contains("prefix")) => {}
            own => choices.push(vec![staged("DESTDIR", &self.with_home(own))]),
        }
        choices.push(by_prefix.clone());

        // Others have a variable for each directory, or install into the home directory.
        let written = self.written(&makefile);
        let directories = self.directory_variables(&makefile, checkout);
        let mut by_directories = Vec::from_iter(directories.iter().map(|(name, path)| staged(name, path)));
        if let Some(home) =
            self.home.as_ref().filter(|home| written.iter().any(|path| path.starts_with(home)))
        {
            by_directories.push(staged("HOME", home));
        }
        if by_directories.iter().any(|variable| !by_prefix.contains(variable)) {
            choices.push(by_directories);
        }

        let mut ranked = Vec::new();
        for variables in choices {
            let marked = Vec::from_iter(variables.iter().map(|(name, _)| (name.clone(), MARK.to_owned())));
            let marked = self.read(host, checkout, &marked)?;
            let is_used = marked.recipe("install").unwrap_or_default().iter().any(|line| line.contains(MARK));
            let arguments = variables.iter().map(|(name, value)| format!("{name}={value}"));
            ranked.push((!is_used, install.clone().args(arguments)));
        }
        ranked.sort_by_key(|(is_unused, _)| *is_unused);
        let directories = self.expected_directories(host, stage, &written)?;
        Ok(ranked.into_iter().map(|(_, way)| after_making(&directories, way)).collect())
    }

    /// The paths outside the checkout that `install` is seen to write.
    fn written(&self, makefile: &Makefile) -> Vec<PathBuf> {
        let effects = Effects::of(&makefile.recipe("install").unwrap_or_default());
        effects.written.iter().filter_map(|word| self.system_path(word)).collect()
    }

    /// The path that a word of a recipe stands for, if that is a place to install in.
    pub fn system_path(&self, word: &str) -> Option<PathBuf> {
        let path = self.with_home(word);
        let home = self.home.as_deref().filter(|home| home.parent().is_some());
        let mut places = SYSTEM_DIRECTORIES.iter().map(Path::new).chain(home).chain([self.prefix.as_path()]);
        places.any(|place| path.starts_with(place)).then_some(path)
    }

    fn with_home(&self, word: &str) -> PathBuf {
        let inside =
            ["~", "$HOME", "${HOME}"].iter().find_map(|home| Path::new(word).strip_prefix(home).ok());
        match (&self.home, inside) {
            (Some(home), Some(inside)) => home.join(inside),
            _ => word.into(),
        }
    }

    /// A recipe may count on a directory that the machine has. A stage starts with those of the usual places alone.
    fn expected_directories(
        &self,
        host: &Host,
        stage: &Stage,
        written: &[PathBuf],
    ) -> Result<BTreeSet<PathBuf>> {
        let is_usual =
            |path: &Path| [&stage.prefix, Path::new("/usr")].iter().any(|place| path.starts_with(place));
        let mut directories = BTreeSet::new();
        for path in written.iter().filter(|path| !is_usual(path)) {
            for directory in path.ancestors().take(2) {
                if host.on_machine().is_directory(directory)? {
                    directories.insert(stage.path(directory));
                    break;
                }
            }
        }
        Ok(directories)
    }
}

/// The stage is emptied before each way, so each has to make them itself.
fn after_making(directories: &BTreeSet<PathBuf>, mut way: Command) -> Command {
    let quoted = directories.iter().filter_map(|path| shlex::try_quote(path.to_str()?).ok());
    let quoted = Vec::from_iter(quoted).join(" ");
    if !quoted.is_empty() {
        let script = format!("mkdir -p {quoted} && exec \"$@\"");
        let program = std::mem::replace(&mut way.program, "sh".into());
        way.args.splice(..0, ["-c".into(), script, "sh".into(), program]);
    }
    way
}
