//! One repository: its `PACKAGES` file, and its `Archive/`.

use std::collections::HashMap;
use std::sync::OnceLock;

use underlay_plugin_api::resolve::{Artifact, Stanza};
use underlay_plugin_api::{Error, Host, Result, Time};

use super::archive_list::{self, ArchiveList};
use crate::section::is_package_name;
use crate::version::{Bound, Version};

pub struct Index {
    pub url: String,
    current: HashMap<String, Vec<Listed>>,
    /// Read only if a folder of the archive has no listing.
    archive_list: OnceLock<Result<ArchiveList>>,
}

/// One version in a repository.
#[derive(Clone)]
pub struct Listed {
    pub version: String,
    pub artifact: Artifact,
    /// `None` for an archived version, whose own DESCRIPTION has to be read.
    pub needs: Option<Needs>,
    /// If the index says so.
    pub published: Option<Time>,
}

impl Listed {
    /// Its own DESCRIPTION, which takes a download.
    pub fn description(&self, host: &Host) -> Result<String> {
        let text = host.read_member(&self.artifact, "*/DESCRIPTION")?;
        text.ok_or_else(|| Error::new(format!("{} has no DESCRIPTION", self.artifact.url)))
    }

    pub fn find_publication(&self, host: &Host) -> Result<Option<Time>> {
        if self.published.is_some() {
            return Ok(self.published);
        }
        Ok(publication(Stanza(&self.description(host)?)))
    }
}

/// CRAN writes the first of these into its index, and the second into each package.
fn publication(fields: Stanza) -> Option<Time> {
    ["Published", "Date/Publication"].into_iter().find_map(|field| fields.get(field)?.parse().ok())
}

#[derive(Clone, Default)]
pub struct Needs {
    /// What must be installed before the package can be.
    pub packages: Vec<Dependency>,
    pub is_for_windows: bool,
}

#[derive(Clone)]
pub struct Dependency {
    pub name: String,
    pub bounds: Vec<Bound>,
}

pub fn needs(description: Stanza) -> Needs {
    let fields = ["Depends", "Imports", "LinkingTo"].into_iter().filter_map(|field| description.get(field));
    let parse = |item: &str| {
        let (name, bound) = item.split_once('(').unwrap_or((item, ""));
        // A bound on R's Subversion revision, such as `r56550`, is long met.
        let bounds = Bound::parse_all(bound.trim().trim_end_matches(')')).unwrap_or_default();
        is_package_name(name.trim()).then(|| Dependency { name: name.trim().into(), bounds })
    };
    Needs {
        packages: fields.flat_map(|field| field.split(',')).filter_map(parse).collect(),
        is_for_windows: description.get("OS_type") == Some("windows"),
    }
}

impl Index {
    pub fn open(host: &Host, url: &str) -> Result<Self> {
        let mut index = Self { url: url.into(), current: HashMap::new(), archive_list: OnceLock::new() };
        let page = |name: &str| host.page(&format!("{url}/src/contrib/{name}"), "*/*");
        let page = page("PACKAGES.gz")?.map_or_else(|| page("PACKAGES"), |found| Ok(Some(found)))?;
        let page = page.ok_or_else(|| {
            Error::not_found(format!("{url} has no `src/contrib/PACKAGES`"))
                .hint("Check the address in `repos`.")
        })?;
        let bytes = host.on_machine().bytes(host.decompress(&page.path)?)?;
        for stanza in Stanza::all(&String::from_utf8_lossy(&bytes)) {
            let (Some(name), Some(version)) = (stanza.get("Package"), stanza.get("Version")) else {
                continue;
            };
            let folder = stanza.get("Path").map(|path| format!("{path}/")).unwrap_or_default();
            let file = stanza.get("File").map_or_else(|| format!("{name}_{version}.tar.gz"), Into::into);
            let mut artifact =
                Artifact::file(format!("{url}/src/contrib/{folder}{file}"), stanza.get("SHA256"));
            // CRAN moves a version there as soon as a newer one appears.
            artifact.alternates = vec![index.archived(name, version).artifact.url];
            let listed = Listed {
                version: version.into(),
                artifact,
                needs: Some(needs(stanza)),
                published: publication(stanza),
            };
            // CRAN repeats a version under a `Path`, with a bound on R that the plain entry lacks.
            let versions = index.current.entry(name.into()).or_default();
            versions.insert(if folder.is_empty() { 0 } else { versions.len() }, listed);
        }
        Ok(index)
    }

    /// Those of the current packages.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.current.keys().map(String::as_str)
    }

    pub fn current(&self, name: &str) -> &[Listed] {
        self.current.get(name).map_or(&[], Vec::as_slice)
    }

    fn archived(&self, name: &str, version: &str) -> Listed {
        let url = format!("{}/src/contrib/Archive/{name}/{name}_{version}.tar.gz", self.url);
        Listed { version: version.into(), artifact: Artifact::file(url, None), needs: None, published: None }
    }

    /// The archived versions. Where nothing lists them, the `pinned` ones are asked for.
    pub fn archive(&self, host: &Host, name: &str, pinned: &[&str]) -> Result<Vec<Listed>> {
        let Some(page) = host.page(&format!("{}/src/contrib/Archive/{name}/", self.url), "text/html")? else {
            let list = self.archive_list.get_or_init(|| archive_list::read(host, &self.url));
            if let Some(versions) = list.as_ref().map_err(Error::clone)?.get(name) {
                return Ok(versions.iter().map(|version| self.archived(name, version)).collect());
            }
            let is_current = |text: &str| {
                self.current(name)
                    .iter()
                    .any(|listed| Version::parse(&listed.version) == Version::parse(text))
            };
            let mut found = Vec::new();
            for text in pinned.iter().filter(|text| !is_current(text)) {
                let with_dash = text.rsplit_once('.').map(|(start, last)| format!("{start}-{last}"));
                for listed in [text.to_string()]
                    .into_iter()
                    .chain(with_dash)
                    .map(|version| self.archived(name, &version))
                {
                    found.extend(host.page(&listed.artifact.url, "*/*")?.map(|_| listed));
                }
            }
            return Ok(found);
        };
        let (listing, start) =
            (String::from_utf8_lossy(&host.on_machine().bytes(page.path)?).into_owned(), format!("{name}_"));
        let versions = listing
            .split(['"', '\'', '/', '>', '<'])
            .filter_map(|word| word.strip_prefix(&start)?.strip_suffix(".tar.gz"));
        Ok(versions.map(|version| self.archived(name, version)).collect())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_description_causes_a_panic_or_a_hang() {
        let sample = "Depends: R (>= 4.0.0), a(== 1.2-3)\nImports:\n b,\n c (>\n 1)\n";
        underlay_plugin_api::testing::fuzz(&[sample], |text| drop(super::needs(super::Stanza(text))));
    }
}
