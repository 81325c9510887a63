//! Builds a wheel of each source, unless the cache has it under the same build hash.

use std::path::PathBuf;

use underlay_plugin_api::resolve::{LockedPackage, build_key};
use underlay_plugin_api::{Error, Host, Result, cores, in_parallel};

use crate::backend::{Answer, Goal, Interpreter, Job, Tree, Workshop};
use crate::environment::Environment;
use crate::missing;
use crate::resolve::{Python, Requirement, normal_name};
use crate::section::Section;

pub struct Builder<'a> {
    host: &'a Host<'a>,
    section: &'a Section,
    environment: &'a Environment,
    /// `None` in a dry run, where it may not be installed.
    python: Option<&'a Python>,
    workshop: Workshop,
}

struct Unbuilt<'a> {
    package: &'a LockedPackage,
    key: String,
}

impl<'a> Builder<'a> {
    pub fn new(
        host: &'a Host<'a>,
        section: &'a Section,
        environment: &'a Environment,
        python: Option<&'a Python>,
    ) -> Self {
        Self {
            host,
            section,
            environment,
            python,
            workshop: Workshop::new(Interpreter::installed(environment.base())),
        }
    }

    /// The wheels, in the order of the sources.
    pub fn wheels(&self, sources: &[&LockedPackage]) -> Result<Vec<PathBuf>> {
        let host = self.host;
        let (mut cached, mut unbuilt) = (Vec::new(), Vec::new());
        for &package in sources {
            // A directory's version may come from its history, which its hash leaves out.
            let key = format!(
                "{}/{}",
                build_key(host, package, self.section.install_build_tools_ephemerally)?,
                package.version
            );
            let wheel = host.stored(&key)?;
            match wheel {
                Some(_) => {
                    host.info(format!("Using the cached build of {} {}", package.name, package.version))
                }
                None => unbuilt.push(Unbuilt { package, key }),
            }
            cached.push(wheel);
        }
        let mut built = Vec::new().into_iter();
        if !unbuilt.is_empty() {
            built = self.section.with_build_tools(host, || self.build_all(&unbuilt))?.into_iter();
        }
        Ok(cached.into_iter().filter_map(|wheel| wheel.or_else(|| built.next())).collect())
    }

    /// One failure does not stop the others, so that one error can name all that is missing.
    fn build_all(&self, unbuilt: &[Unbuilt]) -> Result<Vec<PathBuf>> {
        let outcomes = in_parallel(unbuilt, cores(), |source| match self.build(source) {
            Err(error) if error.kind.is_outage() => {
                Err(error.context(format!("Cannot build {}", source.label())))
            }
            outcome => Ok(outcome),
        })?;
        let (mut wheels, mut failures) = (Vec::new(), Vec::new());
        for (source, outcome) in unbuilt.iter().zip(outcomes) {
            match outcome {
                Ok(wheel) => wheels.push(wheel),
                Err(error) => failures.push((source.label(), error)),
            }
        }
        if failures.is_empty() {
            return Ok(wheels);
        }
        let error = Error::of_several("Cannot build", failures);
        Err(missing::explain_failed_build(
            self.host,
            error,
            self.environment.base(),
            &self.section.build_packages,
        ))
    }

    fn build(&self, Unbuilt { package, key }: &Unbuilt) -> Result<PathBuf> {
        let host = self.host;
        host.info(format!("Building {} {}", package.name, package.version));
        let unpack = || Tree::unpack(host, &package.artifact, &package.variant);
        let tree = unpack()?;
        let variables = version_for_scm(package);
        let mut job = Job {
            goal: Goal::Wheel,
            asks_for_tools: true,
            tools: &package.build_environment,
            sites: &[],
            variables: &variables,
        };
        if self.imports_installed_package(package, &tree)? {
            job.sites = self.installed_sites();
        }
        let mut answer = self.ask_and_build(package, &tree, &mut job)?;
        let may_import =
            |failure: &Error| tree.build_system.is_legacy && !missing::names_a_file(&failure.output);
        if job.sites.is_empty() && answer.failure.as_ref().is_some_and(may_import) {
            host.info(format!("Building {} again, with the installed packages in view", package.name));
            job.sites = self.installed_sites();
            answer = self.ask_and_build(package, &unpack()?, &mut job)?;
        }
        let wheel = answer.into_wheel()?;
        // The build hash does not cover what is installed.
        if host.target()?.keeps_cache && job.sites.is_empty() {
            host.store(key, &wheel)?;
        }
        Ok(wheel)
    }

    /// Some `setup.py` files go on without an import that fails, and then build less than they do with pip.
    fn imports_installed_package(&self, package: &LockedPackage, tree: &Tree) -> Result<bool> {
        let Some(python) = self.python.filter(|_| tree.build_system.is_legacy) else { return Ok(false) };
        let is_only_installed = |name: &String| {
            python.has(name)
                && package.with_build_tools().iter().all(|own| own.name != *name)
                && !["pip", "wheel"].contains(&name.as_str())
        };
        let script = self.host.read(tree.directory.join("setup.py"))?.unwrap_or_default();
        let imports = script.lines().filter_map(|line| {
            ["import ", "from "].iter().find_map(|word| line.trim_start().strip_prefix(word))
        });
        let modules = imports.flat_map(|rest| rest.split(" import ").next()).flat_map(|list| list.split(','));
        Ok(modules
            .filter_map(|module| normal_name(module.trim().split(['.', ' ', ';']).next()?))
            .any(|name| is_only_installed(&name)))
    }

    fn installed_sites(&self) -> &[PathBuf] {
        self.python.map_or(&[], |python| &python.sites)
    }

    /// The job gains the installed packages, if the backend asks for one of them.
    fn ask_and_build<'j>(
        &'j self,
        package: &LockedPackage,
        tree: &Tree,
        job: &mut Job<'j>,
    ) -> Result<Answer> {
        let answer = self.workshop.run(self.host, tree, *job)?;
        if answer.failure.is_some() || answer.wheel.is_some() {
            return Ok(answer);
        }
        if self.needs_installed_tools(package, &answer.requires)? {
            job.sites = self.installed_sites();
        }
        self.workshop.run(self.host, tree, Job { asks_for_tools: false, ..*job })
    }

    /// Fails if the backend asks for a tool that is neither locked nor installed. Without it, some
    /// builds succeed and make the wrong thing.
    fn needs_installed_tools(&self, package: &LockedPackage, asked_for: &[String]) -> Result<bool> {
        let Some(python) = self.python else { return Ok(false) };
        let mut needs_them = false;
        for line in asked_for {
            let tool = Requirement::parse(line)?;
            if !tool.applies(&python.markers, &[]) || tool.is_met_among(&package.build_environment) {
                continue;
            }
            if !python.version_of(&tool.name).is_some_and(|version| tool.accepts(&version)) {
                let hint = format!(
                    "Lock again. If its build cannot say so then, list `{}` in an earlier pip phase.",
                    tool.name
                );
                return Err(Error::not_found(format!(
                    "its build asks for `{}`, which the lockfile lacks",
                    tool.text()
                ))
                .hint(hint));
            }
            needs_them = true;
        }
        Ok(needs_them)
    }
}

impl Unbuilt<'_> {
    fn label(&self) -> String {
        format!("`{}` {}", self.package.name, self.package.version)
    }
}

/// A directory's history is no part of the lockfile, and is seldom copied into an image. Its version is.
fn version_for_scm(package: &LockedPackage) -> Vec<(String, String)> {
    const NAMES: [&str; 4] = [
        "SETUPTOOLS_SCM_PRETEND_VERSION",
        "PDM_BUILD_SCM_VERSION",
        "POETRY_DYNAMIC_VERSIONING_BYPASS",
        "PBR_VERSION",
    ];
    let is_local = package.artifact.url.starts_with("file:") && package.artifact.revision.is_none();
    NAMES.iter().filter(|_| is_local).map(|name| (name.to_string(), package.version.clone())).collect()
}
