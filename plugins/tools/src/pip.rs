//! Installs pip into the declared Python.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, Download, FileChange, Host, Result, conventions};

use crate::section::{Pip, Section};

const BOOTSTRAP_SERVER: &str = "https://bootstrap.pypa.io";

pub fn python(host: &Host, section: &Section) -> Result<PathBuf> {
    section
        .python_binary_path
        .as_ref()
        .map_or_else(|| host.binary(conventions::PYTHON_BINARY), |path| Ok(path.into()))
}

/// The current get-pip.py says which Python it needs. An older one has a script of its own.
fn download_script(host: &Host, python: &Command, pip: &Pip) -> Result<PathBuf> {
    let checked = |url: String| host.download(Download::new(url, pip.sha256.as_deref()));
    let url = format!("{BOOTSTRAP_SERVER}/get-pip.py");
    let current = host.download(Download::new(&url, None))?;
    if let Some(oldest) = host.read(&current)?.as_deref().and_then(oldest_python) {
        let own =
            host.query(python.clone().args(["-c", "import sys; print('%d, %d' % sys.version_info[:2])"]))?;
        if let Some((major, minor)) = series(&own).filter(|own| *own < oldest) {
            return checked(format!("{BOOTSTRAP_SERVER}/pip/{major}.{minor}/get-pip.py"));
        }
    }
    if pip.sha256.is_some() { checked(url) } else { Ok(current) }
}

fn oldest_python(script: &str) -> Option<(u32, u32)> {
    series(script.lines().find_map(|line| line.strip_prefix("min_version = (")?.strip_suffix(')'))?)
}

/// Reads `MAJOR, MINOR`.
fn series(text: &str) -> Option<(u32, u32)> {
    let (major, minor) = text.split_once(',')?;
    major.trim().parse().ok().zip(minor.trim().parse().ok())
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
    let bootstrap =
        python.clone().arg(download_script(host, &python, pip)?).arg(format!("pip == {}", pip.version));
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
