//! What a CPython that cannot be run would say about itself, as its files tell.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Error, Host, Result, View};

use super::probe::{Distribution, Probe};

/// Where a Python's files are.
struct Layout {
    /// The interpreter, with no link in its path.
    program: PathBuf,
    /// Such as `/usr`.
    prefix: PathBuf,
    /// Such as `/usr/lib/python3.11`.
    standard_library: PathBuf,
    /// Such as `python3.11`, or `python3.13t` for a free-threaded one.
    name: String,
}

/// A virtual environment, as its `pyvenv.cfg` describes it.
struct VirtualEnvironment {
    directory: PathBuf,
    /// The directory of the interpreter that it is based on.
    home: PathBuf,
    sees_system_packages: bool,
}

pub fn read(host: &Host, python: &Path) -> Result<Probe> {
    let target = host.on_target();
    let environment = VirtualEnvironment::of(target, python)?;
    let layout = Layout::find(target, python, environment.as_ref())?;
    let mut probe = Probe::of_cpython(&layout.version(target, &host.target()?.architecture)?);
    probe.soabi = layout.name.replace("python", "cpython-").replace('.', "");
    for directory in search_path(target, &layout, environment.as_ref())? {
        for entry in target.list(&directory)? {
            probe.installed.extend(distribution(target, &entry)?);
        }
        if probe.pip_directory.is_none() && target.exists(directory.join("pip/__init__.py"))? {
            probe.pip_directory = Some(directory.join("pip"));
        }
    }
    Ok(probe)
}

impl VirtualEnvironment {
    fn of(target: View, python: &Path) -> Result<Option<Self>> {
        let directory = above_bin(python);
        let Some(text) = target.read(directory.join("pyvenv.cfg"))? else { return Ok(None) };
        let setting = |wanted: &str| {
            let mut pairs = text.lines().filter_map(|line| line.split_once('='));
            pairs.find(|(key, _)| key.trim() == wanted).map_or("", |(_, value)| value.trim())
        };
        Ok(Some(Self {
            directory: directory.into(),
            home: setting("home").into(),
            sees_system_packages: setting("include-system-site-packages").eq_ignore_ascii_case("true"),
        }))
    }
}

impl Layout {
    fn find(target: View, python: &Path, environment: Option<&VirtualEnvironment>) -> Result<Self> {
        let real_path = |path: &Path| -> Result<PathBuf> {
            Ok(target.info(path)?.map(|info| info.real_path).unwrap_or_default())
        };
        let mut program = real_path(python)?;
        // An environment may have a copy of its interpreter, in place of a link.
        if let Some(environment) = environment
            && program.starts_with(real_path(&environment.directory)?)
        {
            program = real_path(&environment.home.join(file_name(&program)))?;
        }
        let prefix = above_bin(&program).to_owned();

        let mut libraries = Vec::new();
        for directory in [target.list(prefix.join("lib"))?, target.list(prefix.join("lib64"))?].concat() {
            let is_new = libraries.iter().all(|known: &PathBuf| known.file_name() != directory.file_name());
            if is_new
                && file_name(&directory).starts_with("python3.")
                && target.exists(directory.join("os.py"))?
            {
                libraries.push(directory);
            }
        }
        // A program that is only called `python` belongs to the one library that there is.
        if !["python", "python3"].contains(&file_name(&program)) {
            libraries.retain(|library| library.file_name() == program.file_name());
        }
        match <[PathBuf; 1]>::try_from(libraries) {
            Ok([standard_library]) => {
                Ok(Self { program, prefix, name: file_name(&standard_library).into(), standard_library })
            }
            Err(_) => Err(unknown_python(python)),
        }
    }

    /// The whole version. It is in a header, if those are installed, and in the interpreter's own bytes.
    fn version(&self, target: View, architecture: &str) -> Result<String> {
        let header = target
            .read(self.prefix.join("include").join(&self.name).join("patchlevel.h"))?
            .unwrap_or_default();
        let definition = header.lines().find(|line| line.split_whitespace().nth(1) == Some("PY_VERSION"));
        if let Some(version) = definition.and_then(|line| line.split(['"', '+']).nth(1)) {
            return Ok(release(version).into());
        }

        let series = self.name.trim_start_matches("python").trim_end_matches('t');
        let mut binaries = vec![self.program.clone()];
        for directory in ["lib".into(), "lib64".into(), format!("lib/{architecture}-linux-gnu")] {
            binaries.push(self.prefix.join(directory).join(format!("lib{}.so.1.0", self.name)));
        }
        for binary in binaries {
            if target.exists(&binary)?
                && let Some(version) = only_version_in(&target.bytes(&binary)?, series)
            {
                return Ok(version);
            }
        }
        Err(unknown_python(&self.program))
    }
}

/// The version of this series that a binary holds as a C string, unless it holds none or several.
fn only_version_in(binary: &[u8], series: &str) -> Option<String> {
    let start = format!("{series}.");
    let mut versions = BTreeSet::new();
    for text in binary.split(|byte| *byte == 0).filter(|text| text.starts_with(start.as_bytes())) {
        let text = String::from_utf8_lossy(text);
        if text.trim_end_matches('+').parse::<pep440_rs::Version>().is_ok() {
            versions.insert(release(&text).to_owned());
        }
    }
    versions.pop_first().filter(|_| versions.is_empty())
}

/// `3.13.0` of `3.13.0rc1`, which is what `probe.py` says of it.
fn release(version: &str) -> &str {
    version.split(|character: char| !character.is_ascii_digit() && character != '.').next().unwrap_or(version)
}

/// The directories of `sys.path` that hold packages, in order.
fn search_path(
    target: View,
    layout: &Layout,
    environment: Option<&VirtualEnvironment>,
) -> Result<Vec<PathBuf>> {
    let is_debians = target
        .read(layout.standard_library.join("site.py"))?
        .is_some_and(|code| code.contains("dist-packages"));
    let sites_under = |prefix: &Path| {
        let site = |library: &str| prefix.join(library).join(&layout.name).join("site-packages");
        if !is_debians {
            return vec![site("lib64"), site("lib")];
        }
        let mut sites = Vec::from_iter(environment.map(|_| site("lib")));
        for library in
            [format!("local/lib/{}", layout.name), "lib/python3".into(), format!("lib/{}", layout.name)]
        {
            sites.push(prefix.join(library).join("dist-packages"));
        }
        sites
    };

    let mut sites = environment.map_or_else(Vec::new, |environment| sites_under(&environment.directory));
    if environment.is_none_or(|environment| environment.sees_system_packages) {
        if target.variable("PYTHONNOUSERSITE")?.is_none_or(|value| value.is_empty()) {
            let base = target
                .variable("PYTHONUSERBASE")?
                .map(PathBuf::from)
                .or(target.home()?.map(|home| home.join(".local")));
            sites.extend(base.map(|base| base.join("lib").join(&layout.name).join("site-packages")));
        }
        sites.extend(sites_under(&layout.prefix));
    }

    let listed = target.variable("PYTHONPATH")?.unwrap_or_default();
    let mut directories: Vec<PathBuf> =
        listed.split(':').filter(|path| !path.is_empty()).map(Into::into).collect();
    directories.push(layout.standard_library.clone());
    for site in sites {
        directories.push(site.clone());
        directories.extend(added_by_pth_files(target, &site)?);
    }
    Ok(directories)
}

/// The directories that a site's `.pth` files name. Their lines of code cannot be run.
fn added_by_pth_files(target: View, site: &Path) -> Result<Vec<PathBuf>> {
    let mut directories = Vec::new();
    for file in target.list(site)?.into_iter().filter(|file| file_name(file).ends_with(".pth")) {
        for line in target.read(file)?.unwrap_or_default().lines().map(str::trim_end) {
            if !line.is_empty() && !["#", "import ", "import\t"].iter().any(|start| line.starts_with(start)) {
                directories.push(site.join(line));
            }
        }
    }
    Ok(directories)
}

/// The package that an entry of a directory describes, if it is a `.dist-info` or an `.egg-info`.
fn distribution(target: View, entry: &Path) -> Result<Option<Distribution>> {
    let file = match entry.extension().and_then(|extension| extension.to_str()) {
        Some("dist-info") => entry.join("METADATA"),
        Some("egg-info") if target.is_directory(entry)? => entry.join("PKG-INFO"),
        Some("egg-info") => entry.into(),
        _ => return Ok(None),
    };
    let Some(text) = target.read(file)? else { return Ok(None) };
    Ok(Distribution::of(&text, target.read(entry.join("requires.txt"))?.as_deref()))
}

fn above_bin(program: &Path) -> &Path {
    program.ancestors().nth(2).unwrap_or(Path::new("/"))
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

fn unknown_python(python: &Path) -> Error {
    Error::new(format!("Cannot tell from its files which Python `{}` is", python.display()))
        .hint("Declare a CPython interpreter itself, and not a script that starts it.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binarys_version_is_taken_only_if_there_is_no_doubt() {
        assert_eq!(
            only_version_in(b"\x003.11\x003.11.so\x003.11.2+\x003.1.4\x00", "3.11").unwrap(),
            "3.11.2"
        );
        assert_eq!(only_version_in(b"\x003.13.0rc1\x00", "3.13").unwrap(), "3.13.0");
        assert_eq!(only_version_in(b"\x003.11.2\x003.11.9\x00", "3.11"), None);
    }
}
