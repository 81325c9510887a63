//! One platform's part of a channel, in the best form of repodata that it has.

use std::sync::OnceLock;

use underlay_plugin_api::{Context, Error, Host, Page, Result, in_parallel};

use super::record::Record;
use super::repodata::Repodata;
use super::shards::{self, Shards};
use crate::channels::Location;

const SHARDED: &str = "repodata_shards.msgpack.zst";
const FORMS: [&str; 3] = [SHARDED, "repodata.json.zst", "repodata.json"];

pub struct Subdir {
    /// As the file names it.
    pub channel: String,
    /// The position of its channel.
    pub priority: usize,
    /// What a lockfile calls its channel.
    pub label: String,
    pub name: String,
    /// Where its repodata is.
    pub url: String,
    pub page: Page,
    pub is_sharded: bool,
    /// Read when it is first needed.
    contents: OnceLock<Result<Contents>>,
}

enum Contents {
    Whole(Repodata),
    Sharded(Shards),
}

impl Subdir {
    /// The parts of a channel for this platform and for any.
    pub fn both(
        host: &Host,
        channel: &str,
        priority: usize,
        location: &Location,
        platform: &str,
    ) -> Result<Vec<Self>> {
        let open = |name: &&str| {
            let url = format!("{}/{name}/", location.url);
            Ok(find_page(host, &url)?.map(|(form, page)| Self {
                channel: channel.into(),
                priority,
                label: location.label.clone(),
                name: name.to_string(),
                url,
                page,
                is_sharded: form == SHARDED,
                contents: OnceLock::new(),
            }))
        };
        let found = Vec::from_iter(in_parallel(&[platform, "noarch"], 2, open)?.into_iter().flatten());
        if found.is_empty() {
            return Err(Error::not_found(format!(
                "The channel `{channel}` has no repodata at {}",
                location.url
            ))
            .hint("Check its name."));
        }
        Ok(found)
    }

    fn contents(&self, host: &Host) -> Result<&Contents> {
        let read = || match self.is_sharded {
            true => Shards::open(host, &self.page).map(Contents::Sharded),
            false => Repodata::open(host, &self.url, &self.page).map(Contents::Whole),
        };
        let contents =
            self.contents.get_or_init(|| read().context(|| format!("Cannot read {}", self.page.url)));
        contents.as_ref().map_err(Error::clone)
    }

    /// Those of all its packages.
    pub fn names(&self, host: &Host) -> Result<Vec<&str>> {
        Ok(match self.contents(host)? {
            Contents::Whole(repodata) => repodata.names().collect(),
            Contents::Sharded(index) => index.names().collect(),
        })
    }

    /// Does the part of reading a name that can be done beside others.
    pub fn prepare(&self, host: &Host, name: &str) -> Result {
        match self.contents(host)? {
            Contents::Sharded(index) => {
                index.fetch(host, &self.folder(&index.info.shards_base_url)?, name).map(drop)
            }
            Contents::Whole(_) => Ok(()),
        }
    }

    /// Passes each record of a name to `visit`, with the name of its file.
    pub fn for_each_record(&self, host: &Host, name: &str, visit: &mut dyn FnMut(&str, Record)) -> Result {
        match self.contents(host)? {
            Contents::Whole(repodata) => repodata.for_each_record(name, visit),
            Contents::Sharded(index) => {
                match index.fetch(host, &self.folder(&index.info.shards_base_url)?, name)? {
                    Some(shard) => shards::for_each_record(host, &shard, visit),
                    None => Ok(()),
                }
            }
        }
        .context(|| format!("Cannot read the records of `{name}` in {}", self.page.url))
    }

    pub fn url_of(&self, host: &Host, file: &str) -> Result<String> {
        let base_url = match self.contents(host)? {
            Contents::Whole(repodata) => repodata.base_url()?,
            Contents::Sharded(index) => index.info.base_url.clone(),
        };
        Ok(self.folder(&base_url.unwrap_or_default())? + file)
    }

    /// The folder that an address in the repodata names, which may be relative.
    fn folder(&self, stated: &str) -> Result<String> {
        if stated.is_empty() {
            return Ok(self.url.clone());
        }
        let joined = url::Url::parse(&self.url)?.join(&format!("{}/", stated.trim_end_matches('/')))?;
        // The host fills in a `${NAME}` among the credentials.
        Ok(joined.as_str().replace("$%7B", "${").replace("%7D", "}"))
    }
}

fn find_page(host: &Host, folder: &str) -> Result<Option<(&'static str, Page)>> {
    let mut uncached = None;
    for form in FORMS {
        match host.page(&format!("{folder}{form}"), "*/*") {
            Ok(Some(page)) => return Ok(Some((form, page))),
            Ok(None) => {}
            // The cache may have another form.
            Err(error) if host.target()?.is_offline => uncached = Some(error),
            Err(error) => return Err(error),
        }
    }
    uncached.map_or(Ok(None), Err)
}
