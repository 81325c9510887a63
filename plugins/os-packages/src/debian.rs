//! Builds a `debian` folder into packages, and installs them.

use std::path::Path;

use underlay_plugin_api::{Command, FileChange, Host, Result, conventions};

use crate::recipe::has_line;
use crate::{Build, Format};

pub const FORMAT: Format = Format {
    distributions: &["debian", "ubuntu"],
    recipe: "debian/ with control, changelog and rules",
    tools: &["dpkg-buildpackage", "apt-get"],
    is_recipe,
    install,
};

fn is_recipe(host: &Host, path: &Path) -> Result<bool> {
    let files = host.list(path)?;
    let is_complete = ["changelog", "rules"].iter().all(|name| files.contains(&path.join(name)));
    Ok(is_complete && has_line(host, &path.join("control"), "source:")?)
}

fn install(host: &Host, build: &Build) -> Result {
    if build.recipe != Path::new("debian") {
        let debian = build.source.join("debian");
        host.change(&debian, FileChange::Remove)?;
        host.change(debian, FileChange::CopyTree { from: build.source.join(&build.recipe) })?;
    }
    let apt: Command = host.request(conventions::APT_GET, ())?;
    let apt = || apt.clone().args(["-y", "--no-install-recommends"]).in_directory(&build.source);
    host.run(apt().args(["build-dep", "./"]))?;

    let options = host.on_machine().variable("DEB_BUILD_OPTIONS")?.unwrap_or_default() + " noautodbgsym";
    let package = Command::new("dpkg-buildpackage").args(["--build=binary", "--no-sign"]);
    host.run(package.env("DEB_BUILD_OPTIONS", options.trim()).in_directory(&build.source))?;
    let packages = build.products(host, &build.directory, ".deb")?;
    host.run(
        apt()
            .args(["install", "--reinstall", "--allow-downgrades", "-o", "APT::Sandbox::User=root"])
            .args(packages),
    )
}
