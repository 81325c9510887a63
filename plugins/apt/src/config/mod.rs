//! apt's settings, read from their files as apt.conf(5) describes. No program that they name is run here.

pub mod access;
mod logins;
mod syntax;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Context, Error, Result, View};

use self::syntax::Statement;

const MOST_NESTED_INCLUDES: usize = 11;
/// What is set below this counts for `apt-get` over the general setting.
const OWN_SCOPE: &str = "binary::apt-get::";

/// Keys are in lower case, since apt ignores theirs.
#[derive(Debug, Default)]
pub struct Config {
    values: BTreeMap<String, String>,
    lists: BTreeMap<String, Vec<String>>,
}

impl Config {
    pub fn read(system: View) -> Result<Self> {
        let mut config = Self::default();
        if let Some(path) = system.variable("APT_CONFIG")?.filter(|path| !path.is_empty()) {
            config.include(system, path.as_ref(), 0)?;
        }
        for path in parts(system, &config.path("Parts", "apt.conf.d"), &["", "conf"])? {
            config.include(system, &path, 0)?;
        }
        config.include(system, &config.path("Main", "apt.conf"), 0)?;
        let own =
            Vec::from_iter(config.under(OWN_SCOPE).map(|(key, value)| (key.to_owned(), value.to_owned())));
        config.values.extend(own);
        Ok(config)
    }

    fn include(&mut self, system: View, path: &Path, depth: usize) -> Result {
        if depth > MOST_NESTED_INCLUDES {
            return Err(Error::bad_input(format!("`{}` includes itself", path.display())));
        }
        // apt passes over a file that is for root alone, too.
        let Ok(Some(text)) = system.read(path) else { return Ok(()) };
        for statement in syntax::parse(&text).context(|| format!("Cannot read `{}`", path.display()))? {
            match statement {
                Statement::Set { key, value } => drop(self.values.insert(key, value)),
                Statement::Append { key, value } => self.lists.entry(key).or_default().push(value),
                Statement::Clear(scope) => {
                    let is_outside = |key: &String| *key != scope && !key.starts_with(&format!("{scope}::"));
                    self.values.retain(|key, _| is_outside(key));
                    self.lists.retain(|key, _| is_outside(key));
                }
                Statement::Include(folder) if folder.ends_with('/') => {
                    for path in parts(system, folder.as_ref(), &["", "conf"])? {
                        self.include(system, &path, depth + 1)?;
                    }
                }
                Statement::Include(file) => self.include(system, file.as_ref(), depth + 1)?,
            }
        }
        Ok(())
    }

    /// A setting that is empty counts as none.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(&key.to_lowercase()).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        flag(self.get(key)?)
    }

    /// Whether a setting rules out a hash algorithm, such as `SHA256`.
    pub fn distrusts(&self, algorithm: &str) -> bool {
        self.flag(&format!("APT::Hashes::{algorithm}::Untrusted")) == Some(true)
    }

    /// A list, which may also be one value with commas.
    pub fn list(&self, key: &str) -> Vec<String> {
        match self.get(key) {
            Some(value) => value.split(',').map(|item| item.trim().into()).collect(),
            None => self.lists.get(&key.to_lowercase()).cloned().unwrap_or_default(),
        }
    }

    /// The rest of each key that starts with `scope`, and its value.
    pub fn under<'a>(&'a self, scope: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.values.iter().filter_map(move |(key, value)| Some((key.strip_prefix(scope)?, value.as_str())))
    }

    /// The path of `Dir::Etc::NAME`, which is usually `/etc/apt/USUAL`.
    pub fn path(&self, name: &str, usual: &str) -> PathBuf {
        Path::new(self.get("Dir").unwrap_or("/"))
            .join(self.get("Dir::Etc").unwrap_or("etc/apt"))
            .join(self.get(&format!("Dir::Etc::{name}")).unwrap_or(usual))
    }
}

pub fn flag(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "yes" | "true" | "with" | "on" | "enable" | "1" => Some(true),
        "no" | "false" | "without" | "off" | "disable" | "0" => Some(false),
        _ => None,
    }
}

/// The files that apt reads in one of its `.d` folders. An empty ending stands for none.
pub fn parts(system: View, folder: &Path, endings: &[&str]) -> Result<Vec<PathBuf>> {
    let mut paths = system.list(folder)?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
        endings.contains(&ending)
            && !name.starts_with('.')
            && name.chars().all(|character| character.is_ascii_alphanumeric() || "_-:.".contains(character))
    });
    Ok(paths)
}
