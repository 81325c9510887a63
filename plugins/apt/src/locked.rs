//! The locked install: apt is given the checked files and no source, so it has nothing to choose.

use underlay_plugin_api::resolve::{LockedPackage, Transaction};
use underlay_plugin_api::{Command, Host, Result};

use crate::apt_get::AptGet;
use crate::section::{Section, options_without_docs};
use crate::status::Status;
use crate::version::compare;
use crate::{arguments, locale, preparation, repos, reproducible};

pub fn install(host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
    if host.target()?.prefix.is_some() {
        return Ok(());
    }
    if let Some(section) = section {
        preparation::add_architectures(host, section)?;
        preparation::answer_questions(host, section)?;
        section.repos.iter().try_for_each(|(name, repo)| repos::install(host, name, repo))?;
    }
    if transaction.packages.is_empty() && transaction.requested.is_empty() {
        return Ok(());
    }
    let apt = AptGet::without_sources(host)?.installing(section);
    let mut options = Vec::from_iter(section.into_iter().flat_map(Section::doc_options));
    if section.is_none() && !transaction.requested.is_empty() {
        options.extend(options_without_docs());
    }
    // Whatever has been overlooked, apt must not make room by removing what the lockfile does not.
    options.extend(transaction.removes.is_empty().then(|| "--no-remove".into()));
    install_files(host, &apt, &transaction.packages, &transaction.removes, options)?;
    if !transaction.requested.is_empty() {
        host.run(apt.command("apt-mark").args(["-qq", "manual"]).args(&transaction.requested))?;
    }
    let Some(section) = section else { return Ok(()) };
    locale::generate_if_missing(host, section)?;
    host.run(Command::new("ldconfig"))
}

/// Installs the packages that are not there yet, and marks the new ones as automatic.
pub fn install_files(
    host: &Host,
    apt: &AptGet,
    packages: &[LockedPackage],
    removes: &[String],
    mut options: Vec<String>,
) -> Result {
    if apt.finish_interrupted()? {
        options.extend(["--fix-broken", "--reinstall"].map(String::from));
    }
    let status = Status::read(host)?;
    let version_of = |name: &str| status.find_locked(name).map(|known| &known.version);
    // A `.deb` of the file's own may be another build of the installed version, which apt can tell.
    let is_missing =
        |package: &&LockedPackage| package.is_direct || version_of(&package.name) != Some(&package.version);
    let missing = Vec::from_iter(packages.iter().filter(is_missing));
    let removals: Vec<_> =
        removes.iter().filter(|name| version_of(name).is_some()).map(|name| format!("{name}-")).collect();
    if missing.is_empty() && removals.is_empty() {
        return Ok(());
    }
    for LockedPackage { name, version, .. } in &missing {
        if let Some(newer) = version_of(name).filter(|present| compare(present, version).is_gt()) {
            host.warn(format!("`{name}` is downgraded from {newer} to {version}, as it was locked"));
        }
    }
    let files = host.artifacts(missing)?.into_iter().map(|file| arguments::named_as_deb(host, file));
    let files = files.collect::<Result<Vec<_>>>()?;
    preparation::make_manual_folders(host)?;
    let install =
        ["install", "-y", "--no-install-recommends", "--allow-downgrades", "--mark-auto"].map(String::from);
    reproducible::around(host, || apt.run(install.into_iter().chain(options).chain(files).chain(removals)))
}
