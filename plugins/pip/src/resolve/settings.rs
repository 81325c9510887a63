//! pip's own settings, read from its files and variables, since there may be no pip to ask.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Error, Host, Result, conventions};

/// Where pip names its default index, from its own directory.
const DEFAULTS_FILE: &str = "_internal/models/index.py";
const SYSTEM_PIP: &str = "/usr/lib/python3/dist-packages/pip";

pub struct Settings(BTreeMap<String, String>);

/// Where the files of a phase's packages are looked for.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Indexes {
    /// The main index first.
    pub urls: Vec<String>,
    /// Pages and directories with the files of any project.
    pub links: Vec<String>,
}

impl Settings {
    pub fn read(host: &Host) -> Result<Self> {
        let mut texts = Vec::new();
        for path in files() {
            texts.extend(host.read(&path).ok().flatten().map(|text| (path, text)));
        }
        let mut values = BTreeMap::new();
        for section in ["global", "install"] {
            for (path, text) in &texts {
                let mut ini = configparser::ini::Ini::new();
                ini.set_multiline(true);
                ini.set_inline_comment_symbols(Some(&[]));
                let mut sections = ini.read(text.clone()).map_err(|cause| {
                    Error::new(format!("Cannot read `{}`", path.display())).because(cause)
                })?;
                values.extend(
                    sections
                        .remove(section)
                        .into_iter()
                        .flatten()
                        .map(|(key, value)| (key.replace('_', "-"), value.unwrap_or_default())),
                );
            }
        }
        let variables = env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let own = variables.filter_map(|(name, value)| {
            Some((name.strip_prefix("PIP_")?.to_lowercase().replace('_', "-"), value))
        });
        values.extend(own.filter(|(_, value)| !value.is_empty()));
        Ok(Self(values))
    }

    pub fn list(&self, key: &str) -> Vec<String> {
        self.0.get(key).into_iter().flat_map(|value| value.split_whitespace()).map(Into::into).collect()
    }

    pub fn is_on(&self, key: &str) -> bool {
        self.0.get(key).is_some_and(|value| {
            ["1", "true", "yes", "on", "y", "t"].contains(&value.to_lowercase().as_str())
        })
    }

    /// Whether `no-binary` or `only-binary` covers a package.
    pub fn covers(&self, key: &str, name: &str) -> bool {
        let names = self.0.get(key).into_iter().flat_map(|value| value.split([',', ' ', '\n']));
        names
            .into_iter()
            .any(|it| it == ":all:" || super::requirement::normal_name(it).is_some_and(|it| it == name))
    }

    pub fn urls(&self) -> Vec<String> {
        ["index-url", "extra-index-url", "find-links"].iter().flat_map(|key| self.list(key)).collect()
    }
}

/// pip's files, the one that wins last.
fn files() -> Vec<PathBuf> {
    let named = env::var_os("PIP_CONFIG_FILE").map(PathBuf::from);
    if named.as_deref() == Some(Path::new("/dev/null")) {
        return Vec::new();
    }
    let shared = env::var_os("XDG_CONFIG_DIRS").unwrap_or_else(|| "/etc/xdg".into());
    let mut files: Vec<_> =
        env::split_paths(&shared).map(|directory| directory.join("pip/pip.conf")).collect();
    files.push("/etc/pip.conf".into());
    if let Some(home) = env::home_dir().filter(|_| !named.as_ref().is_some_and(|path| path.exists())) {
        let own = env::var_os("XDG_CONFIG_HOME").map_or_else(|| home.join(".config"), PathBuf::from);
        files.extend([home.join(".pip/pip.conf"), own.join("pip/pip.conf")]);
    }
    files.into_iter().chain(named).collect()
}

/// The index that pip uses when nothing names one: that of the pip here, or of the distribution's.
pub fn default_index(host: &Host, pip_directory: Option<&Path>) -> Result<String> {
    let system_file = Path::new(SYSTEM_PIP).join(DEFAULTS_FILE);
    let mut source = pip_directory
        .map(|directory| host.read(directory.join(DEFAULTS_FILE)))
        .transpose()?
        .flatten()
        .or(host.read(&system_file)?);
    let missing = || {
        Error::new("Nothing here says which index pip uses")
            .hint("Set `PIP_INDEX_URL`, or `index_url` in the pip section.")
    };
    if source.is_none() {
        source = host
            .request(conventions::PACKAGED_FILE, ("python3-pip", &system_file))
            .map_err(|cause| missing().because(cause))?;
    }
    let site =
        source.as_ref().and_then(|source| source.split_once("= PackageIndex(")?.1.split(['"', '\'']).nth(1));
    site.map(|site| format!("{}/simple", site.trim_end_matches('/'))).ok_or_else(missing)
}
