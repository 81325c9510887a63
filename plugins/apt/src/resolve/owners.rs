//! The installed package that brought a file, or whose script has probably made it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Host, Provider, Result, conventions};

const INFO: &str = "/var/lib/dpkg/info";

#[derive(Default)]
struct Database {
    /// The packages that list each path.
    listers: HashMap<PathBuf, BTreeSet<String>>,
    /// Each package's `postinst`.
    scripts: BTreeMap<String, String>,
}

pub fn of(host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
    let database = Database::read(host, |_| true)?;
    Ok(paths.iter().filter_map(|path| Some((path.clone(), database.owner_of(path)?.clone()))).collect())
}

/// Names only the packages that list a path, and makes no guess.
pub struct InstalledOwners;

impl Provider for InstalledOwners {
    type Args = Vec<PathBuf>;
    type Receipt = Vec<PathBuf>;
    type Answer = BTreeMap<PathBuf, String>;
    const CAPABILITY: &'static str = conventions::INSTALLED_OWNERS;

    fn prepare(&self, _host: &Host, paths: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
        Ok(paths)
    }

    fn provide(&self, host: &Host, paths: &Vec<PathBuf>) -> Result<Self::Answer> {
        // Most lines can be passed over by their last part alone.
        let names = HashSet::<&str>::from_iter(paths.iter().filter_map(|path| path.file_name()?.to_str()));
        let is_wanted = |path: &str| path.rsplit_once('/').is_some_and(|(_, name)| names.contains(name));
        let database = Database::read(host, is_wanted)?;
        let with_owner = |path: &PathBuf| Some((path.clone(), database.listers_of(path)?.first()?.clone()));
        Ok(paths.iter().filter_map(with_owner).collect())
    }
}

impl Database {
    fn read(host: &Host, is_wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let target = host.on_target();
        let text = |file: &Path| target.bytes(file).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let mut database = Self::default();
        for file in target.list(INFO)? {
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let package = stem.split(':').next().unwrap_or_default();
            match file.extension().and_then(|extension| extension.to_str()) {
                Some("list") => {
                    for path in text(&file)?.lines().filter(|path| is_wanted(path)) {
                        database.listers.entry(path.into()).or_default().insert(package.into());
                    }
                }
                Some("postinst") => drop(database.scripts.insert(package.into(), text(&file)?)),
                _ => {}
            }
        }
        Ok(database)
    }

    fn owner_of(&self, path: &Path) -> Option<&String> {
        self.listers_of(path).and_then(BTreeSet::first).or_else(|| self.likely_maker_of(path))
    }

    /// A package may still say `/lib` for what is in `/usr/lib`.
    fn listers_of(&self, path: &Path) -> Option<&BTreeSet<String>> {
        let unmerged = || self.listers.get(&Path::new("/").join(path.strip_prefix("/usr").ok()?));
        self.listers.get(path).or_else(unmerged)
    }

    /// The one whose script names the file, or else the one that its folder points to.
    fn likely_maker_of(&self, path: &Path) -> Option<&String> {
        // A key's public half is named after the private one.
        let spelled = path.to_string_lossy();
        let spelled = spelled.trim_end_matches(".pub");
        if let Some((package, _)) = self.scripts.iter().find(|(_, script)| script.contains(spelled)) {
            return Some(package);
        }
        let neighbours = path.ancestors().find_map(|folder| self.listers_of(folder))?;
        let name = path.file_name()?.to_string_lossy();
        let namesake = neighbours.iter().find(|package| name.starts_with(package.as_str()));
        namesake.or(neighbours.first().filter(|_| neighbours.len() == 1))
    }
}
