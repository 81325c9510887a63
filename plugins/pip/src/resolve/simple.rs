//! The files that an index lists for a project, as JSON (PEP 691) or HTML (PEP 503).

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;
use underlay_plugin_api::resolve::{Artifact, LinkingPage};
use underlay_plugin_api::{Context, Error, ErrorKind, Host, Result, Time, View};
use url::Url;

use super::settings::Indexes;

const ACCEPT: &str =
    "application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.01";

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct File {
    pub filename: String,
    url: String,
    hashes: Hashes,
    pub requires_python: Option<String>,
    /// Only the JSON form is sure to have it (PEP 700).
    upload_time: Option<String>,
    yanked: Value,
    core_metadata: Value,
    dist_info_metadata: Value,
    #[serde(skip)]
    page: Option<Arc<ListingPage>>,
}

struct ListingPage {
    /// The address that was asked for.
    url: String,
    /// What its links are relative to.
    base: Url,
}

#[derive(Clone, Default, Deserialize)]
struct Hashes {
    sha256: Option<String>,
}

/// These keys are `false` or absent, or else `true` or a detail.
fn is_set(value: &Value) -> bool {
    !matches!(value, Value::Null | Value::Bool(false))
}

impl File {
    pub fn is_yanked(&self) -> bool {
        is_set(&self.yanked)
    }

    pub fn uploaded(&self) -> Option<Time> {
        self.upload_time.as_ref()?.parse().ok()
    }

    pub fn artifact(&self) -> Result<Artifact> {
        let mut url = Url::options().base_url(self.page.as_ref().map(|page| &page.base)).parse(&self.url)?;
        let in_fragment =
            url.fragment().and_then(|fragment| fragment.strip_prefix("sha256=")).map(str::to_owned);
        url.set_fragment(None);
        let page = self.page.as_ref().filter(|_| url.query().is_some());
        let mut artifact = Artifact::file(url, self.hashes.sha256.as_deref().or(in_fragment.as_deref()));
        artifact.linked_from = page.map(|page| LinkingPage::new(&page.url, ACCEPT));
        Ok(artifact)
    }

    /// Its SHA-256, if the index gives it.
    pub fn sha256(&self) -> Option<String> {
        self.artifact().ok()?.sha256
    }

    /// The file of its metadata alone (PEP 658), if the index has one.
    pub fn metadata(&self) -> Result<Option<Artifact>> {
        let Some(stated) =
            [&self.core_metadata, &self.dist_info_metadata].into_iter().find(|value| is_set(value))
        else {
            return Ok(None);
        };
        let sha256 = stated["sha256"].as_str().or_else(|| stated.as_str()?.strip_prefix("sha256="));
        let mut url = Url::parse(&self.artifact()?.url)?;
        url.set_path(&format!("{}.metadata", url.path()));
        Ok(Some(Artifact::file(url, sha256)))
    }
}

/// Every file that may be the project's, those of the main index first.
pub fn files(host: &Host, indexes: &Indexes, project: &str) -> Result<Vec<File>> {
    let (mut files, mut refusals) = (Vec::new(), Vec::new());
    for index in &indexes.urls {
        let url = Url::from_directory_path(index).map_or_else(|()| index.clone(), String::from);
        match page(host, &format!("{}/{project}/", url.trim_end_matches('/'))) {
            Ok(listed) => files.extend(listed),
            Err(error) if error.kind == ErrorKind::Authentication => refusals.push(error),
            Err(error) => return Err(error),
        }
    }
    for link in &indexes.links {
        let machine = host.on_machine();
        let url = if link.contains("://") { Url::parse(link)? } else { url_of_path(machine, link)? };
        match url.to_file_path() {
            Ok(path) if url.scheme() == "file" && machine.is_directory(&path)? => {
                files.extend(machine.list(path)?.iter().filter_map(|path| local(path)));
            }
            _ => files.extend(page(host, url.as_str())?),
        }
    }
    // pip passes over an index that refuses it, and some private ones refuse every name but their own.
    for refusal in refusals {
        if files.is_empty() {
            return Err(refusal.hint("Give the index's credentials in its address, or in `~/.netrc`."));
        }
        host.warn(format!("`{project}` is taken from the other indexes: {refusal}"));
    }
    Ok(files)
}

/// A relative path starts from the working directory.
pub fn absolute(machine: View, path: &str) -> Result<PathBuf> {
    Ok(machine.info(".")?.map_or_else(|| "/".into(), |info| info.real_path).join(path))
}

fn url_of_path(machine: View, path: &str) -> Result<Url> {
    Url::from_file_path(absolute(machine, path)?)
        .map_err(|()| Error::bad_input(format!("`{path}` is neither a URL nor a path")))
}

fn local(path: &Path) -> Option<File> {
    Some(File {
        filename: path.file_name()?.to_str()?.into(),
        url: Url::from_file_path(path).ok()?.into(),
        ..File::default()
    })
}

fn page(host: &Host, url: &str) -> Result<Vec<File>> {
    #[derive(Deserialize)]
    struct Listing {
        #[serde(default)]
        meta: Value,
        files: Vec<File>,
    }
    let Some(page) = host.page(url, ACCEPT)? else { return Ok(Vec::new()) };
    let read = || -> Result<_> {
        let bytes = host.on_machine().bytes(&page.path)?;
        let (text, mut base) = (String::from_utf8_lossy(&bytes), Url::parse(&page.url)?);
        let files = if text.trim_start().starts_with('{') {
            let listing: Listing = serde_json::from_str(&text)?;
            check_api_version(listing.meta["api-version"].as_str())?;
            listing.files
        } else {
            anchors(&text, &mut base)?
        };
        let listing = Arc::new(ListingPage { url: url.into(), base });
        Ok(files.into_iter().map(|file| File { page: Some(listing.clone()), ..file }).collect())
    };
    read().context(|| format!("Cannot read the index page {url}"))
}

/// A client must not guess at a later major version (PEP 629).
fn check_api_version(stated: Option<&str>) -> Result {
    match stated.filter(|version| version.split('.').next() != Some("1")) {
        Some(version) => {
            Err(Error::bad_input(format!("It uses version {version} of the simple API, and only 1 is known")))
        }
        None => Ok(()),
    }
}

fn anchors(html: &str, base: &mut Url) -> Result<Vec<File>> {
    let document = tl::parse(html, tl::ParserOptions::default())?;
    let mut files = Vec::new();
    for tag in document.nodes().iter().filter_map(tl::Node::as_tag) {
        let decode = |value: Option<std::borrow::Cow<str>>| {
            html_escape::decode_html_entities(&value.unwrap_or_default()).into_owned()
        };
        let mut attributes: HashMap<_, _> =
            tag.attributes().iter().map(|(name, value)| (name.to_lowercase(), decode(value))).collect();
        if attributes.get("name").is_some_and(|name| name == "pypi:repository-version") {
            check_api_version(attributes.get("content").map(String::as_str))?;
        }
        let Some(url) = attributes.remove("href") else { continue };
        match tag.name().as_utf8_str().to_lowercase().as_str() {
            "base" => *base = base.join(&url)?,
            "a" => {
                let name =
                    url.split(['#', '?']).next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
                let mut flag = |name: &str| {
                    attributes
                        .remove(name)
                        .filter(|value| value != "false")
                        .map_or(Value::Null, Value::String)
                };
                files.push(File {
                    filename: percent_encoding::percent_decode_str(name).decode_utf8_lossy().into(),
                    core_metadata: flag("data-core-metadata"),
                    dist_info_metadata: flag("data-dist-info-metadata"),
                    yanked: attributes.contains_key("data-yanked").into(),
                    requires_python: attributes.remove("data-requires-python"),
                    upload_time: attributes.remove("data-upload-time"),
                    url,
                    ..File::default()
                });
            }
            _ => {}
        }
    }
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::super::project::FileName;
    use super::super::requirement::{Requirement, allows_python};
    use super::*;

    #[test]
    fn no_index_page_or_requirement_causes_a_panic_or_a_hang() {
        let page = r#"<base href="/b/"><a href="../a_b-1.0-2x-py3-none-any.whl#sha256=0" data-requires-python="&gt;=3.6.*" data-core-metadata>a</a><a href=a-b-1.tar.gz>"#;
        underlay_plugin_api::testing::fuzz(
            &[
                page,
                "a[x,y] (>=1.0.*,<2,) ; python_version < '3.9' and extra == \"x\"",
                "a @ git+https://h/r@v",
            ],
            |text| {
                for file in anchors(text, &mut Url::parse("http://repo.test/").unwrap()).unwrap_or_default() {
                    let _ = (FileName::parse(&file.filename, "a-b"), file.metadata());
                    allows_python(&file.requires_python.unwrap_or_default(), &pep440_rs::Version::new([3]));
                }
                let _ = Requirement::parse(text);
            },
        );
    }
}
