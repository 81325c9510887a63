//! Tells from a checkout's files, and from the programs at hand, whether a build system could install it.

use std::collections::VecDeque;
use std::path::Path;

use regex_lite::Regex;

use super::{BuildSystem, prefix_obstacle};
use crate::conventions::MAKE_INSTALL_RECIPE;
use crate::{Host, Result};

/// What these install is not the project.
const FOREIGN_FOLDERS: [&str; 14] = [
    "3rdparty",
    "deps",
    "examples",
    "extern",
    "external",
    "googletest",
    "gtest",
    "subprojects",
    "test",
    "tests",
    "third-party",
    "third_party",
    "thirdparty",
    "vendor",
];
const DEEPEST: usize = 5;
const MOST_FOLDERS: usize = 2000;

/// Beside one of these, a Makefile is generated or unfinished.
const BEFORE_MAKE: [&str; 5] = ["configure", "Makefile.am", "Makefile.in", "config.status", "CMakeCache.txt"];

/// Each has the words for the table of decisions.
pub enum Finding {
    Usable(String),
    Unusable(String),
}

pub fn examine(system: BuildSystem, host: &Host, checkout: &Path) -> Result<Finding> {
    match system {
        BuildSystem::Make => examine_make(host, checkout),
        BuildSystem::Configure => examine_configure(host, checkout),
        BuildSystem::CMake => Declarative {
            system,
            file: "CMakeLists.txt",
            project: r"(?i)\b(project|cmake_minimum_required)\s*\(",
            installs: r"(?im)^\s*\w*install\w*\s*\(",
            tools: &[&["cmake"], &["make", "ninja"]],
        }
        .examine(host, checkout),
        BuildSystem::Meson => Declarative {
            system,
            file: "meson.build",
            project: r"\bproject\s*\(",
            installs: r"\binstall\s*:\s*([^f\s]|f[^a])|\b(install_\w+|add_install_script|gettext)\s*\(|\binstall_dir\s*:",
            tools: &[&["meson"], &["ninja", "ninja-build", "samu"]],
        }
        .examine(host, checkout),
    }
}

fn examine_make(host: &Host, checkout: &Path) -> Result<Finding> {
    for name in BEFORE_MAKE {
        if read_file(host, &checkout.join(name))?.is_some() {
            return Ok(Finding::Unusable(format!("the Makefile depends on {name}")));
        }
    }
    let Some(recipe) = host.request::<Option<Vec<String>>>(MAKE_INSTALL_RECIPE, checkout)? else {
        return Ok(Finding::Unusable("no Makefile with an `install` target".into()));
    };
    let another = Regex::new(r"(^|[\s;&(])(cmake|meson|ninja|\./configure)\s")?;
    if recipe.iter().any(|line| another.is_match(line)) {
        return Ok(Finding::Unusable("the Makefile only runs another build system".into()));
    }
    with_tools(host, "the Makefile has an `install` target", &[&["make"]])
}

fn examine_configure(host: &Host, checkout: &Path) -> Result<Finding> {
    let has = |name: &str| host.on_machine().exists(checkout.join(name));
    let script = read_file(host, &checkout.join("configure"))?;
    let source = match read_file(host, &checkout.join("configure.ac"))? {
        Some(text) => Some(text),
        None => read_file(host, &checkout.join("configure.in"))?,
    };
    let Some(text) = source.as_ref().or(script.as_ref()) else {
        return Ok(Finding::Unusable("no configure or configure.ac".into()));
    };
    if source.is_none() && has("CMakeLists.txt")? && Regex::new(r"(?im)^[^#]*?\bcmake.*-D")?.is_match(text) {
        return Ok(Finding::Unusable("configure only runs CMake".into()));
    }
    // R packages and others have a script of this name that has nothing to do with make.
    let writes_makefile =
        has("Makefile.in")? || has("Makefile.am")? || text.to_lowercase().contains("makefile");
    let has_makefile = has("Makefile")? || has("GNUmakefile")? || has("makefile")?;
    let sets_up_makefile = has_makefile && Regex::new(r"(?i)prefix|config\.\w|\.mk\b|\$@")?.is_match(text);
    if !writes_makefile && !sets_up_makefile {
        return Ok(Finding::Unusable("configure sets up no Makefile".into()));
    }
    if let Some(obstacle) = host.target()?.prefix.as_deref().and_then(prefix_obstacle) {
        return Ok(Finding::Unusable(obstacle.into()));
    }
    if script.is_some() {
        return with_tools(host, "configure sets up a Makefile", &[&["make"]]);
    }
    let mut tools: Vec<&[&str]> = vec![&["make"], &["autoreconf"]];
    if text.contains("AM_INIT_AUTOMAKE") {
        tools.push(&["automake"]);
    }
    if text.contains("LT_INIT") || text.contains("_PROG_LIBTOOL") {
        tools.push(&["libtoolize"]);
    }
    with_tools(host, "configure.ac makes a configure script", &tools)
}

/// A build system whose files say what is installed.
struct Declarative {
    system: BuildSystem,
    file: &'static str,
    /// The pattern of what only the top file of a project has.
    project: &'static str,
    installs: &'static str,
    tools: &'static [&'static [&'static str]],
}

impl Declarative {
    fn examine(&self, host: &Host, checkout: &Path) -> Result<Finding> {
        let file = self.file;
        let Some(top) = read_file(host, &checkout.join(file))? else {
            return Ok(Finding::Unusable(format!("no {file}")));
        };
        let top = without_comments(&top);
        if !Regex::new(self.project)?.is_match(&top) {
            return Ok(Finding::Unusable(format!("{file} is only a part of a project")));
        }
        let installs = Regex::new(self.installs)?;
        let has_install =
            |text: &str| text.split_inclusive(")\n").any(|call| may_install(call) && installs.is_match(call));
        if !has_install(&top) && !has_install(&text(self.system, host, checkout)?) {
            return Ok(Finding::Unusable(format!("{file} installs nothing")));
        }
        with_tools(host, &format!("{file} installs a project"), self.tools)
    }
}

/// A regular expression takes long over a large project.
fn may_install(text: &str) -> bool {
    ["install", "INSTALL", "Install", "gettext"].iter().any(|word| text.contains(word))
}

/// Any program of each list will do.
fn with_tools(host: &Host, found: &str, tools: &[&[&str]]) -> Result<Finding> {
    for alternatives in tools {
        let mut is_present = false;
        for name in *alternatives {
            is_present = is_present || host.find_program(name)?.is_some();
        }
        if !is_present {
            return Ok(Finding::Unusable(format!("{found}, but `{}` is not on PATH", alternatives[0])));
        }
    }
    Ok(Finding::Usable(found.into()))
}

pub fn text(system: BuildSystem, host: &Host, checkout: &Path) -> Result<String> {
    let is_wanted = |name: &str| match system {
        BuildSystem::Make => {
            name.to_lowercase().contains("makefile") || name.ends_with(".mk") || name.ends_with(".mak")
        }
        BuildSystem::Configure => name == "configure",
        BuildSystem::CMake => {
            name == "CMakeLists.txt" || (name.ends_with(".cmake") && name != "cmake_install.cmake")
        }
        BuildSystem::Meson => name == "meson.build",
    };
    let mut text = String::new();
    let mut pending = VecDeque::from([(checkout.to_owned(), 0)]);
    for _ in 0..MOST_FOLDERS {
        let Some((folder, depth)) = pending.pop_front() else { break };
        let entries = host.list(folder)?;
        if depth > 0 && entries.iter().any(|path| path.ends_with("CMakeCache.txt")) {
            continue;
        }
        for path in entries {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let is_foreign = name.starts_with('.') || FOREIGN_FOLDERS.contains(&name.to_lowercase().as_str());
            // Each question to the host has its price, and a name such as `main.c` is no folder's.
            let is_source =
                name.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic));
            if is_wanted(&name) {
                text += &without_comments(&read_file(host, &path)?.unwrap_or_default());
            } else if depth < DEEPEST && !is_foreign && !is_source && host.on_machine().is_directory(&path)? {
                pending.push_back((path, depth + 1));
            }
        }
    }
    Ok(text)
}

fn without_comments(text: &str) -> String {
    text.lines().filter(|line| !line.trim_start().starts_with('#')).flat_map(|line| [line, "\n"]).collect()
}

/// `None` for a folder too. Bytes that are not UTF-8 are replaced.
pub fn read_file(host: &Host, path: &Path) -> Result<Option<String>> {
    let machine = host.on_machine();
    if !machine.info(path)?.is_some_and(|info| info.is_file) {
        return Ok(None);
    }
    Ok(Some(String::from_utf8_lossy(&machine.bytes(path)?).trim_start_matches('\u{feff}').replace('\r', "")))
}
