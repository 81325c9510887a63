//! Builds a `debian` folder into packages.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, FileChange, Host, Result};

use super::{apt, tool};
use crate::build::Build;
use crate::format::Product;
use crate::loan::Loan;

pub fn build(host: &Host, build: &Build) -> Result<Vec<Product>> {
    if build.recipe != Path::new("debian") {
        let debian = build.source.join("debian");
        host.change(&debian, FileChange::Remove)?;
        host.change(debian, FileChange::CopyTree { from: build.source.join(&build.recipe) })?;
    }
    let options = host.on_machine().variable("DEB_BUILD_OPTIONS")?.unwrap_or_default() + " noautodbgsym";
    let package = Command::new("dpkg-buildpackage").args(["--build=binary", "--no-sign"]);
    let package = package.env("DEB_BUILD_OPTIONS", options.trim()).in_directory(&build.source);
    let loan = if build.is_dry_run { None } else { apt::build_dependencies(host, &build.source)? };
    Loan::during(loan, host, || host.run(package))?;

    let files = build.files(host, &build.directory, ".deb")?.into_iter();
    let packages = files.filter(|file| file.extension().is_some_and(|extension| extension == "deb"));
    packages.map(|file| describe(host, file)).collect()
}

fn describe(host: &Host, file: PathBuf) -> Result<Product> {
    let fields =
        host.query(tool("dpkg-deb").args(["--show", "--showformat", "${Package} ${Version}"]).arg(&file))?;
    Product::described(&fields, file)
}
