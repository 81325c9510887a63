//! The work that takes apt, since it may need the repositories.

use std::path::Path;

use underlay_plugin_api::{Command, Error, Host, Result, conventions};

use super::tool;
use crate::database::{Names, in_words};
use crate::format::{Change, Family};
use crate::loan::{Loan, check_may_fetch};

const INSTALL_FILES: [&str; 5] =
    ["install", "--reinstall", "--allow-downgrades", "-o", "APT::Sandbox::User=root"];

/// What apt would do.
struct Forecast {
    installs: Names,
    removals: Names,
}

impl Forecast {
    fn of(simulation: &str) -> Self {
        let names = |verb: &str| {
            let lines = simulation.lines().filter_map(|line| line.strip_prefix(verb));
            lines.filter_map(|line| line.split(' ').next()).map(Into::into).collect()
        };
        Self { installs: names("Inst "), removals: names("Remv ") }
    }

    fn ask(host: &Host, apt: &Command) -> Result<Self> {
        Ok(Self::of(&host.query(apt.clone().arg("--simulate"))?))
    }
}

/// With fresh indexes, through the mirrors.
fn with_repositories(host: &Host) -> Result<Command> {
    let apt: Command = host.request(conventions::APT_GET, ())?;
    Ok(apt.args(["-y", "--no-install-recommends"]))
}

/// It knows only what is installed, and the files that it is given.
fn without_repositories() -> Command {
    let settings = [
        "Dir::Etc::SourceList=/dev/null",
        "Dir::Etc::SourceParts=/dev/null",
        "Dir::Cache::pkgcache=",
        "Dir::Cache::srcpkgcache=",
        "DPkg::Lock::Timeout=600",
        "Dpkg::Options::=--force-confdef",
        "Dpkg::Options::=--force-confold",
    ];
    tool("apt-get")
        .args(["-y", "--no-install-recommends"])
        .args(settings.iter().flat_map(|text| ["-o", text]))
}

/// `None` if they are all installed.
pub fn build_dependencies(host: &Host, source: &Path) -> Result<Option<Loan>> {
    let check = host.probe(tool("dpkg-checkbuilddeps").in_directory(source))?;
    if check.success {
        return Ok(None);
    }
    let complaint =
        check.stderr.lines().last().unwrap_or_default().trim_start_matches("dpkg-checkbuilddeps: error: ");
    check_may_fetch(host, &format!("The package cannot be built with what is installed ({complaint})"))?;
    let command = with_repositories(host)?.args(["--no-remove", "build-dep", "./"]).in_directory(source);
    let wanted = Vec::from_iter(Forecast::ask(host, &command)?.installs);
    Ok(Some(Loan { family: Family::Debian, wanted, command }))
}

pub fn install(host: &Host, change: &Change) -> Result {
    let arguments = |apt: Command| {
        let files = change.products.iter().map(|product| &product.file);
        apt.args(INSTALL_FILES).args(files).args(change.stale.iter().map(|name| format!("{name}-")))
    };
    let mut apt = arguments(without_repositories());
    let trial = host.probe(apt.clone().arg("--simulate"))?;
    let mut forecast = Forecast::of(&trial.stdout);
    if !trial.success || !forecast.removals.is_subset(change.stale) {
        if !trial.success {
            let unmet =
                trial.stdout.lines().filter_map(|line| line.split_once("Depends: ")?.1.split(" but ").next());
            let unmet = Vec::from_iter(unmet.map(String::from));
            check_may_fetch(
                host,
                &format!("The built packages need more than is installed ({})", in_words(&unmet)),
            )?;
        }
        if !host.target()?.is_offline {
            apt = arguments(with_repositories(host)?);
            forecast = Forecast::ask(host, &apt)?;
        }
    }
    let displaced = &forecast.removals - change.stale;
    if !displaced.is_empty() {
        host.warn(format!("The built packages conflict with {}, so apt removes that", in_words(&displaced)));
    }
    host.run(apt)
}

pub fn restore(host: &Host, versions: &[(&str, &str)], disposable: &Names) -> Result<Names> {
    check_may_fetch(host, "The distribution's packages have to be put back")?;
    let apt = with_repositories(host)?;
    let mut restored = Names::new();
    let directory = host.temp_directory()?;
    for (name, former) in versions {
        let cache = Command::new("apt-cache").args(["madison", name]);
        let offers = host.query(apt.env.iter().fold(cache, |cache, (name, value)| cache.env(name, value)))?;
        let binaries = offers.lines().filter(|line| line.trim_end().ends_with("Packages"));
        let available = Vec::from_iter(binaries.filter_map(|line| line.split('|').nth(1)).map(str::trim));
        let Some(version) = available.iter().find(|version| *version == former).or(available.first()) else {
            continue;
        };
        // By its version alone, apt could not tell the distribution's build from ours.
        let download = ["-o", "APT::Sandbox::User=root", "-o", "Dir::State::status=/dev/null", "download"];
        host.run(apt.clone().args(download).arg(format!("{name}={version}")).in_directory(&directory))?;
        restored.insert((*name).into());
    }
    let files = host.list(directory)?;
    if files.is_empty() {
        return Ok(restored);
    }
    let install = apt.args(INSTALL_FILES).args(files);
    let lost = &Forecast::ask(host, &install)?.removals - disposable;
    if !lost.is_empty() {
        let message = format!(
            "Putting back the distribution's {} would remove {}",
            in_words(&restored),
            in_words(&lost)
        );
        return Err(Error::new(message).hint("Remove those first."));
    }
    host.run(install).map(|()| restored)
}
