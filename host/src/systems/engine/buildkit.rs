//! What BuildKit is told and what it answers, whichever client reaches it.

use std::path::Path;

use serde::Deserialize;
use underlay_plugin_api::Command;

use super::{Job, Watcher, narration};
use crate::basics::platform::Platform;
use crate::basics::source_date;
use crate::os::files;
use crate::os::interrupt::Temporary;
use crate::transfer::image::Digest;
use crate::transfer::image::local::LocalLayout;
use crate::transfer::image::reference::Name;
use crate::{Context, Result};

const METADATA: &str = "metadata.json";
/// For an image that leaves the machine. Unless forced, BuildKit takes whichever form of a layer it has at hand.
pub const AS_GZIP: &str = "oci-mediatypes=true,compression=gzip,force-compression=true";
/// For containerd's store, which has to compress each layer and then unpacks it. This takes a third of the time.
pub const AS_ZSTD: &str = "oci-mediatypes=true,compression=zstd,force-compression=true";

#[derive(Deserialize)]
struct Metadata {
    #[serde(rename = "containerimage.digest")]
    digest: Digest,
}

/// Runs a client's `build`, and returns the digest that it reports.
pub fn run(client: Command, job: Job, watcher: Watcher) -> Result<Digest> {
    let path = job.workplace.join(METADATA);
    let (metadata, ()) = Temporary::new(|| files::remove(&path).map(|()| (path.clone(), ())))?;
    let client = client
        .args(["--progress=plain", "--metadata-file", METADATA])
        .args((!job.uses_cache).then_some("--no-cache"))
        .in_directory(job.workplace);
    narration::run(&client, watcher)?;
    let read = || -> Result<Metadata> { Ok(serde_json::from_slice(&fs_err::read(metadata.path())?)?) };
    Ok(read().context(|| "BuildKit did not say which digest the image has")?.digest)
}

/// The platforms in a client's description of its builder.
pub fn platforms_in(description: &str) -> Vec<Platform> {
    let lists = description.lines().filter_map(|line| line.trim().strip_prefix("Platforms:"));
    lists
        .flat_map(|list| list.split(','))
        .filter_map(|name| name.trim_matches([' ', '\t', '*']).parse().ok())
        .collect()
}

pub fn platform_list(job: Job) -> String {
    Vec::from_iter(job.stages.iter().map(|stage| stage.platform.to_string())).join(",")
}

/// What the context that stands for a stage's base is called.
pub fn base_context(platform: &Platform) -> String {
    format!("underlay-base-{}", platform.processor())
}

/// `NAME=VALUE`. The steps date their own files, so this is only for the image's configuration.
pub fn time_argument(job: Job) -> String {
    let latest = job.stages.iter().map(|stage| stage.time.seconds()).max().unwrap_or_default();
    format!("{}={latest}", source_date::VARIABLE)
}

pub fn layout_output(job: Job, layout: &LocalLayout) -> String {
    // The workplace's own path may have a comma.
    let folder: &Path = layout.directory.strip_prefix(job.workplace).unwrap_or(&layout.directory);
    format!("type=oci,tar=false,{AS_GZIP},dest={}", folder.display())
}

pub fn cache_import(place: &str) -> String {
    if is_buildkits_own_form(place) {
        place.into()
    } else {
        format!("type=registry,ref={}", whole_name(place))
    }
}

/// Some registries take a cache only if it looks like an image.
pub fn cache_export(place: &str) -> String {
    let as_image = if is_buildkits_own_form(place) { "" } else { ",oci-mediatypes=true,image-manifest=true" };
    cache_import(place) + as_image
}

fn is_buildkits_own_form(place: &str) -> bool {
    place.contains('=')
}

fn whole_name(place: &str) -> String {
    Name::of_new_image(place).map_or_else(|_| place.into(), |name| name.without_digest())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_clients_descriptions_give_the_platforms() {
        let names = |text: &str| Vec::from_iter(platforms_in(text).iter().map(Platform::to_string));
        assert_eq!(names("Nodes:\nPlatforms:  linux/arm64*, linux/amd64/v2, linux/386\n"), ["linux/arm64"]);
        assert_eq!(names("ID:\tx\nPlatforms:\tlinux/amd64,linux/arm64\n"), ["linux/amd64", "linux/arm64"]);
        assert_eq!(names("Name: remote\nError: no answer\n"), [""; 0]);
    }
}
