//! Builds a `PKGBUILD` with makepkg.

use underlay_plugin_api::{Command, FileChange, Host, Result};

use super::{name_in, pacman};
use crate::build::Build;
use crate::database::in_words;
use crate::format::{Family, Product};
use crate::loan::{Loan, check_may_fetch};

/// makepkg refuses to run as root.
const NOBODY: u32 = 65534;

pub fn build(host: &Host, build: &Build) -> Result<Vec<Product>> {
    let products = build.directory.join("packages");
    host.change(&products, FileChange::CreateDirectory)?;
    host.run(
        Command::new("chown")
            .args(["-R", "--no-dereference", &format!("{NOBODY}:{NOBODY}")])
            .arg(&build.directory),
    )?;
    let makepkg = Command::new("makepkg")
        .as_user(NOBODY, NOBODY)
        .in_directory(build.source.join(&build.recipe).with_file_name(""))
        .env("HOME", &build.directory)
        .env("PKGDEST", &products)
        // By default it builds in `src`, and many checkouts keep their code there.
        .env("BUILDDIR", build.directory.join("build"));

    let loan = if build.is_dry_run { None } else { missing_dependencies(host, &makepkg)? };
    Loan::during(loan, host, || host.run(makepkg.args(["--noconfirm", "--force"])))?;

    let describe = pacman().args(["--query", "--file"]);
    let files = build.files(host, &products, ".pkg.tar")?.into_iter();
    files.map(|file| Product::described(&host.query(describe.clone().arg(&file))?, file)).collect()
}

fn missing_dependencies(host: &Host, makepkg: &Command) -> Result<Option<Loan>> {
    let needed =
        dependencies(&host.query(makepkg.clone().arg("--printsrcinfo"))?, &host.target()?.architecture);
    let missing = host.probe(pacman().args(["--deptest", "--"]).args(needed))?.stdout;
    let wanted = Vec::from_iter(missing.lines().map(name_in));
    if wanted.is_empty() {
        return Ok(None);
    }
    check_may_fetch(host, &format!("The build needs {}", in_words(&wanted)))?;
    let command = pacman().args(["-Sy", "--needed", "--asdeps", "--"]).args(missing.lines());
    Ok(Some(Loan { family: Family::Arch, wanted, command }))
}

/// What building needs, from the part of .SRCINFO before the first package's own.
fn dependencies(srcinfo: &str, architecture: &str) -> Vec<String> {
    let pairs = srcinfo
        .lines()
        .filter_map(|line| line.trim().split_once(" = "))
        .take_while(|(key, _)| *key != "pkgname");
    let suffix = format!("_{architecture}");
    let is_needed =
        |key: &str| ["depends", "makedepends", "checkdepends"].contains(&key.trim_end_matches(&suffix));
    pairs.filter(|(key, _)| is_needed(key)).map(|(_, value)| value.into()).collect()
}
