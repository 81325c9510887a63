//! The plain install: remotes, an install script and a validation script, as exaslpm does it.

use underlay_plugin_api::{Command, FileChange, Host, InstalledPackage, Result, conventions};

use crate::script::{self, string, strings};
use crate::section::{CONFIGURE_ARGS, Package, Section};

pub fn install(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        host.warn("Got an empty list of R packages");
        return Ok(());
    }
    let rscript = script::rscript(host)?;
    create_library(host)?;
    let repos =
        strings(section.repos().into_iter().map(|repo| host.mirrored(repo)).collect::<Result<Vec<_>>>()?);
    host.run(rscript.clone().arg("-e").arg(format!("install.packages(\"remotes\",repos={repos})")))?;

    let installs: String = section.packages.iter().map(install_call).collect();
    let install = format!("repos <- {repos}\n{}{installs}", include_str!("install.R"));
    host.run(rscript.clone().arg(host.temp_file("install.R", install)?))?;
    validate(host, rscript, section)
}

/// R ignores a library that does not exist, and would install into the system's.
pub fn create_library(host: &Host) -> Result {
    script::own_library(host)?
        .into_iter()
        .try_for_each(|library| host.change(library, FileChange::CreateDirectory))
}

fn install_call(package: &Package) -> String {
    let bounds: Vec<_> =
        package.bounds().iter().map(|bound| format!("{} {}", bound.operator, bound.text)).collect();
    let settings = package.variant.get(CONFIGURE_ARGS).map(|args| format!(", {}", string(&args.join(" "))));
    let bounds = if bounds.is_empty() { "NULL".into() } else { strings(bounds) };
    format!("install({}, {bounds}{})\n", string(&package.name), settings.unwrap_or_default())
}

pub fn validate(host: &Host, rscript: Command, section: &Section) -> Result {
    let call = |package: &Package| {
        let bounds = package.bounds();
        let (operators, versions) =
            (bounds.iter().map(|bound| bound.operator), bounds.iter().map(|bound| &bound.text));
        format!("validate({}, {}, {})\n", string(&package.name), strings(operators), strings(versions))
    };
    let calls: String = section.packages.iter().map(call).collect();
    host.run(rscript.arg(host.temp_file("validate.R", include_str!("validate.R").to_owned() + &calls)?))
}

pub fn list_installed(host: &Host) -> Result<Vec<InstalledPackage>> {
    // History may hold only empty R phases, which need no R.
    if host.declared::<String>(conventions::R_BINARY)?.is_none() {
        return Ok(Vec::new());
    }
    let code =
        r#"all <- installed.packages(); writeLines(paste("package", all[, "Package"], all[, "Version"]))"#;
    let listing = host.query(script::rscript(host)?.args(["-e", code]))?;
    let rows = listing.lines().filter_map(|line| line.strip_prefix("package ")?.split_once(' '));
    Ok(rows.map(|(name, version)| InstalledPackage::new(name, version)).collect())
}
