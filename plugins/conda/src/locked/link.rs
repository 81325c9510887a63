//! Has rattler put some packages into an environment, beside those that it has.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rattler::install::{Installer, Transaction as Changes};
use rattler::package_cache::PackageCache;
use rattler_conda_types::package::IndexJson;
use rattler_conda_types::{PackageRecord, PrefixRecord, RepoDataRecord, Subdir};
use underlay_plugin_api::resolve::{Artifact, LockedPackage, Transaction};
use underlay_plugin_api::{Context, Error, FileChange, Host, Result, Value};
use url::Url;

use super::leftovers;
use super::overlaps::{self, Overlap};
use super::scripts::Scripts;

/// On the environment's own file system, so that files are linked into place and not copied.
pub const UNPACKING: &str = ".underlay-unpacking";

/// A package that is about to be linked.
struct Arrival {
    /// With the address of its file in the cache, so that rattler never uses the network.
    record: RepoDataRecord,
    /// Where it really comes from.
    url: String,
}

pub fn install(host: &Host, prefix: &Path, transaction: &Transaction, archives: &[PathBuf]) -> Result {
    let platform: Subdir =
        Subdir::current().ok_or_else(|| Error::new("conda has no packages for this system"))?;
    let installed: Vec<PrefixRecord> = PrefixRecord::collect_from_prefix(prefix)?;
    let mut arrivals = Vec::new();
    for (package, archive) in transaction.packages.iter().zip(archives) {
        arrivals.push(
            Arrival::of(host, package, archive)
                .context(|| format!("Cannot read `{}`", package.artifact.url))?,
        );
    }
    arrivals.extend(followers_of_python(host, &installed, &arrivals, platform)?);

    // One that is there already may be from an install that was cut short.
    let names = HashSet::from_iter(arrivals.iter().map(|arrival| arrival.record.package_record.name.clone()));
    let scripts = Scripts::new(host, prefix)?;
    let leaving = installed
        .iter()
        .map(|old| &old.repodata_record.package_record)
        .filter(|old| names.contains(&old.name));
    scripts.before_unlinking(leaving)?;

    let unpacking = prefix.join(UNPACKING);
    host.change(&unpacking, FileChange::Remove)?;
    host.info(format!("Linking the conda packages into {}", prefix.display()));
    let records = wanted(&installed, &arrivals);
    let installer = Installer::new()
        .with_target_platform(platform)
        .with_package_cache(PackageCache::new(&unpacking))
        .with_installed_packages(installed)
        .with_reinstall_packages(names.clone())
        .with_execute_link_scripts(false);
    let outcome = tokio::runtime::Runtime::new()?.block_on(installer.install(prefix, records.clone()));
    host.change(&unpacking, FileChange::Remove)?;
    let clobbered = outcome?.clobbered_paths.into_iter();
    let found = clobbered.map(|(path, owners)| Overlap {
        path,
        winner: owners.package,
        losers: owners.other_packages,
    });
    overlaps::warn(host, &Vec::from_iter(found), &names);

    leftovers::remove(host, prefix, &names)?;
    for record in PackageRecord::sort_topologically(records) {
        let package = &record.package_record;
        if let Some(arrival) =
            arrivals.iter().find(|arrival| arrival.record.package_record.name == package.name)
        {
            scripts.after_linking(package)?;
            arrival.finish(host, prefix)?;
        }
    }
    Ok(())
}

/// All that the environment is to have.
fn wanted(installed: &[PrefixRecord], arrivals: &[Arrival]) -> Vec<RepoDataRecord> {
    let new = arrivals.iter().map(|arrival| &arrival.record);
    let stays =
        |old: &&RepoDataRecord| new.clone().all(|new| new.package_record.name != old.package_record.name);
    installed.iter().map(|old| &old.repodata_record).filter(stays).chain(new.clone()).cloned().collect()
}

/// The `noarch` packages that a new Python needs linked again, and that the lockfile does not list. Those of
/// the first release list none.
fn followers_of_python(
    host: &Host,
    installed: &[PrefixRecord],
    arrivals: &[Arrival],
    platform: Subdir,
) -> Result<Vec<Arrival>> {
    let records = wanted(installed, arrivals);
    let changes = Changes::from_current_and_desired(installed, &records, None, None, platform)?;
    let mut followers = Vec::new();
    for record in changes.installed_packages().copied() {
        let PackageRecord { name, sha256, .. } = &record.package_record;
        if arrivals.iter().all(|arrival| arrival.record.package_record.name != *name) {
            let artifact = Artifact::file(record.url.as_str(), sha256.map(hex::encode).as_deref());
            let archive = host.artifact(&artifact).context(|| {
                format!(
                    "`{}` has to be linked again for the new Python, which takes its file",
                    name.as_source()
                )
            })?;
            followers.push(Arrival {
                record: RepoDataRecord { url: file_url(&archive)?, ..record.clone() },
                url: artifact.url,
            });
        }
    }
    Ok(followers)
}

impl Arrival {
    fn of(host: &Host, package: &LockedPackage, archive: &Path) -> Result<Self> {
        let index: IndexJson = rattler_package_streaming::seek::read_package_file(archive)?;
        if index.name.as_normalized() != package.name
            || *index.version.version() != package.version.parse()?
        {
            return Err(Error::bad_input(format!(
                "it holds `{}` {}, and its channel says `{}` {}",
                index.name.as_source(),
                index.version,
                package.name,
                package.version
            )));
        }
        let url = package.artifact.url.clone();
        let size = host.on_machine().info(archive)?.map(|info| info.bytes);
        let mut sha256 = [0; 32];
        hex::decode_to_slice(package.artifact.sha256.as_deref().unwrap_or_default(), &mut sha256)?;
        // conda's own lists of an environment go by this hash.
        let md5 = rattler_digest::compute_file_digest::<rattler_digest::Md5>(archive)?;
        let record = RepoDataRecord {
            package_record: PackageRecord::from_index_json(index, size, Some(sha256.into()), Some(md5))?,
            identifier: archive
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .parse()
                .map_err(Error::bad_input)?,
            url: file_url(archive)?,
            channel: url.rsplitn(3, '/').last().map(Into::into),
        };
        Ok(Self { record, url })
    }

    /// Replaces the temporary places in conda's record with the real address, which later solves compare.
    /// Until then the package does not count as installed.
    fn finish(&self, host: &Host, prefix: &Path) -> Result {
        let PackageRecord { name, version, build, .. } = &self.record.package_record;
        let path = prefix.join(format!("conda-meta/{}-{version}-{build}.json", name.as_normalized()));
        let mut record: serde_json::Map<String, Value> =
            serde_json::from_slice(&host.on_target().bytes(&path)?)?;
        record.insert("url".into(), self.url.as_str().into());
        record.shift_remove("extracted_package_dir");
        record.shift_remove("link");
        host.write(path, serde_json::to_string_pretty(&record)?)
    }
}

fn file_url(path: &Path) -> Result<Url> {
    Url::from_file_path(path)
        .map_err(|()| Error::new(format!("`{}` is not an absolute path", path.display())))
}
