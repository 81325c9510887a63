//! Sharded repodata (CEP 16): an index of names, and a file of records for each, which is named by its hash.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use underlay_plugin_api::{Context, Error, Host, Page, Result};

use super::record::{Digest, Record};

/// The largest of conda-forge's are a few MiB.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Deserialize)]
pub struct Shards {
    pub info: Info,
    shards: HashMap<String, Digest>,
}

#[derive(Deserialize)]
pub struct Info {
    pub base_url: Option<String>,
    #[serde(default)]
    pub shards_base_url: String,
}

type Records<'a> = IndexMap<&'a str, Record<'a>>;

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Shard<'a> {
    packages: Records<'a>,
    #[serde(rename = "packages.conda")]
    conda: Records<'a>,
    v3: Newer<'a>,
}

/// Records that older clients must not see. Their keys lack the ending.
#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Newer<'a> {
    conda: Records<'a>,
    #[serde(rename = "tar.bz2")]
    tar: Records<'a>,
}

impl Shards {
    pub fn open(host: &Host, page: &Page) -> Result<Self> {
        Ok(rmp_serde::from_slice(&decompressed(host, &page.path)?)?)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.shards.keys().map(String::as_str)
    }

    /// The file of a name's records, if it has any. `folder` is the address of all those.
    pub fn fetch(&self, host: &Host, folder: &str, name: &str) -> Result<Option<PathBuf>> {
        let Some(Digest(sha256)) = self.shards.get(name) else { return Ok(None) };
        // Its contents never change, so the server is not asked again.
        let key = format!("conda/shard/{sha256}");
        if let Some(path) = host.stored(&key)? {
            return Ok(Some(path));
        }
        let url = format!("{folder}{sha256}.msgpack.zst");
        let page = host.page(&url, "*/*")?.filter(|page| page.sha256 == *sha256).ok_or_else(|| {
            Error::new(format!("{url} is missing, or does not have the hash that names it"))
                .hint("The channel may be changing. Try again with `--upgrade`.")
        })?;
        host.store(&key, &page.path)?;
        Ok(Some(page.path))
    }
}

/// Passes each record of a shard to `visit`, with the name of its file.
pub fn for_each_record(host: &Host, shard: &Path, visit: &mut dyn FnMut(&str, Record)) -> Result {
    let bytes = decompressed(host, shard)?;
    let Shard { packages, conda, v3 } = rmp_serde::from_slice(&bytes).context(|| "Its shard is not valid")?;
    for (records, ending) in [(packages, ""), (conda, ""), (v3.conda, ".conda"), (v3.tar, ".tar.bz2")] {
        for (file, record) in records {
            visit(&[file, ending].concat(), record);
        }
    }
    Ok(())
}

fn decompressed(host: &Host, path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(host.on_machine().open(path)?)?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(Error::new(format!("it unpacks to more than the limit of {} MiB", MOST_BYTES >> 20)));
    }
    Ok(bytes)
}
