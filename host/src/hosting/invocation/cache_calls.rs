//! Answers the calls of a plugin that go through the cache.

use std::time::Duration;

use serde_json::Value;
use underlay_plugin_api::protocol::{CacheCall, encode};

use crate::Result;
use crate::transfer::fetch::Fetcher;

pub fn serve(fetcher: &Fetcher, call: CacheCall) -> Result<Value> {
    match call {
        CacheCall::Page { url, accept } => encode(fetcher.page(&url, &accept)?),
        CacheCall::Decompress { path } => encode(fetcher.decompress(&path)?),
        CacheCall::Pin { artifact } => encode(fetcher.pin(&artifact)?),
        CacheCall::Artifacts { artifacts } => encode(fetcher.artifacts(&artifacts)?),
        CacheCall::ReadMember { archive, pattern } => encode(fetcher.read_member(&archive, &pattern)?),
        CacheCall::ReadZipMember { archive, pattern } => encode(fetcher.read_zip_member(&archive, &pattern)?),
        CacheCall::ReadMembers { archive, patterns } => encode(fetcher.read_members(&archive, &patterns)?),
        CacheCall::ReadZipMembers { archive, patterns } => {
            encode(fetcher.read_zip_members(&archive, &patterns)?)
        }
        CacheCall::StagingDirectory => encode(fetcher.staging_directory()?),
        CacheCall::Unpacked { archives } => encode(fetcher.unpacked(&archives)?),
        CacheCall::Recall { key } => Ok(fetcher.cache.recall(&key).unwrap_or_default()),
        CacheCall::Remember { entries, seconds } => {
            let lifetime = seconds.map(Duration::from_secs);
            for (key, value) in &entries {
                fetcher.cache.remember(key, value, lifetime)?;
            }
            Ok(Value::Null)
        }
        CacheCall::Stored { key } => encode(fetcher.cache.stored(&key)?),
        CacheCall::Store { key, file } => fetcher.cache.store(&key, &file).map(|_| Value::Null),
        CacheCall::Directory { name } => encode(fetcher.cache.directory(&name)?),
    }
}
