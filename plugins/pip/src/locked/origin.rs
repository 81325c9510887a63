//! Where a package came from, as pip records it for `pip freeze` (PEP 610).

use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Host, Result, Value, json};

use crate::backend::local_directory;
use crate::variant::{self, REFERENCE};

/// The contents of its `direct_url.json`. `None` for a package from an index.
pub fn of(host: &Host, package: &LockedPackage) -> Result<Option<Value>> {
    let artifact = &package.artifact;
    let mut origin = json!({"url": artifact.url});
    if let Some(commit) = &artifact.revision {
        origin["vcs_info"] = json!({"vcs": "git", "commit_id": commit});
        if let Some(typed) = package.values(REFERENCE).first().filter(|typed| *typed != "HEAD") {
            origin["vcs_info"]["requested_revision"] = json!(typed);
        }
    } else if !package.is_direct {
        return Ok(None);
    } else if local_directory(host, artifact)?.is_some() {
        origin["dir_info"] = json!({});
    } else {
        let sha256 = artifact.sha256.as_deref().unwrap_or_default();
        origin["archive_info"] = json!({"hash": format!("sha256={sha256}"), "hashes": {"sha256": sha256}});
    }
    let subdirectory = variant::subdirectory(&package.variant);
    if !subdirectory.is_empty() {
        origin["subdirectory"] = json!(subdirectory);
    }
    Ok(Some(origin))
}
