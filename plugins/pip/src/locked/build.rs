//! Builds a wheel of each source, unless the cache has it under the same build hash.

use std::path::PathBuf;

use underlay_plugin_api::resolve::{LockedPackage, build_key};
use underlay_plugin_api::{Command, Context, Error, Host, Result, conventions, cores, in_parallel};

use crate::variant;

pub fn wheels(
    host: &Host,
    pip: &Command,
    sources: &[&LockedPackage],
    borrows_tools: bool,
) -> Result<Vec<PathBuf>> {
    let (mut wheels, mut unbuilt) = (Vec::new(), Vec::new());
    for &package in sources {
        let key = build_key(host, package, borrows_tools)?;
        match host.stored(&key)? {
            Some(wheel) => {
                host.info(format!("Using the cached build of {} {}", package.name, package.version));
                wheels.push(wheel);
            }
            None => unbuilt.push((package, key)),
        }
    }
    let build_one = |(package, key): &(&LockedPackage, String)| {
        build(host, pip, package, key)
            .context(|| format!("Cannot build `{}` {}", package.name, package.version))
    };
    let build_all = || in_parallel(&unbuilt, cores(), build_one);
    wheels.extend(if borrows_tools && !unbuilt.is_empty() {
        host.borrow(conventions::BUILD_TOOLS, (), build_all)?
    } else {
        build_all()?
    });
    Ok(wheels)
}

fn build(host: &Host, pip: &Command, package: &LockedPackage, key: &str) -> Result<PathBuf> {
    let (tools, output) =
        (super::gather(host, &host.artifacts(&package.build_environment)?)?, host.temp_directory()?);
    let wheel = super::isolated(host, pip.clone())?
        .args(["wheel", "--no-deps", "--no-index", "--use-pep517", "--pre", "--find-links"])
        .arg(tools)
        .arg("--wheel-dir")
        .arg(&output);
    let source = variant::source_argument(&host.artifact(&package.artifact)?, &package.variant);
    host.run(variant::apply(wheel, &package.variant).arg(source))?;

    let target = host.target()?;
    if target.is_dry_run {
        return Ok(output.join(format!("{}.whl", package.name)));
    }
    let wheel = host.list(&output)?.pop().ok_or_else(|| Error::new("its build made no wheel"))?;
    if target.keeps_cache {
        host.store(key, &wheel)?;
    }
    Ok(wheel)
}
