//! Where a project goes: `--prefix`, the active virtual environment, or one of its own.

use std::path::PathBuf;

use underlay_plugin_api::conventions::PythonEnvironment;
use underlay_plugin_api::{Host, Result, automatic};

use crate::Supported;
use crate::interpreter::Interpreter;

pub struct Destination {
    /// The Python that a new environment is based on.
    pub base: Interpreter,
    pub place: Place,
}

pub enum Place {
    /// An environment for this project alone.
    Own,
    /// The environment of `--prefix`, which pip sections use too.
    UnderPrefix(PathBuf),
    Active(PathBuf),
}

impl Place {
    /// The environment, if others install into it too.
    pub fn shared(&self) -> Option<&PathBuf> {
        match self {
            Self::Own => None,
            Self::UnderPrefix(path) | Self::Active(path) => Some(path),
        }
    }
}

impl Destination {
    pub fn choose(host: &Host) -> Result<Supported<Self>> {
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
        let Some(base) = Interpreter::with_pip(host, &python)? else {
            return Ok(Err(format!("`{name}` has neither pip nor ensurepip")));
        };
        let target = host.target()?;
        let place = if let Some(prefix) = target.prefix {
            Place::UnderPrefix(prefix.join(PythonEnvironment::UNDER_PREFIX))
        } else if let Some(active) = active_environment(host)? {
            Place::Active(active)
        } else if target.is_root || host.on_target().home()?.is_some() {
            Place::Own
        } else {
            return Ok(Err("HOME is not set".into()));
        };
        Ok(Ok(Self { base, place }))
    }
}

fn active_environment(host: &Host) -> Result<Option<PathBuf>> {
    let Some(path) = host.on_target().variable("VIRTUAL_ENV")?.filter(|path| !path.is_empty()) else {
        return Ok(None);
    };
    let path = host.target()?.base_directory.join(path);
    Ok(Some(host.on_target().info(&path)?.map_or(path, |info| info.real_path)))
}
