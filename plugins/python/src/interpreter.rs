//! Runs pip and our scripts in a Python, which need not have a pip of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use underlay_plugin_api::build_system::forbids_downloads;
use underlay_plugin_api::{Command, Context, Error, Host, Result};

#[derive(Clone)]
pub struct Interpreter {
    pub program: PathBuf,
    /// A directory or a wheel that pip can be imported from.
    pip_home: PathBuf,
    /// Directories that come before its own packages.
    pub extra_sites: Vec<PathBuf>,
}

/// What a Python has installed, and how that meets some requirements.
#[derive(Deserialize)]
pub struct Survey {
    /// Such as `3.11`.
    pub version: String,
    pub sites: Vec<PathBuf>,
    /// Where pip installs.
    pub own_site: PathBuf,
    /// By normalized name.
    pub distributions: BTreeMap<String, Distribution>,
    /// The installed names that the requirements lead to.
    pub needed: BTreeSet<String>,
    pub unmet: Vec<String>,
}

#[derive(Deserialize)]
pub struct Distribution {
    pub version: String,
    pub site: PathBuf,
    /// Its `.dist-info` or `.egg-info`.
    pub metadata: PathBuf,
    pub installer: String,
    /// Whether `setup.py install` or `develop` made it.
    pub is_egg: bool,
    /// Whether someone asked pip for it by name.
    pub is_requested: bool,
    /// The installed names that it leads to.
    pub needs: BTreeSet<String>,
    /// The names that it asks for itself, and that are not installed.
    pub lacks: BTreeSet<String>,
}

impl Survey {
    /// The distributions in the environment itself.
    pub fn own(&self) -> impl Iterator<Item = (&String, &Distribution)> {
        self.distributions.iter().filter(|(_, distribution)| distribution.site == self.own_site)
    }
}

impl Interpreter {
    /// `None` if it has neither pip nor ensurepip.
    pub fn with_pip(host: &Host, program: &Path) -> Result<Option<Self>> {
        let found = host.probe(script(program, include_str!("scripts/find_pip.py")))?;
        let pip_home = found.stdout.lines().last().filter(|_| found.success);
        Ok(pip_home.map(|home| Self {
            program: program.into(),
            pip_home: home.into(),
            extra_sites: Vec::new(),
        }))
    }

    /// A virtual environment's Python, with its own pip or else that of `base`.
    pub fn of_environment(host: &Host, environment: &Path, base: &Path) -> Result<Self> {
        let program = python_in(environment);
        if let Some(own) = Self::with_pip(host, &program)? {
            return Ok(own);
        }
        let lacking = || Error::new(format!("`{}` has neither pip nor ensurepip", program.display()));
        Ok(Self::with_pip(host, base)?.ok_or_else(lacking)?.lend_pip_to(environment))
    }

    pub fn lend_pip_to(&self, environment: &Path) -> Self {
        Self { program: python_in(environment), pip_home: self.pip_home.clone(), extra_sites: Vec::new() }
    }

    /// Makes an environment with nothing in it, which takes a fraction of the time of one with pip.
    pub fn make_empty_environment(&self, host: &Host, path: &Path) -> Result<Self> {
        host.run(Command::new(&self.program).args(["-I", "-B", "-m", "venv", "--without-pip"]).arg(path))?;
        Ok(self.lend_pip_to(path))
    }

    /// A lent pip also sees the packages beside it, so this is only for work that ignores what is installed.
    pub fn pip_install(&self, host: &Host) -> Result<Command> {
        let pip = Command::new(&self.program).arg(self.pip_home.join("pip"));
        Ok(pip_install(host, pip)?.args(["--ignore-installed", "--no-compile", "--no-warn-conflicts"]))
    }

    pub fn survey(&self, host: &Host, requirements: &[String]) -> Result<Survey> {
        let code = include_str!("scripts/survey_environment.py");
        let survey = Command::new(&self.program).args(["-s", "-B", "-c", code]).arg(&self.pip_home);
        let survey = survey.args(requirements).env("PYTHONPATH", search_path(&self.extra_sites));
        read_answer(&host.query(survey.in_directory("/"))?)
    }
}

pub fn python_in(environment: &Path) -> PathBuf {
    environment.join("bin/python")
}

/// One of our scripts, out of reach of the working directory and of `PYTHONPATH`.
pub fn script(python: &Path, code: &str) -> Command {
    Command::new(python).args(["-I", "-B", "-c", code]).in_directory("/")
}

/// The same as a file, for a command that is shown.
pub fn script_file(host: &Host, python: &Path, name: &str, code: &str) -> Result<Command> {
    Ok(Command::new(python).arg("-B").arg(host.temp_file(name, code)?))
}

/// A script's last line.
pub fn read_answer<T: DeserializeOwned>(output: &str) -> Result<T> {
    serde_json::from_str(output.lines().last().unwrap_or_default()).context(|| "Cannot read Python's answer")
}

pub fn search_path(directories: &[PathBuf]) -> String {
    Vec::from_iter(directories.iter().map(|directory| directory.to_string_lossy())).join(":")
}

/// `pip install`, which leaves nothing behind but what it installs, and keeps to `--offline`.
pub fn pip_install(host: &Host, pip: Command) -> Result<Command> {
    let target = host.target()?;
    let pip = leaving_no_traces(host, pip)?.without_env(["PYTHONPATH"]).in_directory("/");
    Ok(pip
        .args([
            "install",
            "--no-input",
            "--disable-pip-version-check",
            "--no-warn-script-location",
            "--no-user",
        ])
        .args(target.is_offline.then_some("--no-index"))
        .args((!target.keeps_cache || target.is_locked).then_some("--no-cache-dir")))
}

/// Keeps a Python from compiling what it imports, and with a source date from ordering sets by chance.
pub fn leaving_no_traces(host: &Host, python: Command) -> Result<Command> {
    let python = python.env("PYTHONDONTWRITEBYTECODE", "1");
    Ok(if host.target()?.source_date.is_some() { python.env("PYTHONHASHSEED", "0") } else { python })
}

/// Runs a pip that has to fetch `unmet` for `whom`, and says so where the network is not to be counted on.
pub fn fetch(host: &Host, pip: Command, whom: &str, unmet: &[String]) -> Result {
    if unmet.is_empty() || !forbids_downloads(host)? {
        return host.run(pip);
    }
    let lack = format!("{whom} needs `{}`, which is not installed", unmet.join("`, `"));
    let advice = "List what it needs in an earlier pip or apt phase.";
    if !host.target()?.is_offline {
        host.warn(format!("{lack}. The lockfile does not pin what pip fetches for it. {advice}"));
    }
    host.run(pip).map_err(|error| error.context(format!("{lack} and cannot be fetched")).hint(advice))
}
