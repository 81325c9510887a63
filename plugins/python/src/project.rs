//! Tells from a checkout's files whether it is a Python project.

use std::path::Path;

use toml::{Table, Value};
use underlay_plugin_api::{Context, Host, Result};

use crate::{Supported, shell, source};

pub struct Project {
    /// The file that makes it one.
    pub file: &'static str,
    /// Fit to name a directory.
    pub name: String,
    settings: Value,
}

impl Project {
    pub fn read(host: &Host, checkout: &Path) -> Result<Supported<Self>> {
        let path = checkout.join("pyproject.toml");
        let text = host.read(&path)?;
        let table = text.as_deref().unwrap_or_default().parse::<Table>();
        let settings = Value::Table(table.context(|| format!("`{}` is not valid TOML", path.display()))?);
        let has = |key| at(&settings, key).is_some();
        let is_off = |key| at(&settings, key).and_then(Value::as_bool) == Some(false);

        let file = if is_off("tool.poetry.package-mode") || is_off("tool.uv.package") {
            return Ok(Err("pyproject.toml says that it is not a package".into()));
        } else if has("project.name") || has("build-system.build-backend") {
            "pyproject.toml"
        } else if host.read(checkout.join("setup.py"))?.is_some_and(|code| source::uses_setuptools(&code)) {
            "setup.py"
        } else if text.is_some() {
            return Ok(Err("pyproject.toml has only tool settings".into()));
        } else {
            return Ok(Err("no pyproject.toml, and no setup.py that builds a project".into()));
        };
        let declared =
            ["project.name", "tool.poetry.name"].iter().find_map(|key| at(&settings, key)?.as_str());
        let name = declared.or(checkout.file_name().and_then(|name| name.to_str())).unwrap_or("project");
        let name = name.to_lowercase().replace(|character: char| !character.is_ascii_alphanumeric(), "-");
        Ok(Ok(Self { file, name: format!("{name:-<1}"), settings }))
    }

    pub fn build_runs_make_install(&self, host: &Host, checkout: &Path) -> Result<bool> {
        for script in self.build_scripts() {
            if host.read(checkout.join(script))?.is_some_and(|code| source::runs_make_install(&code)) {
                return Ok(true);
            }
        }
        Ok(at(&self.settings, "tool.hatch.build").is_some_and(has_make_install_hook))
    }

    /// The Python files that the build backend runs.
    fn build_scripts(&self) -> Vec<String> {
        let text = |key| at(&self.settings, key).and_then(Value::as_str);
        let backend = text("build-system.build-backend").unwrap_or("setuptools");
        let module = backend.split(':').next().unwrap_or_default().replace('.', "/");
        let own_folders = at(&self.settings, "build-system.backend-path").and_then(Value::as_array);
        let own = own_folders
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .map(|folder| format!("{folder}/{module}.py"));
        let usual = match module.split('/').next() {
            Some("hatchling") => Some("hatch_build.py"),
            Some("pdm") => Some("pdm_build.py"),
            Some("poetry") => text("tool.poetry.build.script").or(text("tool.poetry.build")),
            _ => Some("setup.py"),
        };
        own.chain(usual.map(Into::into)).collect()
    }
}

fn at<'a>(settings: &'a Value, dotted_key: &str) -> Option<&'a Value> {
    dotted_key.split('.').try_fold(settings, |table, key| table.get(key))
}

fn has_make_install_hook(value: &Value) -> bool {
    match value {
        Value::String(line) => shell::runs_make_install(line),
        Value::Array(items) => items.iter().any(has_make_install_hook),
        Value::Table(table) => table.values().any(has_make_install_hook),
        _ => false,
    }
}
