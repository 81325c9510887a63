//! Spells the user's `NAME=VALUE` options as a build backend expects them.

use std::collections::BTreeMap;

use underlay_plugin_api::{Context, Host, Result, Value, json};

use crate::project::Project;

const MESON_PYTHON_SETTINGS: [&str; 6] =
    ["setup-args", "compile-args", "install-args", "dist-args", "build-dir", "builddir"];
/// They pass over a setting that they do not know.
const DEAF_BACKENDS: [&str; 3] = ["setuptools", "flit_core", "hatchling"];

#[derive(Default)]
pub struct Options {
    /// The config settings. A name that is given several times has a list.
    pub settings: BTreeMap<String, Value>,
    pub variables: Vec<(String, String)>,
}

impl Options {
    pub fn for_backend(host: &Host, project: &Project, given: &[(String, String)]) -> Result<Self> {
        let backend = project.backend_package();
        let mut options = Self::default();
        let mut definitions = Vec::new();
        for (name, value) in given {
            let definition = format!("-D{name}={value}");
            // The backends' own settings have such marks, and CMake's variables do not.
            let is_plain = !name.contains(['.', '-']);
            match backend {
                "scikit_build_core" if is_plain => options.set(&format!("cmake.define.{name}"), value),
                "mesonpy" if !MESON_PYTHON_SETTINGS.contains(&name.as_str()) => {
                    options.set("setup-args", &definition);
                }
                "py_build_cmake" if is_plain && !["override", "local", "cross"].contains(&name.as_str()) => {
                    options.set("override", &format!("cmake.options.{name}={}", json!(value)));
                }
                _ if is_plain && project.cmake_variable().is_some() => definitions.push(definition),
                _ => {
                    if DEAF_BACKENDS.contains(&backend) && !name.starts_with("--") {
                        host.warn(format!(
                            "`{backend}` has no setting `{name}`, so the Python build may ignore it"
                        ));
                    }
                    options.set(name, value);
                }
            }
        }
        if let Some(variable) = project.cmake_variable().filter(|_| !definitions.is_empty()) {
            let mut words = Vec::from_iter(host.on_machine().variable(variable)?);
            for definition in definitions {
                // Many a setup.py splits at spaces and knows no quotes, so they are added only where they must be.
                let is_one_word =
                    !definition.contains(|mark: char| mark.is_whitespace() || "'\"\\".contains(mark));
                let quoted =
                    shlex::try_quote(&definition).context(|| "An option cannot be passed to CMake")?;
                words.push(if is_one_word { definition.clone() } else { quoted.into_owned() });
            }
            options.variables.push((variable.into(), words.join(" ")));
        }
        Ok(options)
    }

    fn set(&mut self, name: &str, value: &str) {
        let setting = self.settings.entry(name.into()).or_default();
        match setting {
            Value::Null => *setting = value.into(),
            Value::Array(values) => values.push(value.into()),
            first => *first = json!([first, value]),
        }
    }
}
