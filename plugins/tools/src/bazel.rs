//! Installs Bazel.

use underlay_plugin_api::{FileChange, Host, Result, Target};

use crate::release::{Release, VERSION};
use crate::section::Bazel;

pub fn release(target: &Target, Bazel { version, sha256, .. }: &Bazel) -> Result<Release> {
    let architecture = crate::release_architecture(target, "bazel", ["x86_64", "arm64"])?;
    Ok(Release {
        tool: "bazel",
        project: "bazelbuild/bazel",
        file: format!("bazel-{VERSION}-linux-{architecture}"),
        version: version.clone(),
        sha256: sha256.clone(),
    })
}

pub fn install(host: &Host, bazel: &Bazel) -> Result {
    let target = host.target()?;
    let from = host.download(release(&target, bazel)?.download())?;
    host.change(target.path("/usr/bin/bazel", "bin/bazel"), FileChange::Copy { from, mode: 0o755 })
}
