//! pip's own settings, read from its files and variables, since there may be no pip to ask.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Error, Host, Result, View, conventions};

/// Where pip names its default index, from its own directory.
const DEFAULTS_FILE: &str = "_internal/models/index.py";
const SYSTEM_PIP: &str = "/usr/lib/python3/dist-packages/pip";

pub struct Settings(BTreeMap<String, String>);

/// Where the files of a phase's packages are looked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Indexes {
    /// The main index first.
    pub urls: Vec<String>,
    /// Pages and directories with the files of any project.
    pub links: Vec<String>,
}

impl Settings {
    /// `prefix` is that of the Python, which may have a file of its own.
    pub fn read(host: &Host, prefix: Option<&Path>) -> Result<Self> {
        let mut texts = Vec::new();
        for path in files(host.on_target(), prefix)? {
            // pip passes over a file that it cannot read.
            texts.extend(host.on_target().read(&path).ok().flatten().map(|text| (path, text)));
        }
        let mut values = BTreeMap::new();
        for section in ["global", "install"] {
            for (path, text) in &texts {
                let mut ini = configparser::ini::Ini::new();
                ini.set_multiline(true);
                ini.set_inline_comment_symbols(Some(&[]));
                let mut sections = ini.read(text.clone()).map_err(|cause| {
                    Error::bad_input(format!("Cannot read `{}`", path.display())).because(cause)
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
        for (name, value) in host.on_target().environment()? {
            if let Some(key) = name.strip_prefix("PIP_").filter(|_| !value.is_empty()) {
                values.insert(key.to_lowercase().replace('_', "-"), value);
            }
        }
        Ok(Self(values))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|value| value.trim()).filter(|value| !value.is_empty())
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
        names.into_iter().any(|listed| {
            listed == ":all:" || super::requirement::normal_name(listed).is_some_and(|normal| normal == name)
        })
    }

    pub fn urls(&self) -> Vec<String> {
        ["index-url", "extra-index-url", "find-links"].iter().flat_map(|key| self.list(key)).collect()
    }

    /// A lockfile could not tell a directory of a separate target from the machine's of that name.
    pub fn require_remote_indexes(&self) -> Result {
        match self.urls().into_iter().find(|url| url.starts_with("file:") || !url.contains("://")) {
            Some(path) => Err(Error::bad_input(format!(
                "The target's pip settings name `{path}`, which only its own pip can read"
            ))
            .hint("Lock on that system itself, or serve the packages over HTTP.")),
            None => Ok(()),
        }
    }
}

/// pip's files, the one that wins last.
fn files(target: View, prefix: Option<&Path>) -> Result<Vec<PathBuf>> {
    let named = target.variable("PIP_CONFIG_FILE")?;
    if named.as_deref() == Some("/dev/null") {
        return Ok(Vec::new());
    }
    let shared = target.variable("XDG_CONFIG_DIRS")?.unwrap_or_else(|| "/etc/xdg".into());
    let mut files: Vec<_> =
        shared.split(':').map(|directory| Path::new(directory).join("pip/pip.conf")).collect();
    files.push("/etc/pip.conf".into());

    let has_named_file = named.as_ref().is_some_and(|path| target.exists(path).unwrap_or(false));
    if let Some(home) = target.home()?.filter(|_| !has_named_file) {
        let own = target.variable("XDG_CONFIG_HOME")?.map_or_else(|| home.join(".config"), PathBuf::from);
        files.extend([home.join(".pip/pip.conf"), own.join("pip/pip.conf")]);
    }
    files.extend(prefix.map(|prefix| prefix.join("pip.conf")));
    files.extend(named.map(PathBuf::from));
    Ok(files)
}

/// The index that pip uses when nothing names one: that of the pip here, or of the distribution's.
pub fn default_index(host: &Host, pip_directory: Option<&Path>) -> Result<String> {
    let system_file = Path::new(SYSTEM_PIP).join(DEFAULTS_FILE);
    let mut source = pip_directory
        .map(|directory| host.on_target().read(directory.join(DEFAULTS_FILE)))
        .transpose()?
        .flatten()
        .or(host.on_target().read(&system_file)?);
    let missing = || {
        Error::not_found("Nothing here says which index pip uses")
            .hint("Set `PIP_INDEX_URL`, or `index_url` in the pip section.")
    };
    if source.is_none() {
        source = host
            .request(conventions::PACKAGED_FILE, ("python3-pip", &system_file))
            .map_err(|cause| missing().of_kind(cause.kind).because(cause))?;
    }
    let site =
        source.as_ref().and_then(|source| source.split_once("= PackageIndex(")?.1.split(['"', '\'']).nth(1));
    site.map(|site| format!("{}/simple", site.trim_end_matches('/'))).ok_or_else(missing)
}

/// Fills in each `${NAME}` that is set, as pip does in a requirements file.
pub fn fill_in_variables(host: &Host, text: &str) -> Result<String> {
    let mut filled = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("${")
        && let Some((name, after_name)) = after.split_once('}')
    {
        let value = host.on_machine().variable(name)?.filter(|value| !value.is_empty());
        filled += before;
        filled += &value.unwrap_or_else(|| format!("${{{name}}}"));
        rest = after_name;
    }
    Ok(filled + rest)
}
