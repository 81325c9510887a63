//! The plain install: the same commands in the same order as exaslpm.

use underlay_plugin_api::{Command, Error, Host, Result};

use crate::apt_get::AptGet;
use crate::section::{Package, Section};
use crate::status::Status;
use crate::{locale, repos, wildcard};

/// dpkg applies the last filter that matches, so the order matters.
const DOC_FILTERS: [&str; 8] = [
    "--path-exclude=/usr/share/doc/*",
    "--path-include=/usr/share/doc/*/copyright",
    "--path-exclude=/usr/share/doc/*/changelog*",
    "--path-exclude=/usr/share/man/*",
    "--path-exclude=/usr/share/groff/*",
    "--path-exclude=/usr/share/info/*",
    "--path-exclude=/usr/share/lintian/*",
    "--path-exclude=/usr/share/linda/*",
];

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() && section.repos.is_empty() {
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

pub fn require_apt(host: &Host) -> Result {
    let missing = || {
        Error::not_found("`apt-get` is not on PATH").hint("apt packages need Debian, Ubuntu or a relative.")
    };
    host.find_program("apt-get")?.map(drop).ok_or_else(missing)
}

fn require_satisfied(host: &Host, section: &Section) -> Result {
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
    if !section.repos.is_empty() && !has_prefix {
        section.repos.iter().try_for_each(|(name, repo)| repos::install(host, name, repo))?;
        let apt = AptGet::new(host)?;
        apt.update()?;
        apt.tidy()?;
    }
    if section.packages.is_empty() {
        host.warn("Got an empty list of AptPackages");
        return Ok(());
    }
    if has_prefix {
        host.info("The system already has these apt packages");
        return Ok(());
    }

    let apt = AptGet::new(host)?;
    apt.update()?;
    let packages = wildcard::resolve(host, &apt, &section.packages)?;
    let install = ["install", "-V", "-y", "--no-install-recommends"].map(String::from);
    apt.run(install.into_iter().chain(doc_options(section)).chain(packages))?;
    apt.tidy()?;
    locale::generate(host, section)?;
    host.run(Command::new("ldconfig"))
}

pub fn doc_options(section: &Section) -> impl Iterator<Item = String> {
    let filters = if section.minimizes_docs() { DOC_FILTERS.as_slice() } else { &[] };
    filters.iter().flat_map(|filter| ["-o".into(), format!("Dpkg::Options::={filter}")])
}
