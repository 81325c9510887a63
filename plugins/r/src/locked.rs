//! The locked install: each package is built once its dependencies are in, several at a time.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::{LockedPackage, Transaction, build_key};
use underlay_plugin_api::{
    Command, Context, Error, FileChange, Host, Result, conventions, cores, in_parallel,
};

use crate::section::{CONFIGURE_ARGS, Section};
use crate::{install, script};

pub fn install(host: &Host, section: &Section, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    install::create_library(host)?;
    let rscript = script::rscript(host)?;
    let (r, library) = locate(host, &rscript)?;
    for level in levels(&transaction.packages) {
        in_parallel(&level, cores(), |package| {
            install_one(host, &r, &library, package)
                .context(|| format!("Cannot install `{}` {}", package.name, package.version))
        })?;
    }
    install::validate(host, rscript, section)
}

/// The `R` that belongs to this Rscript, and the library that it installs into.
fn locate(host: &Host, rscript: &Command) -> Result<(Command, PathBuf)> {
    let mut r = rscript.clone();
    if host.target()?.is_dry_run {
        r.program = host.binary(conventions::R_BINARY)?.with_file_name("R").display().to_string();
        return Ok((r, "LIBRARY".into()));
    }
    let answer = host.query(
        rscript.clone().args(["-e", r#"writeLines(c("", file.path(R.home("bin"), "R"), .libPaths()[1]))"#]),
    )?;
    let [.., program, library] = answer.lines().collect::<Vec<_>>()[..] else {
        return Err(Error::new("R did not say where it is"));
    };
    r.program = program.into();
    Ok((r, library.into()))
}

/// The packages in groups, each of which needs only earlier groups. They arrive in install order.
fn levels(packages: &[LockedPackage]) -> Vec<Vec<&LockedPackage>> {
    let (mut depths, mut levels) = (HashMap::<&String, usize>::new(), Vec::new());
    for package in packages {
        let depth = package.requires.iter().filter_map(|name| Some(depths.get(name)? + 1)).max().unwrap_or(0);
        depths.insert(&package.name, depth);
        levels.resize_with(levels.len().max(depth + 1), Vec::new);
        levels[depth].push(package);
    }
    levels
}

fn install_one(host: &Host, r: &Command, library: &Path, package: &LockedPackage) -> Result {
    // An install that was killed leaves its lock, and R would refuse to go on.
    host.change(library.join(format!("00LOCK-{}", package.name.replace('/', "_"))), FileChange::Remove)?;
    let (key, directory) = (build_key(host, package, false)?, host.temp_directory()?);
    let install = r
        .clone()
        .env("TMPDIR", &directory)
        .in_directory(&directory)
        .args(["CMD", "INSTALL", "-l"])
        .arg(library);
    if let Some(built) = host.stored(&key)? {
        host.info(format!("Using the cached build of {} {}", package.name, package.version));
        return host.run(install.arg(built));
    }
    let (keeps_cache, settings) = (host.target()?.keeps_cache, package.values(CONFIGURE_ARGS));
    let settings = (!settings.is_empty()).then(|| format!("--configure-args={}", settings.join(" ")));
    host.run(
        install.args(keeps_cache.then_some("--build")).args(settings).arg(host.artifact(&package.artifact)?),
    )?;
    let built = host
        .list(&directory)?
        .into_iter()
        .find(|path| path.extension().is_some_and(|extension| extension == "gz"));
    built.into_iter().try_for_each(|archive| host.store(&key, &archive))
}
