//! Builds a project's wheel in a copy of its checkout.
//!
//! We call the backend ourselves. The pip of many systems cannot pass it several settings, and no pip
//! can take some tools from what is installed and fetch the rest.

use std::path::{Path, PathBuf};

use underlay_plugin_api::build_system::forbids_downloads;
use underlay_plugin_api::{Command, Context, Error, FileChange, Host, Result, Stage, json};

use crate::interpreter::{self, Interpreter};
use crate::options::Options;
use crate::project::Project;

pub struct Wheel {
    pub path: PathBuf,
    /// The distribution's normalized name.
    pub name: String,
    pub version: String,
}

impl Wheel {
    /// `pythons` are those whose installed tools may serve, starting with the one that the wheel is for.
    pub fn build(host: &Host, stage: &Stage, project: &Project, pythons: &[Interpreter]) -> Result<Self> {
        let source = stage.copy_checkout(host)?;
        remove_earlier_builds(host, &source, project)?;
        let options = Options::for_backend(host, project, &stage.options)?;
        let build =
            Build { host, project, source, options, directory: host.build_directory("python-build")? };
        let python = build.equip(pythons)?;
        let wheels = build.directory.join("wheels");
        host.change(&wheels, FileChange::CreateDirectory)?;
        let name = build.call_backend(&python, Some(&wheels), |command| host.run(command))?.concat();
        Self::at(wheels.join(name))
    }

    fn at(path: PathBuf) -> Result<Self> {
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        match file.split('-').collect::<Vec<_>>()[..] {
            ["UNKNOWN", ..] => Err(Error::bad_input("The build made a distribution that has no name")
                .hint("Name it in pyproject.toml, setup.cfg or setup.py.")),
            [name, version, _, _, _, ..] => {
                Ok(Self { name: normal_name(name), version: version.into(), path })
            }
            _ => Err(Error::bad_input(format!("The build made `{file}`, which is not the name of a wheel"))),
        }
    }

    /// The requirement that only it meets.
    pub fn requirement(&self) -> String {
        format!("{}=={}", self.name, self.version)
    }
}

pub fn normal_name(name: &str) -> String {
    let parts = name.split(|character: char| !character.is_ascii_alphanumeric());
    Vec::from_iter(parts.filter(|part| !part.is_empty())).join("-").to_lowercase()
}

struct Build<'a> {
    host: &'a Host<'a>,
    project: &'a Project,
    source: PathBuf,
    options: Options,
    /// For the tools and the wheel.
    directory: PathBuf,
}

impl Build<'_> {
    /// A Python that has all that the backend needs.
    fn equip(&self, pythons: &[Interpreter]) -> Result<Interpreter> {
        let host = self.host;
        let first = pythons.first().ok_or_else(|| Error::new("There is no Python to build with"))?;
        let uses_installed = forbids_downloads(host)?;
        if uses_installed && pythons.len() > 1 {
            let version = first.survey(host, &[])?.version;
            for python in pythons {
                let survey = python.survey(host, &self.project.build_requirements())?;
                if survey.version == version
                    && survey.unmet.is_empty()
                    && self.unmet_later(python)?.is_empty()
                {
                    return Ok(python.clone());
                }
            }
        }
        // A bare setup.py cannot name its tools, and may count on what is installed.
        let mut python = if uses_installed || !self.project.has_pyproject {
            first.clone()
        } else {
            first.make_empty_environment(host, &self.directory.join("environment"))?
        };
        let unmet = python.survey(host, &self.project.build_requirements())?.unmet;
        self.add_tools(&mut python, &unmet)?;
        let unmet = self.unmet_later(&python)?;
        self.add_tools(&mut python, &unmet)?;
        Ok(python)
    }

    /// What the backend asks for once it runs, and `python` lacks.
    fn unmet_later(&self, python: &Interpreter) -> Result<Vec<String>> {
        let asked_for = self.call_backend(python, None, |command| self.host.query(command).map(drop))?;
        if asked_for.is_empty() {
            return Ok(asked_for);
        }
        Ok(python.survey(self.host, &asked_for)?.unmet)
    }

    fn add_tools(&self, python: &mut Interpreter, unmet: &[String]) -> Result {
        if unmet.is_empty() {
            return Ok(());
        }
        let tools = self.directory.join(format!("tools-{}", python.extra_sites.len()));
        let pip = python.pip_install(self.host)?.arg("--target").arg(&tools).arg("--").args(unmet);
        interpreter::fetch(self.host, pip, "The build", unmet)?;
        python.extra_sites.push(tools);
        Ok(())
    }

    /// Builds a wheel in `wheel_directory` and answers with its name, or without one asks what that takes.
    fn call_backend(
        &self,
        python: &Interpreter,
        wheel_directory: Option<&Path>,
        execute: impl Fn(Command) -> Result,
    ) -> Result<Vec<String>> {
        let host = self.host;
        let answer = self.directory.join("answer.json");
        let job = json!({
            "backend": self.project.backend(),
            "backend_path": self.project.backend_path(),
            "tools": python.extra_sites,
            "settings": self.options.settings,
            "wheel_directory": wheel_directory,
            "answer": answer,
        });
        let mut programs = Vec::from_iter(python.extra_sites.iter().map(|tools| tools.join("bin")));
        programs.extend(
            python.program.parent().filter(|folder| *folder != Path::new("/usr/bin")).map(Into::into),
        );
        programs.extend(host.on_machine().variable("PATH")?.map(PathBuf::from));
        let code = include_str!("scripts/call_backend.py");
        let mut command = interpreter::script_file(host, &python.program, "call_backend.py", code)?
            .arg(host.temp_file("job.json", job.to_string())?)
            .in_directory(&self.source)
            .env("PATH", interpreter::search_path(&programs))
            .env("PYTHONPATH", interpreter::search_path(&python.extra_sites));
        command.env.extend(self.options.variables.iter().cloned());
        let command = interpreter::leaving_no_traces(host, command)?;
        host.change(&answer, FileChange::Remove)?;
        execute(command).context(|| format!("The build backend `{}` failed", self.project.backend()))?;
        let answer =
            host.read(answer)?.ok_or_else(|| Error::new("The build backend ended without an answer"))?;
        interpreter::read_answer(&answer)
    }
}

/// setuptools packs whatever is in `build/lib`, and CMake and Meson refuse a build directory that has moved.
/// A project may keep sources in `build` too, so the rest of it stays.
fn remove_earlier_builds(host: &Host, source: &Path, project: &Project) -> Result {
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_configured = |folder: &Path| -> Result<bool> {
        let has = |name| host.on_machine().exists(folder.join(name));
        Ok((has("CMakeCache.txt")? && !has("CMakeLists.txt")?) || has("meson-private")?)
    };
    for folder in host.list(source)? {
        // A link may lead out of the copy.
        let is_link = host.on_machine().info(&folder)?.is_none_or(|info| info.is_link);
        let name = name_of(&folder);
        if ["_skbuild", "CMakeCache.txt"].contains(&name.as_str())
            || (is_link && name == "build")
            || is_configured(&folder)?
        {
            host.change(folder, FileChange::Remove)?;
            continue;
        }
        let entries = if is_link { Vec::new() } else { host.list(&folder)? };
        let is_for_setuptools = (name == "build" && project.backend().starts_with("setuptools"))
            || entries.iter().any(|entry| name_of(entry).starts_with("bdist.linux"));
        for entry in entries {
            let name = name_of(&entry);
            let is_output = name == "lib"
                || ["lib.linux", "temp.linux", "bdist.", "scripts-"]
                    .iter()
                    .any(|start| name.starts_with(start));
            if (is_for_setuptools && is_output) || is_configured(&entry)? {
                host.change(entry, FileChange::Remove)?;
            }
        }
    }
    Ok(())
}
