//! Which Python a phase installs into, and virtual environments for whoever asks.

use std::path::{Path, PathBuf};

use underlay_plugin_api::conventions::{self, PipTool, PythonEnvironment};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Command, Error, Host, Provider, Result, automatic};

use crate::resolve::settings::Settings;

/// The Python that packages go into: the declared one, or a virtual environment based on it.
pub enum Environment {
    Declared(PathBuf),
    Virtual(PythonEnvironment),
}

impl Environment {
    pub fn of(host: &Host, cell: Option<&str>) -> Result<Self> {
        let (python, target) = (automatic::PYTHON.path(host)?, host.target()?);
        let under_prefix = target.prefix.as_ref().map(|prefix| prefix.join(PythonEnvironment::UNDER_PREFIX));
        Ok(match cell.map(|name| target.cell(name)).or(under_prefix) {
            Some(path) => Self::Virtual(PythonEnvironment { python, path }),
            None => Self::Declared(python),
        })
    }

    /// The declared Python.
    pub fn base(&self) -> &Path {
        match self {
            Self::Declared(python) | Self::Virtual(PythonEnvironment { python, .. }) => python,
        }
    }

    /// The Python that sees this environment's packages.
    pub fn python(&self) -> PathBuf {
        match self {
            Self::Declared(python) => python.clone(),
            Self::Virtual(environment) => interpreter(environment),
        }
    }

    /// Python's `sys.prefix`.
    pub fn prefix(&self) -> &Path {
        match self {
            Self::Declared(python) => python.ancestors().nth(2).unwrap_or(Path::new("/usr")),
            Self::Virtual(environment) => &environment.path,
        }
    }

    /// The directories under which another package manager would install into this very Python.
    pub fn shared_roots(&self, host: &Host) -> Result<Vec<PathBuf>> {
        let Self::Declared(python) = self else { return Ok(Vec::new()) };
        let mut roots = vec![self.prefix().to_owned()];
        // The program may be a link to a Python elsewhere. A virtual environment's is too, and shares nothing.
        if let Some(program) = host.on_target().find_program(python)?
            && !host.on_target().exists(program.with_file_name("../pyvenv.cfg"))?
            && let Some(info) = host.on_target().info(program)?
        {
            roots.extend(info.real_path.ancestors().nth(2).map(Into::into));
        }
        Ok(roots)
    }

    /// The command that runs pip here. It makes the environment if need be.
    pub fn pip(&self, host: &Host) -> Result<Command> {
        match self {
            Self::Declared(python) => Ok(pip_of(python)),
            Self::Virtual(environment) => host.request(conventions::PYTHON_ENVIRONMENT, environment),
        }
    }

    /// The same for a locked install. An automatic Python needs no ensurepip, if the lockfile has its pip.
    pub fn pip_for(&self, host: &Host, locked: &[LockedPackage]) -> Result<Command> {
        let has_pip = locked.iter().any(|package| package.name == "pip");
        match self {
            Self::Virtual(environment) if has_pip && is_automatic(host)? => {
                if !is_made(host, environment)? {
                    host.run(venv_of(environment).arg("--without-pip").arg(&environment.path))?;
                }
                pip_in(host, environment)
            }
            _ => self.pip(host),
        }
    }

    /// The command that runs pip here, or `None` if the environment has not been made.
    pub fn existing_pip(&self, host: &Host) -> Result<Option<Command>> {
        match self {
            Self::Declared(python) => Ok(Some(pip_of(python))),
            Self::Virtual(environment) if host.on_target().exists(interpreter(environment))? => {
                pip_in(host, environment).map(Some)
            }
            Self::Virtual(_) => Ok(None),
        }
    }

    /// Whether the system has marked this Python as its own (PEP 668).
    fn is_externally_managed(&self, host: &Host) -> Result<bool> {
        if matches!(self, Self::Virtual(_)) {
            return Ok(false);
        }
        for library in host.on_target().list(self.prefix().join("lib"))? {
            if host.on_target().exists(library.join("EXTERNALLY-MANAGED"))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// pip's own settings here.
    pub fn settings(&self, host: &Host) -> Result<Settings> {
        Settings::read(host, Some(self.prefix()))
    }

    /// Runs an installer. If it fails in a Python that the system guards, the error says what lifts the guard.
    pub fn run_installer(&self, host: &Host, command: Command) -> Result {
        let may_break = command.args.iter().any(|arg| arg == "--break-system-packages");
        let Err(error) = host.run(command) else { return Ok(()) };
        // Whatever goes wrong in this look must not hide the installer's own error.
        let is_guarded = self.is_externally_managed(host).unwrap_or(false);
        if may_break || !is_guarded || self.settings(host)?.is_on("break-system-packages") {
            return Err(error);
        }
        Err(error.hint(
            "The system manages this Python. Set `tools.pip.needs_break_system_packages`, or use a `cell`.",
        ))
    }

    /// What `pip install` needs to be allowed to install here.
    pub fn install_flags(&self, host: &Host) -> Result<Option<&'static str>> {
        let needs_it = host
            .declared::<PipTool>(conventions::PIP_TOOL)?
            .is_some_and(|pip| pip.needs_break_system_packages)
            || is_automatic(host)? && self.is_externally_managed(host)?;
        Ok((needs_it && matches!(self, Self::Declared(_))).then_some("--break-system-packages"))
    }
}

/// Whether the file leaves its Python and its pip to us.
pub fn is_automatic(host: &Host) -> Result<bool> {
    Ok(automatic::PYTHON.origin(host)?.is_some())
}

fn pip_of(python: &Path) -> Command {
    Command::new(python).args(["-m", "pip"])
}

fn interpreter(environment: &PythonEnvironment) -> PathBuf {
    environment.path.join("bin/python")
}

/// An environment without a pip of its own borrows its base's.
fn pip_in(host: &Host, environment: &PythonEnvironment) -> Result<Command> {
    if host.on_target().exists(environment.path.join("bin/pip"))? {
        Ok(pip_of(&interpreter(environment)))
    } else {
        Ok(pip_of(&environment.python).arg("--python").arg(interpreter(environment)))
    }
}

pub struct VirtualEnvironments;

impl Provider for VirtualEnvironments {
    type Args = PythonEnvironment;
    type Receipt = PythonEnvironment;
    type Answer = Command;
    const CAPABILITY: &'static str = conventions::PYTHON_ENVIRONMENT;

    fn prepare(&self, _host: &Host, environment: PythonEnvironment) -> Result<PythonEnvironment> {
        Ok(environment)
    }

    fn provide(&self, host: &Host, environment: &PythonEnvironment) -> Result<Command> {
        if is_made(host, environment)? {
            return pip_in(host, environment);
        }
        let create = venv_of(environment);
        if host.target()?.is_dry_run || has_module(host, environment, "ensurepip")? {
            host.run(create.arg(&environment.path))?;
            return Ok(pip_of(&interpreter(environment)));
        }
        // Debian ships ensurepip apart from Python, in python3-venv.
        if !has_module(host, environment, "pip")? {
            return Err(Error::new(format!(
                "`{}` has neither pip nor ensurepip",
                environment.python.display()
            ))
            .hint("Install `python3-venv` or `python3-pip` first."));
        }
        host.run(create.arg("--without-pip").arg(&environment.path))?;
        pip_in(host, environment)
    }
}

fn venv_of(environment: &PythonEnvironment) -> Command {
    Command::new(&environment.python).args(["-m", "venv"])
}

/// venv writes `activate` last, so an environment that a crash cut short is made again.
fn is_made(host: &Host, environment: &PythonEnvironment) -> Result<bool> {
    let target = host.on_target();
    Ok(target.exists(environment.path.join("bin/activate"))? && target.exists(interpreter(environment))?)
}

fn has_module(host: &Host, environment: &PythonEnvironment, module: &str) -> Result<bool> {
    Ok(host
        .probe(Command::new(&environment.python).args(["-c", &format!("import {module}")]).in_directory("/"))?
        .success)
}
