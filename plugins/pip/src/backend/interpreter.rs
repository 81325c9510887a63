//! A Python that can run on the machine, for a target whose own may not be installed.

use std::path::{Path, PathBuf};

use underlay_plugin_api::conventions::{self, WantedPackage};
use underlay_plugin_api::{Command, Error, Host, Result};

use crate::resolve::Python;

/// The user's settings for the machine's Python would mislead another one, and would leak into a build.
pub const PYTHON_VARIABLES: [&str; 5] =
    ["PYTHONHOME", "PYTHONPATH", "PYTHONPYCACHEPREFIX", "PYTHONSAFEPATH", "PYTHONWARNINGS"];

pub struct Interpreter {
    program: PathBuf,
    /// The dynamic loader with its options, if the program's libraries are not where it looks for them.
    loader: Vec<String>,
    /// Whether it is of another series than the target's.
    pub is_stand_in: bool,
}

impl Interpreter {
    pub fn installed(program: &Path) -> Self {
        Self { program: program.into(), loader: Vec::new(), is_stand_in: false }
    }

    /// The first of these that works: the target's own, the one that the lock brings, and the machine's of that series.
    /// A separate target may have a Python that its distribution lacks, and then the distribution's stands in.
    pub fn like(host: &Host, python: &Python) -> Result<Self> {
        let name = format!("python{}.{}", python.series.0, python.series.1);
        let own = || Ok(python.can_be_run.then(|| Self::installed(&python.path)));
        let unpacked = || Self::unpack(host, python, &name);
        let machines = || Ok(host.find_program(&name)?.map(|program| Self::installed(&program)));
        let stand_in = || {
            if !host.target()?.is_separate {
                return Ok(None);
            }
            Ok(Self::of_distribution(host, "python3", "")?.map(|found| Self { is_stand_in: true, ..found }))
        };
        let sources: [&dyn Fn() -> Result<Option<Self>>; 4] = [&own, &unpacked, &machines, &stand_in];

        let mut failure = Error::not_found(format!("no `{name}` can be run on this machine"));
        for source in sources {
            match source().and_then(|found| found.map(|found| found.checked(host, python)).transpose()) {
                Ok(Some(interpreter)) => return Ok(interpreter),
                Ok(None) => {}
                Err(error) if error.kind.is_outage() => {
                    return Err(error.context(format!("Cannot get `{name}`")));
                }
                Err(error) => failure = failure.because(error),
            }
        }
        Err(failure)
    }

    fn unpack(host: &Host, python: &Python, name: &str) -> Result<Option<Self>> {
        if let Some(fact) = python.relies_on.iter().find(|fact| !fact.files.is_empty())
            && !host.target()?.is_foreign()
        {
            // Such a program finds its libraries by paths that are relative to itself.
            let root = host.unpacked(&fact.files)?;
            return Ok(Some(Self::installed(&root.join("bin").join(name))));
        }
        Self::of_distribution(host, name, &python.version.to_string())
    }

    fn of_distribution(host: &Host, name: &str, version: &str) -> Result<Option<Self>> {
        let wanted = WantedPackage { name: name.into(), version: version.into() };
        let Some(root) = host.request::<Option<PathBuf>>(conventions::UNPACKED_PACKAGE, wanted)? else {
            return Ok(None);
        };
        let loader = loader_for(host, &root)?;
        Ok(Some(Self { program: root.join("usr/bin").join(name), loader, is_stand_in: false }))
    }

    /// A minimal Python lacks the modules that a build takes.
    fn checked(self, host: &Host, python: &Python) -> Result<Self> {
        let (major, minor) = python.series;
        let is_of_another_series = if self.is_stand_in {
            "False".into()
        } else {
            format!("sys.version_info[:2] != ({major}, {minor})")
        };
        let check = format!(
            "import sys, importlib.util as u; sys.exit({is_of_another_series} or not u.find_spec('venv'))"
        );
        host.query(self.command().args(["-c", &check])).map(|_| self)
    }

    /// Starts it apart from the user's packages, and keeps it from writing bytecode.
    pub fn command(&self) -> Command {
        let words = self.launcher();
        let command = match words.split_first() {
            Some((loader, rest)) => Command::new(loader).args(rest),
            None => Command::new(&self.program),
        };
        command.args(["-I", "-B"])
    }

    /// The words that start it, unless its own path is enough.
    pub fn launcher(&self) -> Vec<String> {
        let program = (!self.loader.is_empty()).then(|| self.program.display().to_string());
        self.loader.iter().cloned().chain(program).collect()
    }
}

/// A C library only works with its own loader, so that of an unpacked one comes first.
fn loader_for(host: &Host, root: &Path) -> Result<Vec<String>> {
    let multiarch = format!("lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders_under = |top: &Path| [top.join("usr").join(&multiarch), top.join(&multiarch)];
    let search_path = folders_under(root).map(|folder| folder.display().to_string()).join(":");
    for folder in
        folders_under(root).into_iter().chain(folders_under(Path::new("/"))).chain(["/lib64".into()])
    {
        let is_loader = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("ld-linux"))
        };
        if let Some(loader) = host.on_machine().list(folder)?.into_iter().find(is_loader) {
            return Ok(vec![loader.display().to_string(), "--library-path".into(), search_path]);
        }
    }
    Err(Error::not_found("this machine's dynamic loader is not in any usual place"))
}
