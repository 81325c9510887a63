//! Builds a `PKGBUILD` with makepkg, and installs the result.

use std::path::Path;

use underlay_plugin_api::{Command, FileChange, Host, Result};

use crate::recipe::has_line;
use crate::{Build, Format};

pub const FORMAT: Format = Format {
    distributions: &["arch"],
    recipe: "PKGBUILD",
    tools: &["makepkg", "pacman", "bsdtar"],
    is_recipe,
    install,
};

/// makepkg refuses to run as root.
const NOBODY: u32 = 65534;

fn is_recipe(host: &Host, path: &Path) -> Result<bool> {
    Ok(path.ends_with("PKGBUILD") && has_line(host, path, "pkgname=")?)
}

fn install(host: &Host, build: &Build) -> Result {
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

    if !build.is_dry_run {
        let needed =
            dependencies(&host.query(makepkg.clone().arg("--printsrcinfo"))?, &host.target()?.architecture);
        let missing = host.probe(Command::new("pacman").args(["--deptest", "--"]).args(needed))?.stdout;
        if !missing.trim().is_empty() {
            host.run(
                Command::new("pacman")
                    .args(["-Sy", "--needed", "--asdeps", "--noconfirm", "--"])
                    .args(missing.lines()),
            )?;
        }
    }
    host.run(makepkg.args(["--noconfirm", "--force"]))?;
    host.run(
        Command::new("pacman").args(["-U", "--noconfirm"]).args(build.products(host, &products, ".pkg.tar")?),
    )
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
