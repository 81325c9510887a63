//! Removes what linking leaves behind: the rest of pip's copy of a project, and rattler's empty folders.

use std::collections::{BTreeSet, HashSet};
use std::path::{Component, Path, PathBuf};

use rattler_conda_types::{PackageName, PrefixRecord};
use underlay_plugin_api::{FileChange, Host, Result};

use crate::resolve::python_names::{self, Distribution};

/// Where rattler keeps a file that another package has replaced. A race decides which folders it makes there.
const REPLACED_FILES: &str = "__clobbers__";

pub fn remove(host: &Host, prefix: &Path, linked: &HashSet<PackageName>) -> Result {
    remove_empty_folders(host, &prefix.join(REPLACED_FILES))?;
    remove_pips_copies(host, prefix, linked)
}

fn remove_empty_folders(host: &Host, path: &Path) -> Result {
    let target = host.on_target();
    if !target.info(path)?.is_some_and(|info| info.is_directory && !info.is_link) {
        return Ok(());
    }
    target.list(path)?.iter().try_for_each(|entry| remove_empty_folders(host, entry))?;
    if target.list(path)?.is_empty() { host.change(path, FileChange::Remove) } else { Ok(()) }
}

fn remove_pips_copies(host: &Host, prefix: &Path, linked: &HashSet<PackageName>) -> Result {
    let records: Vec<PrefixRecord> = PrefixRecord::collect_from_prefix(prefix)?;
    let owned =
        HashSet::from_iter(records.iter().flat_map(|record| &record.files).map(|file| prefix.join(file)));
    let new = records.iter().filter(|record| linked.contains(&record.repodata_record.package_record.name));
    let own = distributions(new.flat_map(|record| &record.files).map(PathBuf::as_path));
    let names = HashSet::<String>::from_iter(own.iter().map(normal_name));

    for site in
        BTreeSet::from_iter(own.iter().filter_map(|own| Some(prefix.join(&own.path).parent()?.to_owned())))
    {
        let entries = host.on_target().list(&site)?;
        for entry in entries.iter().filter_map(|entry| entry.strip_prefix(prefix).ok()) {
            let is_namesake =
                distributions([entry].into_iter()).iter().any(|other| names.contains(&normal_name(other)));
            let list = prefix.join(entry).join("RECORD");
            if is_namesake && !owned.contains(&list) {
                remove_listed(host, &site, &list, &owned)?;
            }
        }
    }
    Ok(())
}

fn distributions<'a>(paths: impl Iterator<Item = &'a Path>) -> Vec<Distribution> {
    python_names::among(&Vec::from_iter(paths.map(|path| path.to_string_lossy().into_owned()))).distributions
}

fn normal_name(distribution: &Distribution) -> String {
    distribution.name.to_lowercase().replace(['-', '.'], "_")
}

/// Each line of `list` is `PATH,HASH,SIZE`. Only files inside `site` are touched, and none of conda's.
fn remove_listed(host: &Host, site: &Path, list: &Path, owned: &HashSet<PathBuf>) -> Result {
    let text = host.on_target().read(list)?.unwrap_or_default();
    let paths =
        text.lines().filter_map(|line| Some(Path::new(line.rsplitn(3, ',').nth(2)?.trim_matches('"'))));
    let mut folders = BTreeSet::new();
    for path in paths.filter(|path| path.components().all(|part| matches!(part, Component::Normal(_)))) {
        let file = site.join(path);
        if !owned.contains(&file) && !host.on_target().is_directory(&file)? {
            host.change(&file, FileChange::Remove)?;
            folders.extend(path.ancestors().skip(1).map(|folder| site.join(folder)));
        }
    }
    // Python would import an empty folder. The deepest come first.
    for folder in folders.into_iter().rev() {
        if host.on_target().list(&folder)?.is_empty() {
            host.change(folder, FileChange::Remove)?;
        }
    }
    Ok(())
}
