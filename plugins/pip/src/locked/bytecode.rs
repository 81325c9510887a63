//! Leaves the bytecode that pip would, from the cache where it can, and each package's origin.

use std::path::Path;

use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Command, Host, Result, json};

use crate::backend::reproducible;

pub fn compile(host: &Host, python: &Path, packages: &[LockedPackage]) -> Result {
    let (directory, keeps_cache) = (host.temp_directory()?, host.target()?.keeps_cache);
    let kind = if host.target()?.source_date.is_some() { "reproducible-bytecode" } else { "bytecode" };
    // The script checks each file's source and the interpreter, so the key need not be exact.
    let key = |package: &LockedPackage| {
        format!("pip/1/{kind}/{}/{}/{}", python.display(), package.name, package.version)
    };
    let saved = |index: usize| directory.join(format!("{index}.bytecode"));
    let mut jobs = Vec::new();
    for (index, package) in packages.iter().enumerate() {
        jobs.push(json!({
            "name": package.name,
            "origin": super::origin::of(host, package)?,
            "cached": host.stored(&key(package))?,
            "save_to": keeps_cache.then(|| saved(index)),
        }));
    }
    let script = host.temp_file("bytecode.py", include_str!("bytecode.py"))?;
    let compile =
        Command::new(python).arg(script).arg(host.temp_file("packages.json", json!(jobs).to_string())?);
    host.run(reproducible(host, compile)?)?;
    for (index, package) in packages.iter().enumerate() {
        if host.on_machine().exists(saved(index))? {
            host.store(&key(package), &saved(index))?;
        }
    }
    Ok(())
}
