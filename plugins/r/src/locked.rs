//! The locked install: each package is unpacked or built once its dependencies are in, several at a time.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use underlay_plugin_api::resolve::{LockedPackage, Transaction, build_key};
use underlay_plugin_api::{Command, Error, FileChange, Host, Result, automatic, cores, in_parallel};

use crate::missing::{self, Strictness};
use crate::section::{CONFIGURE_ARGS, Section};
use crate::{install, script};

/// How one package gets into the library.
enum Way {
    /// Its repository has built it.
    Binary,
    /// An earlier install has.
    Cached(PathBuf),
    /// The result is stored under this key.
    Build(String),
}

struct Job<'a> {
    package: &'a LockedPackage,
    way: Way,
}

pub fn install(host: &Host, section: &Section, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    install::create_library(host)?;
    let rscript = script::rscript(host)?;
    let installer = Installer::locate(host, &rscript)?;
    let jobs =
        transaction.packages.iter().map(|package| Job::of(host, package)).collect::<Result<Vec<_>>>()?;
    let install_all = || installer.install_all(section, &jobs);
    if jobs.iter().any(|job| matches!(job.way, Way::Build(_))) {
        section.with_build_packages(host, install_all)?;
    } else {
        install_all()?;
    }
    install::validate(host, rscript, section, &transaction.packages, Strictness::Fail)
}

impl<'a> Job<'a> {
    fn of(host: &Host, package: &'a LockedPackage) -> Result<Self> {
        if package.build_hash.is_none() {
            return Ok(Self { package, way: Way::Binary });
        }
        let key = build_key(host, package, false)?;
        Ok(Self { package, way: host.stored(&key)?.map_or(Way::Build(key), Way::Cached) })
    }
}

/// The jobs in groups, each of which needs only earlier groups. They arrive in install order.
fn levels<'a>(jobs: &'a [Job<'a>]) -> Vec<Vec<&'a Job<'a>>> {
    let (mut depths, mut levels) = (HashMap::<&String, usize>::new(), Vec::new());
    for job in jobs {
        let depth =
            job.package.requires.iter().filter_map(|name| Some(depths.get(name)? + 1)).max().unwrap_or(0);
        depths.insert(&job.package.name, depth);
        levels.resize_with(levels.len().max(depth + 1), Vec::new);
        levels[depth].push(job);
    }
    levels
}

struct Installer<'a> {
    host: &'a Host<'a>,
    r: Command,
    library: PathBuf,
}

impl<'a> Installer<'a> {
    /// Finds the `R` that belongs to this Rscript, and the library that it installs into.
    fn locate(host: &'a Host<'a>, rscript: &Command) -> Result<Self> {
        let mut r = rscript.clone();
        if host.target()?.is_dry_run {
            r.program = automatic::R.path(host)?.with_file_name("R").display().to_string();
            return Ok(Self { host, r, library: "LIBRARY".into() });
        }
        let answer = host.query(
            rscript
                .clone()
                .args(["-e", r#"writeLines(c("", file.path(R.home("bin"), "R"), .libPaths()[1]))"#]),
        )?;
        let [.., program, library] = answer.lines().collect::<Vec<_>>()[..] else {
            return Err(Error::new("R did not say where it is"));
        };
        r.program = program.into();
        Ok(Self { host, r, library: library.into() })
    }

    /// A failure stops only the packages that need the failed one, so that one error can name all that is missing.
    fn install_all(&self, section: &Section, jobs: &[Job]) -> Result {
        let mut failures = Vec::new();
        let mut absent = HashSet::new();
        for level in levels(jobs) {
            let (ready, blocked): (Vec<&Job>, Vec<&Job>) = level
                .into_iter()
                .partition(|job| job.package.requires.iter().all(|name| !absent.contains(name)));
            absent.extend(blocked.iter().map(|job| &job.package.name));
            let outcomes = in_parallel(&ready, cores(), |job| match self.install_one(job) {
                Err(error) if error.kind.is_outage() => {
                    Err(error.context(format!("Cannot install {}", label(job.package))))
                }
                outcome => Ok(outcome),
            })?;
            for (job, outcome) in ready.iter().zip(outcomes) {
                if let Err(error) = outcome {
                    absent.insert(&job.package.name);
                    failures.push((job.package, error));
                }
            }
        }
        if failures.is_empty() {
            return Ok(());
        }
        let description = |package: &LockedPackage| {
            self.host.read_member(&package.artifact, "*/DESCRIPTION").ok().flatten()
        };
        let failed = failures
            .iter()
            .map(|(package, _)| (package.name.clone(), description(package).unwrap_or_default()));
        let failed = failed.collect();
        let labelled = failures.into_iter().map(|(package, error)| (label(package), error));
        Err(missing::explain_failed_build(
            self.host,
            Error::of_several("Cannot install", labelled.collect()),
            &failed,
            section,
        ))
    }

    fn install_one(&self, Job { package, way }: &Job) -> Result {
        let host = self.host;
        // An install that was killed leaves its lock, and R would refuse to go on.
        host.change(
            self.library.join(format!("00LOCK-{}", package.name.replace('/', "_"))),
            FileChange::Remove,
        )?;
        let directory = host.build_directory(&format!("r-{}", package.name))?;
        let install = self
            .r
            .clone()
            .env("TMPDIR", &directory)
            .in_directory(&directory)
            .args(["CMD", "INSTALL", "-l"])
            .arg(&self.library);
        let key = match way {
            Way::Binary => return host.run(install.arg(host.artifact(&package.artifact)?)),
            Way::Cached(built) => {
                host.info(format!("Using the cached build of {} {}", package.name, package.version));
                return host.run(install.arg(built));
            }
            Way::Build(key) => key,
        };
        let (keeps_cache, settings) = (host.target()?.keeps_cache, package.values(CONFIGURE_ARGS));
        let settings = (!settings.is_empty()).then(|| format!("--configure-args={}", settings.join(" ")));
        let source = source_arguments(host, package)?;
        host.run(install.args(keeps_cache.then_some("--build")).args(settings).args(source))?;
        let built = host
            .list(&directory)?
            .into_iter()
            .find(|path| path.extension().is_some_and(|extension| extension == "gz"));
        built.into_iter().try_for_each(|archive| host.store(key, &archive))
    }
}

/// R would unpack an archive into a folder with a random name, which its help and its compiled code then hold.
fn source_arguments(host: &Host, package: &LockedPackage) -> Result<Vec<String>> {
    let archive = host.artifact(&package.artifact)?;
    let Some(date) = host.target()?.source_date else { return Ok(vec![archive.display().to_string()]) };
    let unpacked = host.build_directory(&format!("r-source-{}", package.name))?;
    host.change(&unpacked, FileChange::Unpack { archive })?;
    let mut source = unpacked.clone();
    for entry in host.on_machine().list(&unpacked)? {
        if host.on_machine().is_directory(&entry)? && host.on_machine().exists(entry.join("DESCRIPTION"))? {
            source = entry;
        }
    }
    let built = date.to_string().replace('T', " ").replace('Z', " UTC");
    Ok(vec![format!("--built-timestamp={built}"), source.display().to_string()])
}

fn label(package: &LockedPackage) -> String {
    format!("`{}` {}", package.name, package.version)
}
