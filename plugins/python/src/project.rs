//! Tells from a checkout's files whether it is a Python project.

use std::path::Path;

use toml::{Table, Value};
use underlay_plugin_api::{Context, Host, Result};

use crate::wheel::normal_name;
use crate::{Supported, shell, source};

const DEFAULT_BACKEND: &str = "setuptools.build_meta:__legacy__";

pub struct Project {
    /// The file that makes it one.
    pub file: &'static str,
    /// Normalized, as far as the files tell. Only the build knows for sure.
    pub name: String,
    pub has_pyproject: bool,
    /// The Python files that the build backend runs.
    pub build_code: Vec<String>,
    settings: Value,
    setup_cfg: String,
}

impl Project {
    pub fn read(host: &Host, checkout: &Path) -> Result<Supported<Self>> {
        let path = checkout.join("pyproject.toml");
        let text = host.read(&path)?;
        let table = text.as_deref().unwrap_or_default().parse::<Table>();
        let settings = Value::Table(table.context(|| format!("`{}` is not valid TOML", path.display()))?);
        let has = |key| at(&settings, key).is_some();
        let is_off = |key| at(&settings, key).and_then(Value::as_bool) == Some(false);
        let setup_py = host.read(checkout.join("setup.py"))?.unwrap_or_default();
        let setup_cfg = host.read(checkout.join("setup.cfg"))?.unwrap_or_default();

        // Beside a backend, uv's setting only keeps it from building the project for development.
        let is_only_for_uv = is_off("tool.uv.package") && !has("build-system.build-backend");
        let file = if is_off("tool.poetry.package-mode") || is_only_for_uv {
            return Ok(Err("pyproject.toml says that it is not a package".into()));
        } else if has("project.name") || has("build-system.build-backend") {
            "pyproject.toml"
        } else if source::uses_setuptools(&setup_py) {
            "setup.py"
        } else if name_in_setup_cfg(&setup_cfg).is_some() {
            "setup.cfg"
        } else if text.is_some() {
            return Ok(Err("pyproject.toml has only tool settings".into()));
        } else {
            return Ok(Err("no pyproject.toml, and no setup.py that builds a project".into()));
        };
        let declared =
            ["project.name", "tool.poetry.name"].iter().find_map(|key| at(&settings, key)?.as_str());
        let declared =
            declared.or_else(|| name_in_setup_cfg(&setup_cfg)).or_else(|| source::declared_name(&setup_py));
        let name =
            normal_name(declared.or(checkout.file_name().and_then(|name| name.to_str())).unwrap_or_default());

        let mut project =
            Self { file, name, has_pyproject: text.is_some(), build_code: Vec::new(), settings, setup_cfg };
        for script in project.build_scripts() {
            project.build_code.extend(host.read(checkout.join(script))?);
        }
        Ok(Ok(project))
    }

    pub fn backend(&self) -> &str {
        self.text("build-system.build-backend").unwrap_or(DEFAULT_BACKEND)
    }

    /// The backend's top-level package.
    pub fn backend_package(&self) -> &str {
        self.backend().split(['.', ':']).next().unwrap_or_default()
    }

    pub fn backend_path(&self) -> Vec<String> {
        self.texts("build-system.backend-path").unwrap_or_default()
    }

    pub fn build_requirements(&self) -> Vec<String> {
        // An older setuptools passes over `[project]`, and builds an empty wheel.
        let setuptools =
            if at(&self.settings, "project").is_some() { "setuptools>=61" } else { "setuptools>=40.8" };
        self.texts("build-system.requires").unwrap_or_else(|| vec![setuptools.into()])
    }

    /// The environment variable from which its setup.py takes arguments for CMake.
    pub fn cmake_variable(&self) -> Option<&'static str> {
        let mentions = |word| self.build_code.iter().any(|code| source::mentions(code, word));
        if mentions("skbuild") {
            return Some("SKBUILD_CONFIGURE_OPTIONS");
        }
        mentions("CMAKE_ARGS").then_some("CMAKE_ARGS")
    }

    /// Whether it has to ask its CMake or Meson build for the Python part, which is then an option of that build.
    pub fn switches_python_on(&self) -> bool {
        let keys = ["tool.scikit-build.cmake", "tool.py-build-cmake.cmake", "tool.meson-python.args"];
        let settings = keys.iter().filter_map(|key| at(&self.settings, key)).map(Value::to_string);
        let code = self.build_code.iter().flat_map(|code| code.lines().filter(|line| line.contains("-D")));
        settings.chain(code.map(Into::into)).any(|text| {
            let text = text.to_lowercase().replace([' ', '"', '\''], "");
            text.split([',', '{', '[']).filter_map(|setting| setting.split_once('=')).any(|(name, value)| {
                ["python", "pybind", "binding"].iter().any(|word| name.contains(word))
                    && ["on", "true", "enabled", "1"].iter().any(|on| value.starts_with(on))
            })
        })
    }

    pub fn has_commands(&self) -> bool {
        let in_code =
            |code: &String| ["entry_points", "scripts"].iter().any(|word| source::mentions(code, word));
        ["project.scripts", "project.gui-scripts"].iter().any(|key| at(&self.settings, key).is_some())
            || self.setup_cfg.contains("console_scripts")
            || self.build_code.iter().any(in_code)
    }

    pub fn build_runs_make_install(&self) -> bool {
        self.build_code.iter().any(|code| source::runs_make_install(code))
            || at(&self.settings, "tool.hatch.build").is_some_and(has_make_install_hook)
    }

    fn build_scripts(&self) -> Vec<String> {
        let module = self.backend().split(':').next().unwrap_or_default().replace('.', "/");
        let own = self.backend_path().into_iter().map(|folder| format!("{folder}/{module}.py"));
        let usual = match self.backend_package() {
            "hatchling" => Some("hatch_build.py"),
            "pdm" => Some("pdm_build.py"),
            "poetry" => self.text("tool.poetry.build.script").or(self.text("tool.poetry.build")),
            _ => Some("setup.py"),
        };
        own.chain(usual.map(Into::into)).collect()
    }

    fn text(&self, dotted_key: &str) -> Option<&str> {
        at(&self.settings, dotted_key)?.as_str()
    }

    fn texts(&self, dotted_key: &str) -> Option<Vec<String>> {
        let items = at(&self.settings, dotted_key)?.as_array()?;
        Some(items.iter().filter_map(Value::as_str).map(Into::into).collect())
    }
}

fn name_in_setup_cfg(text: &str) -> Option<&str> {
    let section = text.lines().skip_while(|line| line.trim() != "[metadata]").skip(1);
    let mut settings =
        section.take_while(|line| !line.starts_with('[')).filter_map(|line| line.split_once(['=', ':']));
    settings.find(|(key, _)| key.trim_end() == "name").map(|(_, name)| name.trim())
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
