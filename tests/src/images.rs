//! Real base images in real registries, for the slow jobs.

use crate::Root;

/// The registry of Debian 13 takes a password.
pub const BASES: [(&str, &str); 2] =
    [("/bare", "127.0.0.1:45012/debian:12"), ("/bare13", "127.0.0.1:45013/debian:13")];

impl Root {
    /// A machine on the network that serves [`BASES`]. Its user `nobody` has that password, and a home in `/home/nobody`.
    pub fn serving_bases() -> Self {
        let root = Self::online();
        root.with_image_tools("registry 45012; registry 45013 private");
        for (system, reference) in BASES {
            root.with_image_tools(&format!(
                r#"tar --create --file /tmp/base.tar --directory {system} .
                   layout /tmp/image 1 '{{"layers": ["/tmp/base.tar"]}}'; push /tmp/image:1 {reference}"#
            ));
        }
        root.sh("skopeo login --tls-verify=false -u user -p secret --authfile /home/nobody/.docker/config.json 127.0.0.1:45013
                 chown -R nobody /home/nobody /work; rm -r /tmp/image /tmp/base.tar");
        root
    }
}

/// A command line that runs underlay as `nobody`, with an empty `PATH`.
pub fn as_nobody(arguments: &str) -> String {
    format!(
        "setpriv --reuid nobody --regid nogroup --clear-groups env HOME=/home/nobody PATH= /usr/local/bin/underlay {arguments}"
    )
}
