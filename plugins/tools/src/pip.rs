//! Installs pip into the declared Python.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, Download, FileChange, Host, Result, conventions};

use crate::section::{Pip, Section};

const BOOTSTRAP_URL: &str = "https://bootstrap.pypa.io/get-pip.py";

pub fn python(host: &Host, section: &Section) -> Result<PathBuf> {
    section
        .python_binary_path
        .as_ref()
        .map_or_else(|| host.binary(conventions::PYTHON_BINARY), |path| Ok(path.into()))
}

fn download(pip: &Pip) -> Download {
    Download::new(BOOTSTRAP_URL, pip.sha256.as_deref())
}

pub fn install(host: &Host, section: &Section, pip: &Pip) -> Result {
    let target = host.target()?;
    // get-pip.py changes under its one address, so a lockfile has pip's own wheel in its place.
    if target.is_locked {
        return Ok(());
    }
    if target.prefix.is_some() {
        host.info(format!("pip {} goes into the virtual environment with the first pip phase", pip.version));
        return Ok(());
    }
    let python = Command::new(python(host, section)?);
    let bootstrap = python.clone().arg(host.download(download(pip))?).arg(format!("pip == {}", pip.version));
    host.run(bootstrap.args(pip.needs_break_system_packages.then_some("--break-system-packages")))?;
    empty_cache(host, python.args(["-m", "pip", "cache", "dir"]))
}

fn empty_cache(host: &Host, find_cache: Command) -> Result {
    if host.target()?.is_dry_run {
        return host.run(find_cache);
    }
    // This fails when the cache is switched off, and then there is nothing to empty.
    let found = host.probe(find_cache)?;
    let cache = Path::new(found.stdout.trim());
    if !found.success || !cache.is_absolute() {
        return Ok(());
    }
    // `PIP_CACHE_DIR` may be a mount or a folder of the user's, so only pip's own parts go.
    ["http", "http-v2", "wheels", "selfcheck"]
        .iter()
        .try_for_each(|part| host.change(cache.join(part), FileChange::Remove))
}
