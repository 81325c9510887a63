//! Builds a `.spec` file with rpmbuild, and installs the result.

use std::path::Path;

use underlay_plugin_api::{Command, FileChange, Host, Result};

use crate::recipe::has_line;
use crate::{Build, Format};

pub const FORMAT: Format = Format {
    distributions: &["fedora", "rhel", "centos", "suse", "opensuse", "amzn", "mageia"],
    recipe: "RPM spec",
    tools: &["rpmbuild", "rpmspec", "rpm"],
    is_recipe,
    install,
};

/// PyInstaller's files end in `.spec` too.
fn is_recipe(host: &Host, path: &Path) -> Result<bool> {
    Ok(path.extension().is_some_and(|extension| extension == "spec") && has_line(host, path, "%description")?)
}

fn install(host: &Host, build: &Build) -> Result {
    let spec = build.source.join(&build.recipe);
    let (sources, products) = (build.directory.join("sources"), build.directory.join("packages"));
    host.change(&sources, FileChange::CopyTree { from: spec.with_file_name("") })?;
    let macros = [
        format!("_topdir {}", build.directory.display()),
        format!("_sourcedir {}", sources.display()),
        format!("_rpmdir {}", products.display()),
        "_build_name_fmt %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm".into(),
        "debug_package %{nil}".into(),
    ];
    let tool = |name| {
        Command::new(name).args(macros.iter().flat_map(|text| ["--define", text])).in_directory(&build.source)
    };
    let ask = |flags: &[&str]| {
        if build.is_dry_run { Ok(String::new()) } else { host.query(tool("rpmspec").args(flags).arg(&spec)) }
    };

    let needed = ask(&["--query", "--buildrequires"])?;
    if let Some(manager) = package_manager(host)?.filter(|_| !needed.trim().is_empty()) {
        host.run(manager.args(needed.lines()))?;
    }
    let parsed = ask(&["--parse"])?;
    let first_source =
        tag(&parsed, "source0").or(tag(&parsed, "source")).and_then(|url| url.rsplit(['/', '=']).next());
    if let Some(archive) = first_source.map(|name| sources.join(name))
        && !host.on_machine().exists(&archive)?
    {
        pack_checkout(host, build, &parsed, &archive)?;
    }
    host.run(
        tool("rpmbuild").arg("-bb").args(first_source.is_none().then_some("--build-in-place")).arg(&spec),
    )?;

    let packages = build.products(host, &products, ".rpm")?;
    let upgrade = Command::new("rpm")
        .args(["--upgrade", "--replacepkgs", "--replacefiles", "--oldpackage"])
        .args(&packages);
    // Only a package manager can fetch what they depend on, and only rpm replaces an equal version.
    match package_manager(host)? {
        Some(manager) if build.is_dry_run || !host.probe(upgrade.clone().arg("--test"))?.success => {
            host.run(manager.args(packages))
        }
        _ => host.run(upgrade),
    }
}

/// The spec expects a release's archive, and gets the checkout under that name.
fn pack_checkout(host: &Host, build: &Build, parsed: &str, archive: &Path) -> Result {
    // Some versions of rpmspec show `%setup` as it is, and some show the commands that it stands for.
    let prep = parsed.lines().skip_while(|line| line.trim() != "%prep");
    let named = prep.take_while(|line| !line.starts_with("%build")).find_map(|line| {
        match line.strip_prefix("rm -rf ") {
            Some(quoted) => quoted.trim().trim_matches('\'').rsplit('/').next(),
            None if !line.starts_with("%setup") => None,
            None => line
                .split_whitespace()
                .skip_while(|word| !word.starts_with('-') || !word.ends_with('n'))
                .nth(1),
        }
    });
    let usual = || ["name", "version"].map(|name| tag(parsed, name).unwrap_or_default()).join("-");
    let top = named.map_or_else(usual, Into::into).replace(['\\', '&', ','], "_");
    let rename = format!("--transform=s,^source,{top},S");
    host.run(
        Command::new("tar")
            .args(["--create", "--auto-compress", &rename, "--file"])
            .arg(archive)
            .arg("source")
            .in_directory(&build.directory),
    )
}

fn tag<'a>(spec: &'a str, name: &str) -> Option<&'a str> {
    let mut tags = spec.lines().filter_map(|line| line.split_once(':'));
    tags.find(|(tag, _)| tag.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

fn package_manager(host: &Host) -> Result<Option<Command>> {
    let managers: [(&str, &[&str]); 3] = [
        ("dnf", &["install", "-y"]),
        ("yum", &["install", "-y"]),
        ("zypper", &["--non-interactive", "install", "--allow-unsigned-rpm"]),
    ];
    for (name, install) in managers {
        if host.find_program(name)?.is_some() {
            return Ok(Some(Command::new(name).args(install)));
        }
    }
    Ok(None)
}
