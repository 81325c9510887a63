//! Installs Bazel.

use underlay_plugin_api::{Download, FileChange, Host, Result, Target};

use crate::section::Bazel;

pub fn download(target: &Target, Bazel { version, sha256, .. }: &Bazel) -> Result<Download> {
    let architecture = crate::release_architecture(target, "bazel", ["x86_64", "arm64"])?;
    let url = format!(
        "https://github.com/bazelbuild/bazel/releases/download/{version}/bazel-{version}-linux-{architecture}"
    );
    Ok(Download::new(url, sha256.as_deref()))
}

pub fn install(host: &Host, bazel: &Bazel) -> Result {
    let target = host.target()?;
    let from = host.download(download(&target, bazel)?)?;
    host.change(target.path("/usr/bin/bazel", "bin/bazel"), FileChange::Copy { from, mode: 0o755 })
}
