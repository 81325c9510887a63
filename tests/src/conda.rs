//! What the tests and benchmarks of conda share.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Root, agreement};

/// Each path of `/opt/conda` with its type, mode and link, and then each file's hash.
pub const DESCRIBE_FILES: &str = "cd /opt/conda; rm -rf pkgs
    find . -path ./conda-meta -prune -o -printf '%p %y %m %l\\n' | sort
    find . -path ./conda-meta -prune -o -type f -print0 | sort -z | xargs -0 sha256sum";

/// A phase that asks a channel for some specs, with spaces between them.
pub fn phase(channel: &str, specs: &str) -> String {
    format!("conda: {}", json!({"channels": [channel], "packages": agreement::entries(specs)}))
}

impl Root {
    /// Makes a program the release that [`MICROMAMBA`](crate::MICROMAMBA) installs, in a root with no server.
    pub fn release_as_micromamba(&self, program: impl AsRef<[u8]>) -> &Self {
        self.write("/tmp/bin/micromamba", program).sh(
            r#"folder=/srv/github/mamba-org/micromamba-releases/releases/download/2.0.0-0; mkdir -p $folder
               tar -C /tmp -I /tools/usr/bin/bzip2 -cf "$folder/micromamba-linux-$(uname -m | sed s/x86_//).tar.bz2" bin/micromamba"#,
        );
        self
    }

    /// `NAME VERSION BUILD` of each package that the lockfile has for the second phase.
    pub fn locked_builds(&self) -> BTreeSet<String> {
        let lockfile = crate::parse_yaml(&self.read("packages.lock"));
        let packages = &lockfile["steps"][0]["phases"][1]["transactions"][0]["packages"];
        let row = |package: &Value| {
            let words = [&package["name"], &package["version"], &package["variant"]["build"][0]];
            words.map(|word| word.as_str().unwrap_or_default()).join(" ")
        };
        packages.as_array().into_iter().flatten().map(row).collect()
    }
}

/// The same rows, from a list of packages that conda or mamba prints as JSON.
pub fn builds_among(listing: &Value) -> BTreeSet<String> {
    let row = |package: &Value| {
        ["name", "version", "build_string"].map(|key| package[key].as_str().unwrap_or_default()).join(" ")
    };
    listing.get("packages").unwrap_or(listing).as_array().into_iter().flatten().map(row).collect()
}
