//! The plain install: every package so far in one requirements file, as exaslpm does it.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use underlay_plugin_api::conventions::{self, PipTool};
use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Command, Context, Error, Host, InstalledPackage, Result, automatic, json};

use crate::environment::Environment;
use crate::missing::{self, LibraryCheck};
use crate::package::Package;
use crate::resolve::bound;
use crate::resolve::metadata::with_marker;
use crate::resolve::settings::fill_in_variables;
use crate::section::Section;
use crate::variant;

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        return Ok(());
    }
    Environment::of(host, section.cell.as_deref())?.install_flags(host)?;
    section.loans().iter().try_for_each(|(capability, args)| host.check_capability(capability, args))
}

pub fn install(host: &Host, section: &Section) -> Result {
    let mut earlier = host.earlier_sections::<Section>("pip")?;
    earlier.retain(|other| other.cell == section.cell);
    let bounds_earlier_ones =
        !section.constraints.is_empty() && earlier.iter().any(|other| !other.packages.is_empty());
    if section.packages.is_empty() && !bounds_earlier_ones {
        host.warn("Got an empty list of pip packages");
        return Ok(());
    }
    let environment = Environment::of(host, section.cell.as_deref())?;
    let pip = environment.pip(host)?.env("PIP_NO_INPUT", "1").env("GIT_TERMINAL_PROMPT", "0");
    let mut plain = PlainInstall {
        host,
        section,
        earlier: &earlier,
        environment: &environment,
        pip,
        options: Vec::new(),
        bound: bound::constraints(host, &environment)?,
    };
    plain.choose_indexes()?;
    plain.constrain()?;

    let libraries = LibraryCheck::start(host)?;
    section.with_build_tools(host, || {
        plain.run().map_err(|error| {
            missing::explain_failed_build(host, error, environment.base(), &section.build_packages)
        })
    })?;
    libraries.map_or(Ok(()), |check| check.finish(host, &environment.python(), section))
}

struct PlainInstall<'a> {
    host: &'a Host<'a>,
    section: &'a Section,
    /// Those of the same environment.
    earlier: &'a [Section],
    environment: &'a Environment,
    pip: Command,
    /// For each of pip's commands.
    options: Vec<String>,
    /// The constraints that keep what another package manager has installed.
    bound: Vec<String>,
}

impl PlainInstall<'_> {
    fn set_variable(&mut self, name: &str, value: String) {
        self.pip.env.push((name.into(), value));
    }

    /// pip fills in no `${NAME}` on its command line, where a secret would also show. So such an address
    /// goes through the environment.
    fn choose_indexes(&mut self) -> Result {
        let (host, section) = (self.host, self.section);
        let index = match &section.index_url {
            Some(url) => Some(host.mirrored(url)?),
            None if host.target()?.has_mirrors => match own_index(host, &self.pip) {
                Some(url) => Some(host.mirrored(&url)?).filter(|mirrored| *mirrored != url),
                None => None,
            },
            None => None,
        };
        // A dry run prints the environment.
        let filled_in =
            |url: &str| if host.target()?.is_dry_run { Ok(url.into()) } else { fill_in_variables(host, url) };
        match index {
            Some(url) if url.contains("${") => self.set_variable("PIP_INDEX_URL", filled_in(&url)?),
            other => self.options.extend(other.map(|url| format!("--index-url={url}"))),
        }
        let mut with_variables = Vec::new();
        for url in &section.extra_index_urls {
            match host.mirrored(url)? {
                url if url.contains("${") => with_variables.push(filled_in(&url)?),
                url => self.options.push(format!("--extra-index-url={url}")),
            }
        }
        if !with_variables.is_empty() {
            let all = [self.environment.settings(host)?.list("extra-index-url"), with_variables].concat();
            self.set_variable("PIP_EXTRA_INDEX_URL", all.join(" "));
        }
        Ok(())
    }

    fn constrain(&mut self) -> Result {
        let host = self.host;
        let sections = self.earlier.iter().chain([self.section]);
        let lines = sections.flat_map(|section| &section.constraints).chain(&self.bound);
        let constraints = String::from_iter(lines.map(|line| format!("{line}\n")));
        if !constraints.is_empty() {
            self.options
                .push(format!("--constraint={}", host.temp_file("constraints.txt", constraints)?.display()));
        }
        if self.section.build_constraints.is_empty() {
            return Ok(());
        }
        // Otherwise pip before 25.3 builds a bare `setup.py` with whatever tools are installed.
        self.options.push("--use-pep517".into());
        // Once it has build constraints, pip no longer hands its other ones on to builds.
        let settings = self.environment.settings(host)?;
        let mut files = [settings.list("constraint"), settings.list("build-constraint")].concat();
        files.push(file_url(
            &host.temp_file("build-constraints.txt", self.section.build_constraints.join("\n") + "\n")?,
        )?);
        self.set_variable("PIP_BUILD_CONSTRAINT", files.join(" "));

        let hook = host.temp_file("sitecustomize.py", include_str!("build_constraints.py"))?;
        let mut search_path = Vec::from_iter(hook.parent().map(|folder| folder.display().to_string()));
        search_path.extend(host.on_machine().variable("PYTHONPATH")?.filter(|path| !path.is_empty()));
        self.set_variable("PYTHONPATH", search_path.join(":"));
        Ok(())
    }

    fn run(&self) -> Result {
        let file = self.host.temp_file("requirements.txt", self.requirements()?)?;
        let install = self.pip.clone().args(["install", "-r"]).arg(file).args(&self.options);
        let outcome = self
            .environment
            .run_installer(self.host, install.args(self.environment.install_flags(self.host)?));
        outcome.map_err(|error| match self.bound.iter().find(|line| error.output.contains(&format!("(constraint) {line}"))) {
            Some(line) => error
                .because(format!("an earlier phase has installed `{line}`, which pip must not overwrite"))
                .hint("Run `underlay lock` and `install --locked`, which choose the packages of all phases together."),
            None => error,
        })
    }

    /// Earlier phases' packages are listed again, so that pip keeps their pins.
    fn requirements(&self) -> Result<String> {
        let mut lines = Vec::new();
        if let (Environment::Virtual(_), None, Some(pip)) =
            (self.environment, &self.section.cell, self.host.declared::<PipTool>(conventions::PIP_TOOL)?)
        {
            lines.push(format!("pip =={}", pip.version));
        }
        let earlier = self.earlier.iter().flat_map(|other| &other.packages).map(|package| (package, false));
        for (package, is_own) in earlier.chain(self.section.packages.iter().map(|package| (package, true))) {
            let mut line = package.requirement(self.url_of(package)?.as_deref());
            if is_own && package.sha256.is_some() && package.url.is_none() {
                line = self.download_and_check(package, line)?;
            }
            if is_own && variant::changes_the_build(&package.variant) {
                line = self.build(package, line)?;
            } else {
                lines.extend(format_option(package));
            }
            lines.push(line);
            let under_its_marker = |line: &String| {
                package.marker().map_or_else(|| line.clone(), |marker| with_marker(line, marker))
            };
            lines.extend(package.requires.iter().flatten().map(under_its_marker));
        }
        Ok(lines.join("\n") + "\n")
    }

    /// pip checks a hash in a URL's fragment.
    fn url_of(&self, package: &Package) -> Result<Option<String>> {
        let Some(url) = &package.url else { return Ok(None) };
        let url = mirrored(self.host, url)?;
        let Some(sha256) = &package.sha256 else { return Ok(Some(url)) };
        let (address, fragment) = url.split_once('#').unwrap_or((&url, ""));
        let others = fragment.split('&').filter(|part| !part.is_empty() && !part.starts_with("sha256="));
        Ok(Some(format!(
            "{address}#sha256={}{}",
            sha256.to_lowercase(),
            String::from_iter(others.map(|part| format!("&{part}")))
        )))
    }

    /// Once one line has a hash, pip wants one on all. So such a package is fetched by a command of its own.
    fn download_and_check(&self, package: &Package, line: String) -> Result<String> {
        let wanted = package.sha256.as_deref().unwrap_or_default().to_lowercase();
        // With the hash, pip picks the right file of a release. It takes one only beside an exact version.
        let is_exact = package.specifiers().starts_with("==") && !package.specifiers().contains(['*', ',']);
        let hash = if is_exact { format!(" --hash=sha256:{wanted}") } else { String::new() };
        let lines = format!("{}\n{line}{hash}\n", format_option(package).unwrap_or_default());
        let output = self.host.temp_directory()?;
        let download =
            self.pip.clone().args(["download", "--no-deps", "--dest"]).arg(&output).args(&self.options);
        self.host.run(download.arg("-r").arg(self.host.temp_file("requirements.txt", lines)?))?;

        let Some(file) = self.host.list(output)?.pop() else { return Ok(line) };
        let url = file_url(&file)?;
        let actual = self.host.pin(&Artifact::file(&url, None))?.sha256.unwrap_or_default();
        if actual != wanted {
            return Err(Error::bad_input(format!(
                "`{}` is not the expected file",
                file.file_name().unwrap_or_default().display()
            ))
            .because(format!("its SHA-256 is {actual}, and should be {wanted}"))
            .hint("Pin the version that has that file. Update the hash only if you trust the new one."));
        }
        Ok(package.requirement(Some(&url)))
    }

    /// pip applies build settings to everything that one command builds, so such a package gets its own.
    fn build(&self, package: &Package, line: String) -> Result<String> {
        let output = self.host.temp_directory()?;
        let wheel = self
            .pip
            .clone()
            .args(["wheel", "--no-deps", "--no-cache-dir", "--wheel-dir"])
            .arg(&output)
            .args(&self.options);
        let settings = variant::build_settings(&package.variant).into_iter();
        self.host.run(
            variant::with_compiler_flags(wheel, &package.variant)
                .args(settings.map(|(key, value)| format!("--config-settings={key}={value}")))
                .arg(format!("--no-binary={}", package.normal_name()))
                .arg(&line),
        )?;
        let built: Option<PathBuf> = self.host.list(output)?.pop();
        built.map_or(Ok(line), |wheel| Ok(package.requirement(Some(&file_url(&wheel)?))))
    }
}

fn format_option(package: &Package) -> Option<String> {
    let option = if variant::format(&package.variant)? == variant::BINARY { "only" } else { "no" };
    Some(format!("--{option}-binary={}", package.normal_name()))
}

pub fn file_url(path: &Path) -> Result<String> {
    let url = url::Url::from_file_path(path).map(String::from);
    url.map_err(|()| Error::new(format!("`{}` is not an absolute path", path.display())))
}

/// A mirror matches the address after pip's `git+`.
pub fn mirrored(host: &Host, url: &str) -> Result<String> {
    match url.split_once('+').filter(|(kind, _)| !kind.contains(':')) {
        Some((kind, address)) => Ok(format!("{kind}+{}", host.mirrored(address)?)),
        None => host.mirrored(url),
    }
}

/// The index that pip would use, which its help shows with all its settings applied. In a dry run
/// there may be no pip to ask.
pub fn own_index(host: &Host, pip: &Command) -> Option<String> {
    let help = host.query(pip.clone().args(["install", "--help"]).env("COLUMNS", "10000")).ok()?;
    let description = help.split_once("--index-url <url>")?.1.split_once("(default")?.1;
    Some(
        description
            .trim_start_matches(':')
            .split_whitespace()
            .next()?
            .trim_end_matches(['.', ')'])
            .to_owned(),
    )
}

pub fn list_installed(host: &Host) -> Result<Vec<InstalledPackage>> {
    #[derive(Deserialize)]
    struct Listed {
        name: String,
        version: String,
    }
    // History may hold only empty pip phases, which need no Python.
    if automatic::PYTHON.declared(host)?.is_none() {
        return Ok(Vec::new());
    }
    let Some(pip) = Environment::of(host, None)?.existing_pip(host)? else { return Ok(Vec::new()) };
    let listing = host.query(pip.args(["list", "--format", "json", "--no-cache-dir"]))?;
    let listed: Vec<Listed> =
        serde_json::from_str(&listing).context(|| "Cannot read the output of `pip list`")?;
    Ok(listed
        .into_iter()
        .map(|package| InstalledPackage::new(package.name, package.version).with("extras", json!([])))
        .collect())
}
