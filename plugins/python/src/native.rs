//! Tells whose checkout it is, where a Python project stands beside CMake, Meson or `configure`.

use std::path::Path;

use underlay_plugin_api::{Host, Result};

use crate::project::Project;
use crate::wheel::normal_name;
use crate::{shell, source};

const BUILD_FILES: [&str; 5] = ["CMakeLists.txt", "meson.build", "configure.ac", "configure.in", "configure"];
/// The packages of the backends that run one of them.
const DRIVING_BACKENDS: [&str; 4] = ["scikit_build_core", "mesonpy", "py_build_cmake", "cmeel"];
/// What a build file has if its product is a Python module.
const MODULE_MARKS: [&str; 9] = [
    "pybind11_add_module",
    "nanobind_add_module",
    "python_add_library",
    "python3_add_library",
    "catkin_python_setup",
    ".extension_module(",
    ".install_sources(",
    ".find_installation(",
    "am_path_python",
];
const BINDING_FOLDERS: [&str; 4] = ["python", "bindings", "swig", "wrappers"];
const SIDE_NAMES: [&str; 7] = ["scripts", "tools", "tooling", "docs", "tests", "dev", "bindings"];

pub enum Relation {
    /// There is no other build, or it installs something else.
    Apart,
    /// The other build makes nothing that the Python install does not. It holds the reason.
    Covers(String),
    /// The Python project is a side of the other. It holds the reason.
    Secondary(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advice {
    Python,
    Native,
}

pub fn relation(host: &Host, checkout: &Path, project: &Project) -> Result<Relation> {
    let mut found = None;
    for name in BUILD_FILES {
        if let Some(text) = host.read(checkout.join(name))? {
            found = Some((name, text.to_lowercase()));
            break;
        }
    }
    let Some((file, text)) = found else { return Ok(Relation::Apart) };
    let is_driven = DRIVING_BACKENDS.contains(&project.backend_package())
        || project.build_code.iter().any(|code| source::runs_native_build(code));
    let covers = |reason: String| Ok(Relation::Covers(reason));
    let driven = || covers(format!("its build runs {file}"));

    // A source distribution is published for pip.
    if host.on_machine().exists(checkout.join("PKG-INFO"))? {
        return if is_driven {
            driven()
        } else {
            covers(format!("{file} is part of its source distribution"))
        };
    }
    let advice = instructions(host, checkout, project)?;
    let is_native_first = advice.first() == Some(&Advice::Native);
    let secondary =
        || Ok(Relation::Secondary(format!("{} is only for bindings or tools beside {file}", project.file)));
    if is_driven {
        return if is_native_first && project.switches_python_on() { secondary() } else { driven() };
    }
    if advice.first() == Some(&Advice::Python) {
        return covers(format!("its instructions give pip and not {file}"));
    }
    if is_native_first {
        return secondary();
    }
    let is_accessory = is_accessory(host, checkout, project)?;
    let mut code = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    // What is indented is under a condition, as optional bindings are.
    let is_for_module =
        |line: &str| !line.starts_with([' ', '\t']) && MODULE_MARKS.iter().any(|mark| line.contains(mark));
    if !is_accessory && code.any(is_for_module) {
        return covers(format!("{file} builds the same modules"));
    }
    let has_extensions = project.build_code.iter().any(|code| source::mentions(code, "ext_modules"));
    let installs = file.starts_with("configure") || text.contains("install");
    if installs && (is_accessory || has_extensions) && !project.has_commands() {
        secondary()
    } else {
        Ok(Relation::Apart)
    }
}

/// Whether its name, or the place of its modules, says that it serves something else.
fn is_accessory(host: &Host, checkout: &Path, project: &Project) -> Result<bool> {
    for folder in BINDING_FOLDERS {
        if host.on_machine().is_directory(checkout.join(folder))? {
            return Ok(true);
        }
    }
    Ok(project.name.rsplit_once('-').is_some_and(|(_, last)| SIDE_NAMES.contains(&last)))
}

/// The ways to install that the README and then INSTALL give, in their order.
fn instructions(host: &Host, checkout: &Path, project: &Project) -> Result<Vec<Advice>> {
    let files = host.list(checkout)?;
    let mut advice = Vec::new();
    for stem in ["readme", "install", "building"] {
        for path in
            files.iter().filter(|path| path.file_stem().is_some_and(|name| name.eq_ignore_ascii_case(stem)))
        {
            let text = host.read(path)?.unwrap_or_default();
            advice.extend(text.lines().flat_map(|line| advice_in(line, &project.name)));
        }
    }
    Ok(advice)
}

/// A command is a line of its own, or stands in backticks.
pub fn advice_in(line: &str, project: &str) -> Vec<Advice> {
    let spans = line.split('`').map(|span| span.trim_start_matches([' ', '\t', '$', '%', '>']));
    spans.flat_map(shell::commands).filter_map(|words| advice_of(&words, project)).collect()
}

fn advice_of(words: &[String], project: &str) -> Option<Advice> {
    let words = Vec::from_iter(words.iter().map(String::as_str));
    let is_project = |word: &&str| {
        let name = word.split(['[', '=']).next().unwrap_or_default();
        matches!(name, "." | "./") || name.starts_with("git+") || normal_name(name) == project
    };
    let is_python = |word: &str| word.starts_with("python");
    match words[..] {
        [python, "setup.py", "install", ..] if is_python(python) => Some(Advice::Python),
        ["pip" | "pip3" | "pipx", "install", ref rest @ ..]
        | [_, "-m", "pip", "install", ref rest @ ..]
        | ["uv", "pip" | "tool", "install", ref rest @ ..] => {
            rest.iter().any(is_project).then_some(Advice::Python)
        }
        ["./configure" | "../configure" | "./autogen.sh", ..]
        | ["make" | "ninja" | "meson", "install", ..]
        | ["meson", "setup" | "build" | "builddir" | "_build", ..] => Some(Advice::Native),
        ["cmake", argument, ..] if argument.starts_with(['-', '.']) => Some(Advice::Native),
        _ => None,
    }
}
