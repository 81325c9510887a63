//! The plain install: remotes, an install script and a validation script, as exaslpm does it.

use underlay_plugin_api::conventions::{self, R_PACKAGE_FACT};
use underlay_plugin_api::resolve::{Fact, LockedPackage};
use underlay_plugin_api::{Command, Error, FileChange, Host, InstalledPackage, Result, automatic};

use crate::missing::{self, Strictness};
use crate::resolve::Index;
use crate::script::{self, string, strings};
use crate::section::{CONFIGURE_ARGS, Package, Section};
use crate::version::Version;

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        return Ok(());
    }
    script::rscript(host)?;
    if section.build_packages.is_empty() {
        return Ok(());
    }
    host.check_capability(conventions::BUILD_PACKAGES, &section.build_packages)
}

pub fn install(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        host.warn("Got an empty list of R packages");
        return Ok(());
    }
    let rscript = script::rscript(host)?;
    let provided = provided(host)?;
    let calls: String = not_provided(section, &provided)?.into_iter().map(want_call).collect();
    create_library(host)?;
    let repos =
        strings(section.repos().into_iter().map(|repo| host.mirrored(repo)).collect::<Result<Vec<_>>>()?);
    if !calls.is_empty() {
        if provided.iter().all(|fact| fact.subject != "remotes") {
            host.run(rscript.clone().arg("-e").arg(format!("install.packages(\"remotes\",repos={repos})")))?;
        }
        let names = strings(provided.iter().map(|fact| &fact.subject));
        let install = format!(
            "repos <- {repos}\nprovided <- {names}\n{}{calls}install_wanted()\n",
            include_str!("install.R")
        );
        let install = rscript.clone().arg(host.temp_file("install.R", install)?);
        section.with_build_packages(host, || {
            host.run(install).map_err(|error| {
                let failed = missing::failed_in(&error.output)
                    .map(|name| (name.into(), current_description(host, section, name)));
                let failed = failed.collect();
                missing::explain_failed_build(host, error, &failed, section)
            })
        })?;
    }
    // A later phase may bring a library. Only the section's own `build_packages` are sure to have taken one away.
    let strictness = if section.build_packages.is_empty() { Strictness::Warn } else { Strictness::Fail };
    validate(host, rscript, section, &[], strictness)
}

/// The packages that another package manager has put in the library that R installs into.
fn provided(host: &Host) -> Result<Vec<Fact>> {
    let (rscript, mut facts) = (automatic::R.path(host)?, host.installed_facts()?);
    let shares_library = script::own_library(host)?.is_none();
    facts.retain(|fact| shares_library && fact.kind == R_PACKAGE_FACT && rscript.starts_with(&fact.root));
    Ok(facts)
}

/// A listed package that is provided must do as it is.
fn not_provided<'a>(section: &'a Section, facts: &[Fact]) -> Result<Vec<&'a Package>> {
    let mut others = Vec::new();
    for package in &section.packages {
        let Some(fact) = facts.iter().find(|fact| fact.subject.eq_ignore_ascii_case(&package.name)) else {
            others.push(package);
            continue;
        };
        let fits = |version: Version| package.bounds().iter().all(|bound| bound.allows(&version));
        if !Version::parse(&fact.version).is_some_and(fits) {
            return Err(Error::bad_input(format!("Cannot install that version of `{}`", package.name))
                .because(format!("an earlier phase has installed `{}` {}, which R must not overwrite", fact.package, fact.version))
                .hint("Run `underlay lock` and `install --locked`, which choose the packages of all phases together."));
        }
    }
    Ok(others)
}

/// It is only for a hint, and so is empty if anything goes wrong.
fn current_description(host: &Host, section: &Section, name: &str) -> String {
    let in_repository =
        |url: &str| Index::open(host, url).ok()?.current(name).first()?.description(host).ok();
    section.repos().into_iter().find_map(in_repository).unwrap_or_default()
}

/// R ignores a library that does not exist, and would install into the system's.
pub fn create_library(host: &Host) -> Result {
    script::own_library(host)?
        .into_iter()
        .try_for_each(|library| host.change(library, FileChange::CreateDirectory))
}

fn want_call(package: &Package) -> String {
    let bounds: Vec<_> =
        package.bounds().iter().map(|bound| format!("{} {}", bound.operator, bound.text)).collect();
    let settings = package.variant.get(CONFIGURE_ARGS).map(|args| format!(", {}", string(&args.join(" "))));
    let bounds = if bounds.is_empty() { "NULL".into() } else { strings(bounds) };
    format!("want({}, {bounds}{})\n", string(&package.name), settings.unwrap_or_default())
}

/// Checks the versions of the section's packages, and the libraries of those and of `others`.
pub fn validate(
    host: &Host,
    rscript: Command,
    section: &Section,
    others: &[LockedPackage],
    strictness: Strictness,
) -> Result {
    let call = |package: &Package| {
        let bounds = package.bounds();
        let (operators, versions) =
            (bounds.iter().map(|bound| bound.operator), bounds.iter().map(|bound| &bound.text));
        format!("validate({}, {}, {})\n", string(&package.name), strings(operators), strings(versions))
    };
    let calls: String = section.packages.iter().map(call).collect();
    let names = strings(
        section.packages.iter().map(|package| &package.name).chain(others.iter().map(|other| &other.name)),
    );
    let report = host.temp_directory()?.join("missing");
    let code = format!(
        "{}{calls}packages <- {names}\nreport <- {}\n{}",
        include_str!("validate.R"),
        string(&report.to_string_lossy()),
        include_str!("libraries.R")
    );
    host.run(rscript.arg(host.temp_file("validate.R", code)?))?;
    missing::judge_libraries(host, &host.read(report)?.unwrap_or_default(), strictness)
}

pub fn list_installed(host: &Host) -> Result<Vec<InstalledPackage>> {
    // History may hold only empty R phases, which need no R.
    if automatic::R.declared(host)?.is_none() {
        return Ok(Vec::new());
    }
    let code =
        r#"all <- installed.packages(); writeLines(paste("package", all[, "Package"], all[, "Version"]))"#;
    let listing = host.query(script::rscript(host)?.args(["-e", code]))?;
    let rows = listing.lines().filter_map(|line| line.strip_prefix("package ")?.split_once(' '));
    Ok(rows.map(|(name, version)| InstalledPackage::new(name, version)).collect())
}
