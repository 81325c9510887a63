//! Has apt fetch and verify the indexes, into a directory of our cache.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::{Artifact, Stanza, fingerprint};
use underlay_plugin_api::{Command, Context, Error, ErrorKind, FileChange, Host, Result, View};

use super::separate_target::SeparateTarget;
use crate::apt_get::quoted;
use crate::section::Section;
use crate::{repos, sources};

/// No hook runs, nothing but `Packages` is fetched, and any failure counts.
const SETTINGS: &str = r#"
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Update::Post-Invoke-Stats;
#clear Acquire::IndexTargets::deb::CNF;
#clear Acquire::IndexTargets::deb::DEP-11;
#clear Acquire::IndexTargets::deb::Contents-deb;
Acquire::IndexTargets::deb-src::Sources::DefaultEnabled "false";
Acquire::IndexTargets::deb::Packages::KeepCompressed "false";
Acquire::GzipIndexes "false";
Acquire::Languages "none";
APT::Update::Error-Mode "any";
Debug::NoLocking "true";
Dir::Cache::pkgcache "";
Dir::Cache::srcpkgcache "";
Dir::Etc::SourceList "/dev/null";
"#;
const LONGEST_LIFETIME: Duration = Duration::from_secs(600);

/// One `Packages` file.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct List {
    pub file_name: String,
    pub sha256: String,
    pub bytes: u64,
    /// What its `Filename`s start from.
    pub url: String,
    /// What a `Pin: release` can ask about, by its letter.
    pub release: BTreeMap<char, String>,
    pub default_priority: i32,
    /// The indexes of its packages' files: that of its architecture, and then that of `all`.
    pub contents: Vec<Artifact>,
}

/// All that decides which lists apt fetches.
pub struct Sources {
    /// Each file's name and text.
    files: BTreeMap<String, String>,
    /// The keys of the repositories that are not installed yet, by name.
    keys: BTreeMap<String, Artifact>,
    separate_target: Option<SeparateTarget>,
    pub id: String,
}

impl Sources {
    pub fn new<'a>(host: &Host, sections: impl Iterator<Item = &'a Section>, native: &str) -> Result<Self> {
        let mut files = BTreeMap::from_iter(sources::read(host)?);
        let mut keys = BTreeMap::new();
        for (name, repo) in sections.flat_map(|section| &section.repos) {
            files.insert(repo.out_file.clone(), format!("{}\n", repo.entry.trim()));
            keys.insert(name.clone(), Artifact::file(&repo.key_url, repo.sha256.as_deref()));
        }
        let target = host.target()?;
        let mut separate_target = None;
        if target.is_separate {
            let texts = Vec::from_iter(files.values().map(String::as_str));
            separate_target =
                Some(SeparateTarget::read(host, &texts, &settings_files(host.on_target())?, native)?);
        }
        for text in files.values_mut() {
            *text = sources::mirrored(host, text)?;
        }

        // It is the machine's apt that fetches, with the machine's settings.
        let machine = host.on_machine();
        let mut settings = settings_files(machine)?;
        settings.push("/var/lib/dpkg/arch".into());
        let settings: Vec<_> =
            settings.iter().map(|path| machine.bytes(path).ok().map(fingerprint)).collect();
        let mut inputs = format!("{files:?} {keys:?} {settings:?} {}", target.architecture);
        inputs.extend(separate_target.iter().map(|target| format!("{target:?}")));
        Ok(Self { files, keys, separate_target, id: fingerprint(inputs) })
    }

    fn cache_key(&self) -> String {
        format!("apt/2/lists/{}", self.id)
    }

    pub fn directory(&self, host: &Host) -> Result<PathBuf> {
        Ok(host.cache_directory("apt")?.join(&self.id))
    }

    /// The lists as they were a short while ago, or else as they are now.
    pub fn lists(&self, host: &Host) -> Result<Vec<List>> {
        if let Some(lists) = host.recall(&self.cache_key())? {
            return Ok(lists);
        }
        // Whoever had the directory while we waited for it may have done the work.
        self.directory(host)?;
        host.recall(&self.cache_key())?.map_or_else(|| self.update(host), Ok)
    }

    pub fn update(&self, host: &Host) -> Result<Vec<List>> {
        if host.target()?.is_offline {
            return Err(Error::new(
                "The cache has no apt indexes for these sources, and `--offline` forbids the network",
            )
            .of_kind(ErrorKind::Network)
            .hint("Run `underlay lock` once with the network, and the same `--cache-dir`."));
        }
        crate::install::require_apt(host)?;
        host.info("Updating the apt indexes");
        let directory = self.directory(host)?;
        let had_lists = host.on_machine().exists(&directory)?;
        let (lists, lifetime) = self.fetch(host, &directory).or_else(|error| {
            if !had_lists {
                return Err(error);
            }
            // apt trusts the files that it has, and one of them may be damaged.
            host.debug(format!("Fetching the apt indexes anew: {error}"));
            host.change(&directory, FileChange::Remove)?;
            self.fetch(host, &directory)
        })?;
        host.remember(&self.cache_key(), &lists, Some(lifetime)).map(|()| lists)
    }

    fn fetch(&self, host: &Host, directory: &Path) -> Result<(Vec<List>, Duration)> {
        let config = self.configure(host, directory)?;
        let apt = |program: &str| Command::new(program).env("LC_ALL", "C").arg("-c").arg(&config);
        if let Err(error) =
            host.query(apt("apt-get").args(["update", "-qq", "-o", "pkgCacheFile::Generate=false"]))
        {
            return Err(self.explain_failed_update(host, error)?);
        }
        let default_release =
            host.query(apt("apt-config").args(["dump", "--format", "%v", "APT::Default-Release"]))?;
        // Only the names are wanted, and apt would first parse every list that it finds.
        let no_lists = format!("Dir::State::Lists={}", host.temp_directory()?.display());
        let targets = host.query(apt("apt-get").args([
            "-o",
            &no_lists,
            "indextargets",
            "--no-release-info",
            "Identifier: Packages",
        ]))?;

        let (mut lists, mut lifetime) = (Vec::<List>::new(), LONGEST_LIFETIME);
        for target in Stanza::all(&targets) {
            let file_name =
                Path::new(target.get("Filename").unwrap_or_default()).file_name().unwrap_or_default();
            let path = &directory.join("lists").join(file_name);
            let Some(sha256) = sha256_of(host, path)? else { continue };
            let release = release_of(host, path)?;
            let release =
                Stanza::all(&release).find(|stanza| stanza.get("Hash").is_none()).unwrap_or(Stanza(""));
            lifetime = lifetime.min(age(release) / 10);
            let list = describe(host, target, path, sha256, release, default_release.trim())?;
            if !lists.iter().any(|other| other.file_name == list.file_name) {
                lists.push(list);
            }
        }
        Ok((lists, lifetime))
    }

    /// apt exits with one status whatever went wrong. One cause can be told from the files.
    fn explain_failed_update(&self, host: &Host, error: Error) -> Result<Error> {
        let is_https_source = |line: &str| !line.trim_start().starts_with('#') && line.contains("https://");
        let needs_roots = self.files.values().flat_map(|text| text.lines()).any(is_https_source);
        if needs_roots && !host.on_machine().exists("/etc/ssl/certs/ca-certificates.crt")? {
            let hint = "apt needs `ca-certificates` on this machine for an https source.";
            return Ok(error.of_kind(ErrorKind::Certificate).hint(hint));
        }
        Ok(error)
    }

    /// Writes the sources, with each new key in place of the one that an install will put on the machine.
    fn configure(&self, host: &Host, directory: &Path) -> Result<PathBuf> {
        let mut files = self.files.clone();
        let mut settings = SETTINGS.to_owned();
        if let Some(target) = &self.separate_target {
            let planned = Vec::from_iter(self.keys.keys().map(|name| repos::keyring(name)));
            for text in files.values_mut() {
                *text = target.with_copied_keyrings(text, directory, &planned)?;
            }
            settings += &target.configure(host, directory)?;
        }
        for (name, key) in &self.keys {
            let from = host.artifact(key).context(|| format!("Cannot get the key of `{name}`"))?;
            // It lies beside the lists, so that apt's own user can read both or neither.
            let copy = directory
                .join(format!("{name}.{}", if repos::is_binary(host, &from) { "gpg" } else { "asc" }));
            host.change(&copy, FileChange::Copy { from, mode: 0o644 })?;
            let installed = repos::keyring(name).display().to_string();
            files.values_mut().for_each(|text| *text = text.replace(&installed, &copy.to_string_lossy()));
        }
        let parts = host.temp_directory()?;
        files.into_iter().try_for_each(|(name, text)| host.write(parts.join(name), text))?;
        host.change(directory.join("lists/partial"), FileChange::CreateDirectory)?;
        let [lists, parts] = [directory.join("lists"), parts].map(|path| quoted(&path.to_string_lossy()));
        host.temp_file(
            "apt.conf",
            format!("{settings}Dir::State::Lists {};\nDir::Etc::SourceParts {};\n", lists?, parts?),
        )
    }
}

/// The files that apt reads its settings from, in its order.
fn settings_files(system: View) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::from_iter(system.variable("APT_CONFIG")?.map(PathBuf::from));
    paths.extend(system.list("/etc/apt/apt.conf.d")?);
    paths.push("/etc/apt/apt.conf".into());
    Ok(paths)
}

pub fn sha256_of(host: &Host, path: &Path) -> Result<Option<String>> {
    let url = url::Url::from_file_path(path).ok();
    Ok(url.map(|url| host.page(url.as_str(), "")).transpose()?.flatten().map(|page| page.sha256))
}

/// The text of the Release file that a list belongs to. It is empty for a repository that has none.
fn release_of(host: &Host, list: &Path) -> Result<String> {
    let stem =
        |path: &PathBuf| Some(path.to_str()?.strip_suffix("Release")?.trim_end_matches("In").to_owned());
    let all = host.list(list.with_file_name(""))?.into_iter();
    let own = all.filter(|path| stem(path).is_some_and(|stem| list.to_string_lossy().starts_with(&stem)));
    let release = own.max_by_key(|path| stem(path).map(|stem| stem.len()));
    Ok(release.map(|path| host.read(path)).transpose()?.flatten().unwrap_or_default())
}

/// A repository that has not changed for a day is unlikely to change in the next minutes.
fn age(release: Stanza) -> Duration {
    let date = release.get("Date").map(|date| date.replace("UTC", "GMT").replace("+0000", "GMT"));
    date.and_then(|date| httpdate::parse_http_date(&date).ok()?.elapsed().ok())
        .unwrap_or_default()
        .saturating_sub(LONGEST_LIFETIME)
}

fn describe(
    host: &Host,
    target: Stanza,
    path: &Path,
    sha256: String,
    release: Stanza,
    default_release: &str,
) -> Result<List> {
    if target
        .get("MetaKey")
        .and_then(|key| listed_sha256(release, key))
        .is_some_and(|listed| listed != sha256)
    {
        return Err(Error::new(format!(
            "`{}` does not have the SHA-256 that its Release file gives",
            path.display()
        )));
    }
    let fields = [('a', "Suite"), ('n', "Codename"), ('o', "Origin"), ('l', "Label"), ('v', "Version")];
    let mut facts: BTreeMap<_, _> =
        fields.iter().filter_map(|(letter, name)| Some((*letter, release.get(name)?.to_owned()))).collect();
    facts.extend(
        [('c', "Component"), ('b', "Architecture")]
            .iter()
            .filter_map(|(letter, name)| Some((*letter, target.get(name)?.into()))),
    );
    let is_set = |name| release.get(name) == Some("yes");
    let default_priority = match (is_set("NotAutomatic"), is_set("ButAutomaticUpgrades")) {
        _ if super::priority::is_release(&facts, default_release) => 990,
        (true, true) => 100,
        (true, false) => 1,
        (false, _) => 500,
    };
    Ok(List {
        file_name: path.file_name().unwrap_or_default().to_string_lossy().into(),
        sha256,
        bytes: host.on_machine().info(path)?.map_or(0, |info| info.bytes),
        url: archive_url(host, target.get("Repo-URI").unwrap_or_default()),
        release: facts,
        default_priority,
        contents: contents_indexes(host, target, release),
    })
}

fn listed_sha256<'a>(release: Stanza<'a>, path: &str) -> Option<&'a str> {
    let mut rows = release.get("SHA256")?.lines().map(str::split_whitespace);
    rows.find(|row| row.clone().nth(2) == Some(path))?.next()
}

/// Debian has them in each component, and Ubuntu beside its Release file.
fn contents_indexes(host: &Host, target: Stanza, release: Stanza) -> Vec<Artifact> {
    let field = |name| target.get(name).unwrap_or_default();
    let suite = format!("{}dists/{}", archive_url(host, field("Repo-URI")), field("Release"));
    let mut indexes = Vec::new();
    for architecture in [field("Architecture"), "all"] {
        let name = format!("Contents-{architecture}.gz");
        let mut paths = [format!("{}/{name}", field("Component")), name].into_iter();
        indexes.extend(paths.find_map(|path| {
            Some(Artifact::file(format!("{suite}/{path}"), Some(listed_sha256(release, &path)?)))
        }));
    }
    indexes
}

/// An address that the host can fetch from, with no credentials.
fn archive_url(host: &Host, uri: &str) -> String {
    let mirror_list = uri
        .strip_prefix("mirror+file:")
        .and_then(|path| host.on_target().read(path.trim_end_matches('/')).ok()?);
    let first_mirror = mirror_list
        .iter()
        .flat_map(|text| text.lines())
        .find(|line| !line.starts_with('#') && line.contains(':'));
    let uri = first_mirror
        .and_then(|line| line.split_whitespace().next())
        .unwrap_or(uri)
        .replacen("copy:", "file:", 1);
    let Ok(mut url) = url::Url::parse(&uri) else { return uri };
    let _ = url.set_password(None).and_then(|()| url.set_username(""));
    format!("{}/", url.as_str().trim_end_matches('/'))
}
