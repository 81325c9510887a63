//! Where a project goes: `--prefix`, the active virtual environment, or one of its own.

use std::path::{Path, PathBuf};

use underlay_plugin_api::automatic;
use underlay_plugin_api::conventions::{self, PythonEnvironment};
use underlay_plugin_api::{Command, Error, FileChange, Host, Result};

use crate::Supported;

pub struct Destination {
    environment: PythonEnvironment,
    /// Where its scripts are linked, unless the environment's own are on PATH.
    scripts: Option<PathBuf>,
}

impl Destination {
    pub fn choose(host: &Host, project: &str) -> Result<Supported<Self>> {
        let declared = automatic::PYTHON.declared(host)?.map(|path| path.display().to_string());
        let name = declared.as_deref().unwrap_or("python3");
        let Some(python) = host.find_program(name)? else {
            return Ok(Err(format!("`{name}` is not installed")));
        };
        // An active environment's `python3` is a link to its base, and may have no pip of its own.
        let python = match host.on_target().info(&python)? {
            Some(info) if declared.is_none() => info.real_path,
            _ => python,
        };
        let has_pip = "import importlib.util as u; assert u.find_spec('ensurepip') or u.find_spec('pip')";
        if !host.probe(Command::new(&python).args(["-c", has_pip]).in_directory("/"))?.success {
            return Ok(Err(format!("`{name}` has neither pip nor ensurepip")));
        }
        let places = places(host, project)?.ok_or_else(|| "HOME is not set".to_owned());
        Ok(places.map(|Places { environment: path, scripts }| Self {
            environment: PythonEnvironment { python, path },
            scripts,
        }))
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
            if host.on_target().info(&link)?.is_some_and(|info| !info.is_link) {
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

struct Places {
    environment: PathBuf,
    scripts: Option<PathBuf>,
}

/// `None` for a user who has no home directory.
fn places(host: &Host, project: &str) -> Result<Option<Places>> {
    let target = host.target()?;
    if let Some(prefix) = target.prefix {
        let environment = prefix.join(PythonEnvironment::UNDER_PREFIX);
        return Ok(Some(Places { environment, scripts: Some(prefix.join("bin")) }));
    }
    if let Some(active) = host.on_target().variable("VIRTUAL_ENV")?.filter(|path| !path.is_empty()) {
        return Ok(Some(Places { environment: active.into(), scripts: None }));
    }
    let local = if target.is_root {
        Some("/usr/local".into())
    } else {
        host.on_target().home()?.map(|home| home.join(".local"))
    };
    Ok(local.map(|local| Places {
        environment: local.join("lib/underlay/venvs").join(project),
        scripts: Some(local.join("bin")),
    }))
}
