//! Puts a wheel in the stage: with a whole environment of its own, or as its part of a shared one.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use underlay_plugin_api::build_system::forbids_downloads;
use underlay_plugin_api::conventions::{self, PythonEnvironment};
use underlay_plugin_api::{FileChange, Host, Result, Stage, json};

use crate::interpreter::{self, Interpreter};
use crate::wheel::Wheel;

/// What a checkout's distribution has in its `INSTALLER` file. An environment of its own has a file of this name.
pub const INSTALLER: &str = "underlay-checkout";

/// The folders of `share` that other programs search. The rest is found through the environment.
const SEARCHED: [&str; 10] =
    ["man", "info", "bash-completion", "zsh", "fish", "applications", "icons", "pixmaps", "metainfo", "mime"];

#[derive(Deserialize)]
pub struct Staged {
    /// The project's files, from the environment's top.
    files: Vec<PathBuf>,
    /// Its `.dist-info` in the stage.
    pub metadata: PathBuf,
}

pub struct Staging<'a> {
    pub host: &'a Host<'a>,
    pub stage: &'a Stage,
    pub wheel: &'a Wheel,
    pub base: &'a Interpreter,
    /// Where the environment is or will be.
    pub environment: &'a Path,
}

impl Staging<'_> {
    pub fn whole_environment(&self) -> Result<Staged> {
        let (host, path) = (self.host, self.stage.path(self.environment));
        let environment = PythonEnvironment { python: self.base.program.clone(), path };
        let pip =
            interpreter::pip_install(host, host.request(conventions::PYTHON_ENVIRONMENT, &environment)?)?;
        let pip = pip.arg("--no-compile");
        host.write(
            environment.path.join(INSTALLER),
            "`underlay uninstall-repo` removes this environment.\n",
        )?;
        if !forbids_downloads(host)? {
            host.run(pip.arg(&self.wheel.path))?;
            return self.finish(&self.base.program, "whole");
        }

        let python = self.base.lend_pip_to(&environment.path);
        let requirement = [self.wheel.requirement()];
        host.run(python.pip_install(host)?.arg("--no-deps").arg(&self.wheel.path))?;
        let alone = python.survey(host, &requirement)?;
        if !alone.unmet.is_empty() {
            let sites = self.base.survey(host, &[])?.sites;
            let lines = sites.iter().map(|site| format!("import site; site.addsitedir({})\n", json!(site)));
            host.write(alone.own_site.join("underlay-base.pth"), String::from_iter(lines))?;
            let joined = python.survey(host, &requirement)?;
            if !joined.unmet.is_empty() {
                interpreter::fetch(
                    host,
                    pip.args(&requirement),
                    &format!("`{}`", self.wheel.name),
                    &joined.unmet,
                )?;
            }
            // A link that dangles tells a `repo` section that a dependency has left with its `build_packages`.
            for (name, used) in joined.distributions.iter().filter(|(name, _)| joined.needed.contains(*name))
            {
                if used.site != joined.own_site && used.metadata.is_absolute() {
                    let link = environment.path.join("base-distributions").join(name);
                    host.change(link, FileChange::Link { to: used.metadata.clone() })?;
                }
            }
        }
        self.finish(&self.base.program, "whole")
    }

    /// `existing` is the shared environment's Python, if that has been made.
    pub fn project_alone(&self, existing: Option<&Interpreter>) -> Result<Staged> {
        let host = self.host;
        let pip = match existing {
            Some(python) => python.pip_install(host)?.arg("--root").arg(&self.stage.directory),
            None => self
                .base
                .make_empty_environment(host, &self.stage.path(self.environment))?
                .pip_install(host)?,
        };
        host.run(pip.arg("--no-deps").arg(&self.wheel.path))?;
        self.finish(&existing.unwrap_or(self.base).program, "project")
    }

    fn finish(&self, python: &Path, extent: &str) -> Result<Staged> {
        let code = include_str!("scripts/finish_stage.py");
        let finish = interpreter::script_file(self.host, python, "finish_stage.py", code)?
            .arg(&self.stage.directory)
            .arg(self.stage.path(self.environment))
            .args([&self.wheel.name, INSTALLER, extent])
            .env("PYTHONHASHSEED", "0")
            .without_env(["PYTHONPATH", "PYTHONPYCACHEPREFIX", "PYTHONOPTIMIZE"]);
        interpreter::read_answer(&self.host.query(finish)?)
    }

    /// Links the project's commands, man pages and the like where they are looked for.
    pub fn link_into_prefix(&self, staged: &Staged) -> Result {
        for file in &staged.files {
            if let Some(place) = public_place(file) {
                let link = FileChange::Link { to: self.environment.join(file) };
                self.host.change(self.stage.path(self.stage.prefix.join(place)), link)?;
            }
        }
        Ok(())
    }
}

/// Where a file of an environment belongs under a prefix, if anywhere.
pub fn public_place(file: &Path) -> Option<PathBuf> {
    let parts = Vec::from_iter(file.iter().filter_map(|part| part.to_str()));
    // A wheel has no absolute paths, so what setup.py meant for `/usr/share` ends up among the modules.
    let parts = match &parts[..] {
        [_, _, "site-packages", "usr", "local", rest @ ..] | [_, _, "site-packages", "usr", rest @ ..] => {
            rest
        }
        [_, _, "site-packages", rest @ ..] if rest.first() == Some(&"etc") => rest,
        all => all,
    };
    let under = |folder: &str, rest: &[&str]| Some(Path::new(folder).join(PathBuf::from_iter(rest)));
    match parts {
        ["bin", _] => Some(PathBuf::from_iter(parts)),
        ["share", folder, _, ..] if SEARCHED.contains(folder) => Some(PathBuf::from_iter(parts)),
        ["man", rest @ ..] => under("share/man", rest),
        ["etc", "bash_completion.d", rest @ ..] => under("share/bash-completion/completions", rest),
        _ => None,
    }
}
