//! A channel's repodata, streamed once into a table by name.

use std::fmt;
use std::io::BufReader;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use underlay_plugin_api::resolve::{Table, fingerprint};
use underlay_plugin_api::{Context, Error, Host, Page, Result};

use super::record::Record;
use crate::install::channel_url;

/// A key of the table that no package can have.
const BASE_URL: &str = "(base_url)";

/// One platform's part of a channel.
pub struct Subdir {
    /// As the file names it.
    pub channel: String,
    pub name: String,
    /// Where its repodata is.
    pub url: String,
    pub page: Page,
    table: Table,
}

impl Subdir {
    /// The parts of a channel for this platform and for any.
    pub fn both(host: &Host, channel: &str, platform: &str) -> Result<Vec<Self>> {
        let base = channel_url(host, channel)?;
        let found = underlay_plugin_api::in_parallel(&[platform, "noarch"], 2, |name| {
            Self::open(host, channel, &base, name)
        })?;
        let found: Vec<_> = found.into_iter().flatten().collect();
        if found.is_empty() {
            return Err(Error::not_found(format!("The channel `{channel}` has no repodata at {base}"))
                .hint("Check its name."));
        }
        Ok(found)
    }

    fn open(host: &Host, channel: &str, base: &str, name: &str) -> Result<Option<Self>> {
        const USUAL_COMPRESSION: u64 = 6;
        let url = format!("{base}/{name}/");
        for (file, growth) in [("repodata.json.zst", USUAL_COMPRESSION), ("repodata.json", 1)] {
            if let Some(page) = host.page(&format!("{url}{file}"), "*/*")? {
                let table = Table::new(
                    &format!("conda/1/{}", fingerprint(&url)),
                    &page.sha256,
                    host.on_machine().info(&page.path)?.map_or(0, |info| info.bytes) * growth / 2,
                );
                return Ok(Some(Self { channel: channel.into(), name: name.into(), url, page, table }));
            }
        }
        Ok(None)
    }

    pub fn records(&mut self, host: &Host, name: &str) -> Result<Vec<Record>> {
        self.rows(host, name)?.into_iter().map(|row| Ok(serde_json::from_str(row)?)).collect()
    }

    /// A channel may keep its files away from its repodata (CEP 15).
    pub fn url_of(&mut self, host: &Host, file: &str) -> Result<String> {
        let stated =
            self.rows(host, BASE_URL)?.first().map(|base| format!("{}/", base.trim_end_matches('/')));
        let base = match stated {
            Some(base) => url::Url::parse(&self.url)?.join(&base)?.into(),
            None => self.url.clone(),
        };
        Ok(base + file)
    }

    fn rows(&mut self, host: &Host, name: &str) -> Result<Vec<&str>> {
        let fill = |add: &mut dyn FnMut(&str, &str)| -> Result {
            let file =
                BufReader::with_capacity(1 << 20, host.on_machine().open(host.decompress(&self.page.path)?)?);
            Ok(Repodata { add, is_inside: false }
                .deserialize(&mut serde_json::Deserializer::from_reader(file))?)
        };
        self.table.get(host, name, fill).context(|| format!("Cannot read {}", self.page.url))
    }
}

/// Reads the top of the file, or one of its maps of packages. It holds one record at a time.
struct Repodata<'a> {
    add: &'a mut dyn FnMut(&str, &str),
    is_inside: bool,
}

impl<'de> DeserializeSeed<'de> for Repodata<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Repodata<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if self.is_inside {
                let mut record: Record = map.next_value()?;
                record.file = key;
                (self.add)(&record.name, &serde_json::to_string(&record).map_err(serde::de::Error::custom)?);
            } else if key == "packages" || key == "packages.conda" {
                map.next_value_seed(Repodata { add: self.add, is_inside: true })?;
            } else if key == "info" {
                let info: serde_json::Value = map.next_value()?;
                info["base_url"].as_str().into_iter().for_each(|url| (self.add)(BASE_URL, url));
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
