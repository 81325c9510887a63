//! Where a project goes: `--prefix`, the active virtual environment, or one of its own.

use std::path::{Path, PathBuf};

use underlay_plugin_api::conventions::{self, PythonEnvironment};
use underlay_plugin_api::{Command, Error, FileChange, Host, Result, Target};

use crate::Supported;

pub struct Destination {
    environment: PythonEnvironment,
    /// Where its scripts are linked, unless the environment's own are on PATH.
    scripts: Option<PathBuf>,
}

impl Destination {
    pub fn choose(host: &Host, project: &str) -> Result<Supported<Self>> {
        let declared = host.declared::<String>(conventions::PYTHON_BINARY)?;
        let name = declared.as_deref().unwrap_or("python3");
        let Some(python) = host.find_program(name)? else {
            return Ok(Err(format!("`{name}` is not installed")));
        };
        // An active environment's `python3` is a link to its base, and may have no pip of its own.
        let python = if declared.is_some() { python } else { python.canonicalize().unwrap_or(python) };
        let has_pip = "import importlib.util as u; assert u.find_spec('ensurepip') or u.find_spec('pip')";
        if !host.probe(Command::new(&python).args(["-c", has_pip]).in_directory("/"))?.success {
            return Ok(Err(format!("`{name}` has neither pip nor ensurepip")));
        }
        let places = places(&host.target()?, project).ok_or_else(|| "HOME is not set".to_owned());
        Ok(places.map(|(path, scripts)| Self { environment: PythonEnvironment { python, path }, scripts }))
    }

    pub fn install(&self, host: &Host, checkout: &Path) -> Result {
        let pip: Command = host.request(conventions::PYTHON_ENVIRONMENT, &self.environment)?;
        host.run(pip.env("PIP_NO_INPUT", "1").arg("install").arg(checkout))?;
        let Some(scripts) = &self.scripts else { return Ok(()) };
        if host.target()?.is_dry_run {
            host.info(format!("The project's scripts would be linked in `{}`", scripts.display()));
            return Ok(());
        }
        let python = Command::new(self.environment.path.join("bin/python"));
        for name in host.query(python.args(["-I", "-c", include_str!("scripts.py")]).arg(checkout))?.lines() {
            let link = scripts.join(name);
            if link.exists() && !link.is_symlink() {
                return Err(Error::new(format!(
                    "`{}` is in the way of the project's script",
                    link.display()
                ))
                .hint("Remove it, or install with `--prefix`."));
            }
            host.change(link, FileChange::Link { to: self.environment.path.join("bin").join(name) })?;
        }
        Ok(())
    }
}

fn places(target: &Target, project: &str) -> Option<(PathBuf, Option<PathBuf>)> {
    let active = std::env::var_os("VIRTUAL_ENV").filter(|path| !path.is_empty());
    Some(match (&target.prefix, active) {
        (Some(prefix), _) => (prefix.join(PythonEnvironment::UNDER_PREFIX), Some(prefix.join("bin"))),
        (None, Some(active)) => (active.into(), None),
        (None, None) => {
            let local =
                if target.is_root { "/usr/local".into() } else { std::env::home_dir()?.join(".local") };
            (local.join("lib/underlay/venvs").join(project), Some(local.join("bin")))
        }
    })
}
