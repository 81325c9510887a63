//! Leaves the bytecode that pip would, from the cache where it can, and each package's origin.

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::{HeadStart, LockedPackage, Transaction, fingerprint};
use underlay_plugin_api::{Command, FileChange, Host, Result, cores, in_parallel, json};

use super::wheel::Wheel;
use crate::backend::reproducible;

pub fn compile(host: &Host, python: &Path, transaction: &Transaction) -> Result {
    let (directory, keeps_cache) = (host.temp_directory()?, host.target()?.keeps_cache);
    let mut jobs = Vec::new();
    for package in &transaction.packages {
        let ahead = transaction.prepared_in.as_ref().map(|prepared| file_of(package, prepared));
        jobs.push(json!({
            "name": package.name,
            "origin": super::origin::of(host, package)?,
            "cached": host.stored(&key_of(host, python, package)?)?,
            "ahead": ahead.filter(|file| host.on_machine().exists(file).unwrap_or(false)),
            "save_to": keeps_cache.then(|| file_of(package, &directory)),
        }));
    }
    let script = write_script(host, "bytecode.py", include_str!("bytecode.py"))?;
    let compile =
        Command::new(python).arg(script).arg(host.temp_file("packages.json", json!(jobs).to_string())?);
    host.run(reproducible(host, compile)?)?;
    for package in &transaction.packages {
        if host.on_machine().exists(file_of(package, &directory))? {
            host.store(&key_of(host, python, package)?, &file_of(package, &directory))?;
        }
    }
    Ok(())
}

/// Compiles what the cache lacks straight from the wheels. [`compile`] takes only what is right for the
/// interpreter and the files that it finds in the end.
pub fn compile_ahead(
    host: &Host,
    python: &Path,
    wheels: &[&LockedPackage],
    head_start: &HeadStart,
) -> Result {
    let script = write_script(host, "compile_wheel.py", include_str!("compile_wheel.py"))?;
    let compile = |package: &&LockedPackage| {
        if head_start.is_over(host)? || host.stored(&key_of(host, python, package)?)?.is_some() {
            return Ok(());
        }
        let wheel = Wheel { package, path: host.artifact(&package.artifact)? };
        let sources = wheel.sources(host)?;
        if sources.is_empty() {
            return Ok(());
        }
        let saved = file_of(package, &head_start.directory);
        let command = Command::new(python)
            .arg("-B")
            .arg(&script)
            .arg(&wheel.path)
            .arg(host.temp_file("sources.txt", sources.join("\n"))?)
            .arg(&saved)
            .arg(&head_start.token);
        // An unusual archive only loses its own head start.
        if !host.probe(command.in_directory(&head_start.directory))?.success {
            host.change(saved, FileChange::Remove)?;
        }
        Ok(())
    };
    in_parallel(wheels, (cores() - 1).max(1), compile).map(drop)
}

/// The scripts check each file's source and the interpreter, so the key need not be exact.
fn key_of(host: &Host, python: &Path, package: &LockedPackage) -> Result<String> {
    let kind = if host.target()?.source_date.is_some() { "reproducible-bytecode" } else { "bytecode" };
    Ok(format!("pip/1/{kind}/{}/{}/{}", python.display(), package.name, package.version))
}

fn file_of(package: &LockedPackage, directory: &Path) -> PathBuf {
    directory.join(format!("{}.bytecode", fingerprint(&package.name)))
}

/// A script, beside the module that it imports.
fn write_script(host: &Host, name: &str, code: &str) -> Result<PathBuf> {
    let script = host.temp_file(name, code)?;
    host.write(script.with_file_name("compiling.py"), include_str!("compiling.py"))?;
    Ok(script)
}
