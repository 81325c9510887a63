//! The plain install: the same commands in the same order as exaslpm.

use underlay_plugin_api::{Command, Error, Host, Result};

use crate::apt_get::AptGet;
use crate::section::{Package, Section};
use crate::status::Status;
use crate::{arguments, database, locale, preparation, repos, upgrade};

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() && section.repos.is_empty() && !section.changes_the_base() {
        return Ok(());
    }
    require_apt(host)?;
    let target = host.target()?;
    if target.prefix.is_some() {
        require_satisfied(host, section)
    } else {
        target.require_root("Installing apt packages")
    }
}

/// A lock or a dry run starts no apt, so it is enough for them that the target has dpkg's state.
pub fn require_apt(host: &Host) -> Result {
    if host.target()?.is_dry_run && host.on_target().exists(database::STATUS)? {
        return Ok(());
    }
    let missing = || {
        Error::not_found("`apt-get` is not on PATH").hint("apt packages need Debian, Ubuntu or a relative.")
    };
    host.find_program("apt-get")?.map(drop).ok_or_else(missing)
}

fn require_satisfied(host: &Host, section: &Section) -> Result {
    if section.changes_the_base() {
        return Err(Error::bad_input(
            "`upgrade`, `architectures` and `debconf` change the system, which `--prefix` forbids",
        )
        .hint("Leave out those keys, or `--prefix`."));
    }
    let status = Status::read(host)?;
    let mut missing: Vec<_> =
        section.packages.iter().filter(|package| !status.satisfies(package)).map(Package::argument).collect();
    for (name, repo) in &section.repos {
        if !repos::is_installed(host, repo)? {
            missing.push(format!("the repository {name}"));
        }
    }
    if missing.is_empty() {
        return Ok(());
    }
    Err(Error::new(format!(
        "apt cannot install under `--prefix`, and the system lacks {}",
        missing.join(", ")
    ))
    .hint("Install those as root first, or leave out `--prefix`."))
}

pub fn install(host: &Host, section: &Section) -> Result {
    let has_prefix = host.target()?.prefix.is_some();
    preparation::add_architectures(host, section)?;
    preparation::answer_questions(host, section)?;
    if !section.repos.is_empty() && !has_prefix {
        section.repos.iter().try_for_each(|(name, repo)| repos::install(host, name, repo))?;
        let apt = AptGet::new(host)?;
        apt.update()?;
        apt.tidy()?;
    }
    if section.packages.is_empty() && section.upgrade.is_none() {
        host.warn("Got an empty list of AptPackages");
        return Ok(());
    }
    if has_prefix {
        host.info("The system already has these apt packages");
        return Ok(());
    }

    let apt = AptGet::new(host)?.installing(Some(section));
    apt.update()?;
    preparation::make_manual_folders(host)?;
    for (recommends, packages) in section.batches() {
        install_batch(host, &apt, section, recommends, &packages)?;
    }
    section.upgrade.into_iter().try_for_each(|scope| upgrade::run(host, &apt, section, scope))?;
    apt.tidy()?;
    locale::generate(host, section)?;
    host.run(Command::new("ldconfig"))
}

fn install_batch(
    host: &Host,
    apt: &AptGet,
    section: &Section,
    recommends: bool,
    packages: &[&Package],
) -> Result {
    let arguments = arguments::of(host, apt, packages)?;
    let mut words = Vec::from(["install", "-V", "-y"].map(String::from));
    words.push(if recommends { "--install-recommends" } else { "--no-install-recommends" }.into());
    words.extend(arguments.has_downgrade.then(|| "--allow-downgrades".into()));
    words.extend(apt.release_option().into_iter().chain(section.doc_options()).chain(arguments.words));
    apt.run(&words).map_err(|error| with_advice(error, host, apt, &words, packages))
}

/// If a simulation fails too, apt's choice of versions is at fault, and no download or script.
fn with_advice(error: Error, host: &Host, apt: &AptGet, words: &[String], packages: &[&Package]) -> Error {
    let simulation = apt.command("apt-get").arg("--simulate").args(words);
    let is_unsolved = || host.probe(simulation).is_ok_and(|plan| !plan.success);
    let has_release = packages.iter().any(|package| package.release().is_some());
    let has_pin = packages.iter().any(|package| package.version.is_some());
    if error.kind.is_outage() || !(has_release || has_pin) || !is_unsolved() {
        return error;
    }
    let about_release =
        if has_release { " With `target_release`, it prefers those of that release." } else { "" };
    error.hint(format!(
        "apt tries only its preferred version of each dependency.{about_release} `underlay lock` tries \
         the others or names the conflict, and `install --locked` installs what it finds."
    ))
}
