//! A project's dependencies in an environment that others use too.
//!
//! What checkouts have brought is noted in the environment itself. So the last one that needs a
//! package takes it along, whichever brought it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::conventions::{self, PythonEnvironment};
use underlay_plugin_api::{Command, Context, FileChange, Host, Result};

use crate::interpreter::{self, Interpreter, Survey, python_in};
use crate::staging::INSTALLER;

/// What a new environment comes with.
pub const SEEDS: [&str; 2] = ["pip", "setuptools"];
const LEDGER: &str = "underlay-checkouts.json";

/// One project's use of a shared environment.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tenancy {
    pub environment: PythonEnvironment,
    /// The distribution's normalized name.
    pub project: String,
}

/// What [`Tenancy::move_in`] needs from the build. It is of no use to a later run.
#[derive(Serialize, Deserialize)]
pub struct Arrival {
    pub requirement: String,
    /// A directory with nothing but the project's `.dist-info`.
    pub metadata_site: PathBuf,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Ledger {
    is_made_for_checkouts: bool,
    /// The version of each distribution that came as a dependency.
    brought: BTreeMap<String, String>,
    /// While pip runs, the versions that were there before.
    before: Option<BTreeMap<String, String>>,
}

impl Tenancy {
    /// Installs the project's dependencies, and removes those that it no longer has.
    pub fn move_in(&self, host: &Host, arrival: &Arrival) -> Result {
        finish_removal(host, &self.environment.path)?;
        let mut ledger = self.read_ledger(host)?;
        if host.on_target().list(&self.environment.path)?.is_empty() {
            ledger.is_made_for_checkouts = true;
            self.write_ledger(host, &ledger)?;
        }
        let outcome = self.install_dependencies(host, arrival, &mut ledger);
        if outcome.is_err()
            && let Err(error) = self.move_out(host)
        {
            host.warn(format!("Could not tidy `{}`: {error}", self.environment.path.display()));
        }
        outcome
    }

    fn install_dependencies(&self, host: &Host, arrival: &Arrival, ledger: &mut Ledger) -> Result {
        let pip: Command = host.request(conventions::PYTHON_ENVIRONMENT, &self.environment)?;
        let mut python = self.python(host)?;
        let present = python.survey(host, &[])?;
        self.forget_unfinished(host, ledger, &present)?;

        // pip takes the project for installed, and so installs only what it needs.
        python.extra_sites.push(arrival.metadata_site.clone());
        let requirement = [arrival.requirement.clone()];
        let mut survey = python.survey(host, &requirement)?;
        if !survey.unmet.is_empty() {
            ledger.before.get_or_insert_with(|| versions(&present));
            self.write_ledger(host, ledger)?;
            let mut install = interpreter::pip_install(host, pip)?.args(&requirement);
            install.without_env.clear();
            let install = install.env("PYTHONPATH", &arrival.metadata_site);
            interpreter::fetch(host, install, &format!("`{}`", self.project), &survey.unmet)?;
            survey = python.survey(host, &requirement)?;
        }
        ledger.note_arrivals(host, &survey);
        self.write_ledger(host, ledger)?;
        self.remove_orphans(host, &python, ledger).map(drop)
    }

    /// A pip that was killed would take a distribution that it had begun for a whole one.
    fn forget_unfinished(&self, host: &Host, ledger: &Ledger, present: &Survey) -> Result {
        let Some(before) = &ledger.before else { return Ok(()) };
        for path in host.on_target().list(&present.own_site)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let Some((name, version)) =
                name.strip_suffix(".dist-info").and_then(|stem| stem.rsplit_once('-'))
            else {
                continue;
            };
            let name = crate::wheel::normal_name(name);
            let is_new = name != self.project && before.get(&name).is_none_or(|earlier| earlier != version);
            if is_new && !host.on_target().exists(path.join("INSTALLER"))? {
                host.change(path, FileChange::Remove)?;
            }
        }
        Ok(())
    }

    /// Removes what checkouts brought and nothing needs, and then an environment that nothing uses.
    pub fn move_out(&self, host: &Host) -> Result {
        let path = &self.environment.path;
        finish_removal(host, path)?;
        if !host.on_target().exists(path.join(LEDGER))? {
            return Ok(());
        }
        if host.target()?.is_dry_run {
            host.info(format!(
                "What only `{}` needs would be removed from `{}`",
                self.project,
                path.display()
            ));
            return Ok(());
        }
        let mut ledger = self.read_ledger(host)?;
        if !host.on_target().exists(python_in(path))? {
            host.warn(format!("`{}` stays as it is, since it has no Python that runs", path.display()));
            return Ok(());
        }
        let python = self.python(host)?;
        ledger.note_arrivals(host, &python.survey(host, &[])?);
        let survey = self.remove_orphans(host, &python, &mut ledger)?;
        self.say_what_stays(host, &survey, &ledger);
        for (user, _) in survey.own().filter(|(_, other)| other.lacks.contains(&self.project)) {
            host.warn(format!("`{user}` needs `{}`, which is no longer installed", self.project));
        }
        if survey.own().any(|(_, distribution)| distribution.installer == INSTALLER) {
            return Ok(());
        }
        if ledger.is_made_for_checkouts {
            let Some(user) = self.other_use(host, &survey)? else {
                return remove_environment(host, path);
            };
            host.info(format!("The environment `{}` stays, since it has `{user}`", path.display()));
        }
        host.change(path.join(LEDGER), FileChange::Remove)
    }

    /// Returns what is left.
    fn remove_orphans(&self, host: &Host, python: &Interpreter, ledger: &mut Ledger) -> Result<Survey> {
        let mut survey = python.survey(host, &listed_in_sections(host)?)?;
        // Whoever has installed one again since has made it theirs.
        ledger.brought.retain(|name, version| {
            let installed = survey.distributions.get(name);
            installed.is_none_or(|now| now.version == *version && !now.is_requested)
        });
        let others = survey.distributions.iter().filter(|(name, _)| !ledger.brought.contains_key(*name));
        let needed = BTreeSet::from_iter(others.flat_map(|(_, other)| &other.needs).chain(&survey.needed));
        let orphans = Vec::from_iter(ledger.brought.keys().filter(|name| !needed.contains(name)).cloned());
        if !orphans.is_empty() {
            host.info(format!("Removing `{}`, which nothing needs any more", orphans.join("`, `")));
            let code = include_str!("scripts/remove_distributions.py");
            let remove = interpreter::script_file(host, &python.program, "remove_distributions.py", code)?;
            host.run(remove.arg(&survey.own_site).args(&orphans))?;
        }
        for name in &orphans {
            ledger.brought.remove(name);
            survey.distributions.remove(name);
        }
        self.write_ledger(host, ledger)?;
        Ok(survey)
    }

    fn say_what_stays(&self, host: &Host, survey: &Survey, ledger: &Ledger) {
        for name in ledger.brought.keys() {
            let mut others =
                survey.distributions.iter().filter(|(other, _)| !ledger.brought.contains_key(*other));
            match others.find(|(_, other)| other.needs.contains(name)) {
                Some((user, _)) => host.info(format!("`{name}` stays, since `{user}` needs it")),
                None => host.info(format!("`{name}` stays, since a pip section needs it")),
            }
        }
    }

    /// A distribution or a file that a new environment would not have.
    fn other_use(&self, host: &Host, survey: &Survey) -> Result<Option<String>> {
        if let Some((name, _)) = survey.own().find(|(name, _)| !SEEDS.contains(&name.as_str())) {
            return Ok(Some(name.clone()));
        }
        let top = ["bin", "include", "lib", "lib64", "pyvenv.cfg", ".gitignore", LEDGER];
        let commands = ["python", "pip", "activate", "Activate", "easy_install", "𝜋thon"];
        let modules =
            ["pip", "setuptools", "pkg_resources", "_distutils_hack", "distutils-precedence", "__pycache__"];
        let path = &self.environment.path;
        for (folder, usual) in
            [(path, &top[..]), (&path.join("bin"), &commands), (&survey.own_site, &modules)]
        {
            for entry in host.on_target().list(folder)? {
                let name = entry.file_name().unwrap_or_default().to_string_lossy();
                let has_version_or_suffix =
                    |rest: &str| !rest.starts_with(|next: char| next.is_alphabetic() || next == '_');
                if !usual.iter().any(|start| name.strip_prefix(start).is_some_and(has_version_or_suffix)) {
                    return Ok(Some(entry.display().to_string()));
                }
            }
        }
        Ok(None)
    }

    pub fn python(&self, host: &Host) -> Result<Interpreter> {
        Interpreter::of_environment(host, &self.environment.path, &self.environment.python)
    }

    fn read_ledger(&self, host: &Host) -> Result<Ledger> {
        let path = self.environment.path.join(LEDGER);
        let Some(text) = host.on_target().read(&path)? else { return Ok(Ledger::default()) };
        serde_json::from_str(&text).context(|| format!("`{}` is damaged", path.display()))
    }

    fn write_ledger(&self, host: &Host, ledger: &Ledger) -> Result {
        host.write(self.environment.path.join(LEDGER), serde_json::to_string_pretty(ledger)? + "\n")
    }
}

impl Ledger {
    /// Notes what pip has installed since `before`.
    fn note_arrivals(&mut self, host: &Host, survey: &Survey) {
        let Some(before) = self.before.take() else { return };
        for (name, now) in survey.own() {
            match before.get(name) {
                Some(earlier) if *earlier == now.version => {}
                Some(earlier) if !self.brought.contains_key(name) => host.warn(format!(
                    "`{name}` has gone from {earlier} to {}, which `uninstall-repo` will not undo",
                    now.version
                )),
                _ if now.is_requested => {}
                _ => drop(self.brought.insert(name.clone(), now.version.clone())),
            }
        }
    }
}

/// It is renamed first, since half an environment could not be examined again after a crash.
pub fn remove_environment(host: &Host, path: &Path) -> Result {
    host.run(Command::new("mv").arg("-T").arg(path).arg(doomed_name(path)))?;
    host.change(doomed_name(path), FileChange::Remove)
}

/// Finishes a [`remove_environment`] that was killed.
pub fn finish_removal(host: &Host, path: &Path) -> Result {
    if host.on_target().exists(doomed_name(path))? {
        host.change(doomed_name(path), FileChange::Remove)
    } else {
        Ok(())
    }
}

pub fn doomed_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".underlay-removed");
    name.into()
}

fn versions(survey: &Survey) -> BTreeMap<String, String> {
    survey.own().map(|(name, distribution)| (name.clone(), distribution.version.clone())).collect()
}

/// pip leaves no mark on a package that it is asked for and finds installed, so history has to tell.
fn listed_in_sections(host: &Host) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct Section {
        #[serde(default)]
        packages: Vec<Package>,
        cell: Option<String>,
    }
    #[derive(Deserialize)]
    struct Package {
        name: String,
        extras: Option<Vec<String>>,
    }
    let sections = host.earlier_sections::<Section>("pip")?;
    let packages =
        sections.into_iter().filter(|section| section.cell.is_none()).flat_map(|section| section.packages);
    let with_extras = |Package { name, extras }| match extras.unwrap_or_default().join(",") {
        extras if extras.is_empty() => name,
        extras => format!("{name}[{extras}]"),
    };
    Ok(packages.map(with_extras).collect())
}
